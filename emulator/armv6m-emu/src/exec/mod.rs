//! Running: which core goes next and for how long, and what each instruction does.

mod access;
mod apart;
mod exceptions;
mod held;
mod interpreter;
mod operations;
mod polling;
#[cfg(target_arch = "x86_64")]
mod rehearsal;
mod system;

pub(crate) use apart::Apart;
pub(crate) use held::HeldWords;
#[cfg(target_arch = "x86_64")]
pub(crate) use held::{HELD_WORDS, HeldWord};
pub(crate) use interpreter::{EXC_RETURN_PREFIX, quick_table};
pub(crate) use polling::Polling;
#[cfg(target_arch = "x86_64")]
pub(crate) use rehearsal::{Guess, Rehearsal};

use crate::clock::NEVER;
use crate::{Bus, Cause, Cpu, Engine, Limit, State, Stop};

/// The instruction did not complete. Either a fault or halt has been recorded, or the
/// interpreter's inner loop has given up on it.
pub(crate) struct Aborted;

impl Cpu {
    /// Runs until the limit, or until something worth reporting happens.
    pub fn run(&mut self, bus: &mut dyn Bus, limit: Limit) -> Stop {
        self.clock.finish_slice();
        loop {
            let stop = self.stops.pop_front().or_else(|| self.advance(bus, limit));
            if self.calls.on {
                self.finish_traced_slice();
            }
            self.clock.finish_slice();
            if let Some(stop) = stop {
                return stop;
            }
        }
    }

    /// Executes one instruction, and stops when the next is about to run. If the cores sleep in
    /// between, that can take any time; give [`run`](Self::run) both limits to bound it.
    pub fn step(&mut self, bus: &mut dyn Bus) -> Stop {
        self.run(bus, Limit::instructions(self.instructions() + 1))
    }

    /// Does the one thing that comes next. Whatever could alter this choice ends the slice, which
    /// is why further cuts between slices change nothing.
    fn advance(&mut self, bus: &mut dyn Bus, limit: Limit) -> Option<Stop> {
        self.held.clear();
        let (now, event) = (self.cycles(), bus.next_event());
        if event <= now {
            bus.run_events(self);
            return None;
        }
        for core in [&mut self.core, &mut self.other] {
            if core.systick.due <= now {
                core.advance_systick(now, &self.reference);
            }
            core.wake_if_due();
        }
        if self.calls.on {
            self.log_sleeps();
        }
        if now >= limit.cycle {
            return Some(Stop::CycleLimit);
        }
        let horizon = limit
            .cycle
            .min(event)
            .min(self.core.systick.due)
            .min(self.other.systick.due);
        let awake = [&self.core, &self.other].map(|core| core.state == State::Running);
        let instructions = limit.instructions.saturating_sub(self.instructions());
        let may_part = awake == [true, true] && self.engine == Engine::Jit && !self.calls.on;
        if may_part && self.run_apart(bus, horizon, instructions) {
            return None;
        }
        match awake {
            [true, true] => self.switch_to(self.clock.turn()),
            [true, false] => {}
            [false, true] => self.switch_to(self.other.id),
            [false, false] if horizon >= NEVER => return Some(Stop::Idle),
            [false, false]
                if self.debug.stop_when_idle
                    && event.min(self.core.systick.due).min(self.other.systick.due) >= NEVER =>
            {
                return Some(Stop::Idle);
            }
            [false, false] => {
                self.clock.sleep_until(horizon);
                return None;
            }
        }
        self.clock
            .begin_slice(horizon, instructions, awake == [true, true]);
        self.run_core(bus, instructions == 0)
    }

    fn run_core(&mut self, bus: &mut dyn Bus, at_limit: bool) -> Option<Stop> {
        while let Some(exception) = self.core.nvic.preempting(self.core.primask) {
            self.enter_exception(bus, exception);
            if self.clock.fuel < 0 || self.calls.on || self.apart.active {
                return None;
            }
        }
        let address = self.core.pc();
        let here = Some((self.instructions(), address));
        let at_breakpoint = self.debug.breakpoints.contains(&address);
        if at_breakpoint && self.debug.reported != here {
            self.debug.reported = here;
            return Some(Stop::Breakpoint {
                core: self.core.id,
                address,
            });
        }
        if at_limit {
            self.debug.reported = here;
            return Some(Stop::InstructionLimit);
        }
        if !self.core.thumb {
            self.abort(Cause::NotThumb, None);
        } else if at_breakpoint {
            self.interpret_one(bus);
        } else {
            self.run_slice(bus);
        }
        None
    }

    fn run_slice(&mut self, bus: &mut dyn Bus) {
        if self.calls.on {
            self.clock.limit_slice(crate::calls::LONGEST_SLICE);
        }
        self.outranked = 0;
        self.skip_polling(bus);
        match self.engine {
            _ if self.clock.fuel < 0 => {}
            Engine::Jit => self.run_with_jit(bus),
            Engine::Interpreter => self.interpret::<false>(bus),
        }
        self.polling[self.core.id].count(self.clock.spent());
    }
}
