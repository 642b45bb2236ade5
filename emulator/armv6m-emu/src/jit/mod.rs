//! The JIT: counts how often each jump target is reached, and runs the hot ones as native code.
//!
//! Native code does only what is simple and sure. It hands any other instruction to the
//! interpreter, and runs no step that begins after the slice. So it cannot differ from
//! the interpreter in timing or faults, and whatever ends a slice also leaves native code.

mod cache;
mod executable;
mod links;
mod trace;
mod tracer;
mod x64;

use std::ops::Range;

use cache::{Cache, Visit};
use executable::Entry;
use trace::Head;
use x64::Exit;

use crate::isa::Reg;
use crate::{Bus, Cpu};

/// A slice of fewer cycles is over before entering native code would pay.
const SHORTEST_USEFUL_SLICE: i64 = 24;

#[derive(Default)]
pub(crate) enum Jit {
    /// Nothing is allocated until it is needed.
    #[default]
    Unused,
    Ready(Box<Cache>),
    /// The host gives no executable memory.
    Unavailable,
}

impl Cpu {
    /// Runs to the end of the slice or up to a breakpoint.
    pub(crate) fn run_with_jit(&mut self, bus: &mut dyn Bus) {
        if matches!(self.jit, Jit::Unused) {
            self.jit = Cache::new().map_or(Jit::Unavailable, |cache| Jit::Ready(Box::new(cache)));
        }
        let kind_of = |is_jump| if is_jump { Visit::Jump } else { Visit::Chance };
        let mut visit = kind_of(self.core.pc() == self.landing);
        let is_useful = self.clock.left() >= SHORTEST_USEFUL_SLICE;
        while is_useful && self.clock.fuel >= 0 {
            let Some(entry) = self.find_entry(std::mem::replace(&mut visit, Visit::Jump)) else {
                self.interpret::<true>(bus);
                continue;
            };
            let (exit, target) = entry.run(self, bus);
            let next = match exit {
                Exit::Goto | Exit::Refused => Ok(target),
                Exit::Exchange => self.exchange(bus, target, false),
                Exit::ExchangeOrReturn => self.exchange(bus, target, true),
                Exit::Interpreted => continue,
                Exit::Faulted => Err(self.abort_refused()),
            };
            if let Ok(next) = next {
                self.core.regs[Reg::Pc] = next;
                visit = kind_of(next != self.interrupted);
            }
            if exit == Exit::Refused {
                self.count_refusal();
                break;
            }
        }
        if self.clock.fuel >= 0 {
            self.interpret::<false>(bus);
        }
    }

    #[inline]
    fn find_entry(&mut self, visit: Visit) -> Option<Entry> {
        let Jit::Ready(cache) = &mut self.jit else {
            return None;
        };
        let head = Head::whole(self.core.pc());
        match cache.lookup(head.pc) {
            None if cache.warm(head, visit) => self.translate(head),
            found => found,
        }
    }

    /// Where slices often end, a stepwise trace takes over from the interpreter. None is made
    /// behind a flash cache, where the wait for a line must be known to fit in the slice.
    fn count_refusal(&mut self) {
        let head = Head::stepwise(self.core.pc());
        if let Jit::Ready(cache) = &mut self.jit
            && self.clock.fuel >= 0
            && !self.lines.in_use
            && cache.warm(head, Visit::Chance)
        {
            self.translate(head);
        }
    }

    /// Returns the whole trace for that address, if there is one now.
    #[cold]
    fn translate(&mut self, head: Head) -> Option<Entry> {
        let Jit::Ready(mut cache) = std::mem::replace(&mut self.jit, Jit::Unavailable) else {
            return None;
        };
        match cache.reinstate(head, self) {
            Some(trace) => self.claim_code(&trace.sources),
            None => {
                // What a pointer leads to may well be what was changed.
                let trace = self.select_trace(head, !cache.has_been_replaced(head));
                self.claim_code(&trace.sources);
                cache.admit(trace, &mut self.memory).ok()?;
            }
        }
        let entry = cache.lookup(head.pc);
        self.jit = Jit::Ready(cache);
        entry
    }

    /// Forgets the translations that depend on any of these addresses.
    pub(crate) fn invalidate(&mut self, range: &Range<u32>) {
        if let Jit::Ready(cache) = &mut self.jit
            && cache.invalidate(range, &mut self.memory)
        {
            self.clock.end_slice();
        }
    }

    /// Between runs: forgets every translation.
    pub(crate) fn discard_translations(&mut self) {
        if matches!(self.jit, Jit::Ready(_)) {
            self.jit = Jit::Unused;
        }
    }

    /// How many traces the JIT has translated, for tests and tuning.
    pub fn translations(&self) -> u64 {
        match &self.jit {
            Jit::Ready(cache) => cache.translations,
            _ => 0,
        }
    }
}
