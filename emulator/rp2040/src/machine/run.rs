//! Running, stepping and stopping.

use std::collections::BTreeSet;

use armv6m_emu::{Access, Fault, Limit, Stop as CpuStop};

use super::Machine;
use crate::time::{END_OF_TIME, picos};
use crate::{Call, Diagnosis, EventKind, Position, ResetCause, Stop, Stops, Until};

const HARD_FAULT: u32 = 3;

fn diagnose(fault: Fault) -> Diagnosis {
    Diagnosis {
        core: fault.core,
        pc: fault.pc,
        address: fault.address,
        cause: fault.describe(),
    }
}

impl Machine {
    /// Which optional stops are wanted. Snapshots do not hold this, nor breakpoints or watchpoints.
    pub fn stops(&mut self) -> &mut Stops {
        &mut self.chip.journal.wanted
    }

    /// Replaces the breakpoints, which hold for both cores. Guest memory is not patched.
    pub fn set_breakpoints(&mut self, addresses: &[u32]) {
        let old = std::mem::replace(&mut self.breakpoints, addresses.iter().copied().collect());
        self.update_breakpoints(old, addresses);
    }

    /// Whether [`Self::set_breakpoints`] has put one at `address`.
    pub fn has_breakpoint(&self, address: u32) -> bool {
        self.breakpoints.contains(&address) || self.breakpoints.contains(&(address | 1))
    }

    /// Replaces a second set of breakpoints, for a host that looks and runs on by itself.
    pub fn set_probes(&mut self, addresses: &[u32]) {
        let old = std::mem::replace(&mut self.probes, addresses.iter().copied().collect());
        self.update_breakpoints(old, addresses);
    }

    /// Adds one probe, or takes it away.
    pub fn set_probe(&mut self, address: u32, is_set: bool) {
        if is_set {
            self.probes.insert(address);
            self.cpu.add_breakpoint(address);
        } else if self.probes.remove(&address) && !self.breakpoints.contains(&address) {
            self.cpu.remove_breakpoint(address);
        }
    }

    fn update_breakpoints(&mut self, old: BTreeSet<u32>, new: &[u32]) {
        for address in old {
            if !self.breakpoints.contains(&address) && !self.probes.contains(&address) {
                self.cpu.remove_breakpoint(address);
            }
        }
        new.iter()
            .for_each(|&address| self.cpu.add_breakpoint(address));
    }

    /// Starts or stops a log of every call, return, exception and sleep of both cores. It changes
    /// no result. While it is on, a run also ends with [`Stop::Calls`] when a batch is ready.
    pub fn trace_calls(&mut self, on: bool) {
        self.cpu.trace_calls(on);
    }

    /// Moves the call trace's new entries to the end of `calls`, oldest first. A restore drops
    /// those that have not been taken. Pass the same vector, cleared, to spare an allocation.
    pub fn take_calls(&mut self, calls: &mut Vec<Call>) {
        self.cpu.take_calls(calls);
    }

    /// Runs to the limit or to a stop.
    pub fn run(&mut self, until: Until) -> Stop {
        loop {
            if let Some(stop) = self.chip.journal.stops.pop_front() {
                return stop;
            }
            let Some(limit) = self.limit(until) else {
                return Stop::Reached;
            };
            self.advance(limit);
        }
    }

    /// Runs until `core` has executed one instruction or entered an exception. The other core runs
    /// as it would have. Ends early at a stop, or at the limit if the core sleeps that long.
    pub fn step(&mut self, core: usize, until: Until) -> Stop {
        let (start, exception) = (self.position(), self.cpu.core(core).exception());
        // The core that is about to execute an instruction, once that is known.
        let (mut poised, mut stepped) = (None, false);
        loop {
            match self.chip.journal.stops.pop_front() {
                Some(Stop::Breakpoint { .. }) if self.position() == start => {}
                Some(stop) => return stop,
                None if poised.is_none() => {}
                None if stepped || self.cpu.core(core).exception() != exception => {
                    return Stop::Reached;
                }
                None => {}
            }
            let Some(limit) = self.limit(until) else {
                return Stop::Reached;
            };
            let before = self.instructions();
            let instructions = limit.instructions.min(before + u64::from(poised.is_some()));
            let arrived = self.advance(Limit {
                instructions,
                ..limit
            });
            stepped |= poised == Some(core) && self.instructions() > before;
            poised = arrived.then(|| self.cpu.current_core());
        }
    }

    /// How far the processor may go without passing `until`, or `None` once it is there.
    fn limit(&self, until: Until) -> Option<Limit> {
        let (time, position) = match until {
            Until::Time(time) => (picos(time), None),
            Until::Position(position) => (END_OF_TIME, Some(position)),
            Until::Either(time, position) => (picos(time), Some(position)),
        };
        let mut limit = Limit::cycle(self.chip.state.world.cycle_at(time));
        if let Some(Position(position)) = position {
            // A position is cycles plus instructions, so one of them makes at least half the way.
            let half = position.saturating_sub(self.position().0).div_ceil(2);
            limit.cycle = limit.cycle.min(self.cycles() + half);
            limit.instructions = self.instructions() + half;
        }
        (self.cycles() < limit.cycle).then_some(limit)
    }

    /// Runs the processor once, and queues what stopped it. Returns whether it is known which
    /// core executes the next instruction.
    fn advance(&mut self, limit: Limit) -> bool {
        self.cpu.set_halt_on_bkpt(self.chip.journal.wanted.bkpt);
        self.cpu.set_stop_when_idle(self.chip.journal.wanted.idle);
        let stop = self.cpu.run(&mut *self.chip, limit);
        self.follow(stop);
        self.come_to_rest();
        stop == CpuStop::InstructionLimit
    }

    /// Finishes all that is due at this cycle, so that the state at a position is the same
    /// whatever ended the run there.
    pub(super) fn come_to_rest(&mut self) {
        loop {
            self.chip.catch_up_fully(&mut self.cpu);
            self.chip.apply_deferred(&mut self.cpu);
            match self.cpu.run(&mut *self.chip, Limit::cycle(0)) {
                CpuStop::CycleLimit => break,
                stop => self.follow(stop),
            }
        }
        self.chip.catch_up_fully(&mut self.cpu);
        self.chip.state.world.core = 0;
    }

    fn follow(&mut self, stop: CpuStop) {
        self.chip.catch_up_fully(&mut self.cpu);
        let reported = match stop {
            // The cores may not have been told of every event.
            CpuStop::Idle => self.chip.is_idle().then_some(Stop::Idle),
            CpuStop::Calls => Some(Stop::Calls),
            CpuStop::Breakpoint { core, address } => Some(Stop::Breakpoint { core, address }),
            CpuStop::Watchpoint {
                core,
                address,
                access,
                ..
            } => Some(Stop::Watchpoint {
                core,
                address: self.watched_address(address),
                write: access == Access::Write,
            }),
            CpuStop::Bkpt { core, immediate } => Some(Stop::Bkpt { core, immediate }),
            CpuStop::Fault(fault) => {
                let diagnosis = self.record(diagnose(fault));
                self.chip
                    .journal
                    .wanted
                    .fault
                    .then_some(Stop::Fault(diagnosis))
            }
            CpuStop::Lockup(fault) => Some(Stop::Stuck(self.record(self.diagnose_lockup(fault)))),
            CpuStop::ResetRequested { core } => {
                self.chip
                    .reset_core(&mut self.cpu, core, ResetCause::Software);
                None
            }
            _ => None,
        };
        self.chip.journal.stops.extend(reported);
    }

    /// The fault that led into the handler is usually the one to mend, so it comes first.
    fn diagnose_lockup(&self, fault: Fault) -> Diagnosis {
        let second = diagnose(fault);
        match &self.chip.state.faults[fault.core] {
            Some(first)
                if *first != second && self.cpu.core(fault.core).exception() == HARD_FAULT =>
            {
                let Diagnosis { pc, cause, .. } = second;
                let cause = format!(
                    "{}, then lockup in the HardFault handler at {pc:#010x}: {cause}",
                    first.cause
                );
                Diagnosis {
                    cause,
                    ..first.clone()
                }
            }
            _ => Diagnosis {
                cause: format!("lockup: {}", second.cause),
                ..second
            },
        }
    }

    fn record(&mut self, diagnosis: Diagnosis) -> Diagnosis {
        let time = self.chip.state.world.time();
        self.chip
            .journal
            .log(&self.cpu, time, EventKind::Fault(diagnosis.clone()));
        self.chip.state.faults[diagnosis.core] = Some(diagnosis.clone());
        diagnosis
    }
}
