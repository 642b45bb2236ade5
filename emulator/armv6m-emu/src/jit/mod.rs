//! The JIT: counts how often each jump target is reached, and runs the hot ones as native code.
//!
//! Native code does only what is simple and sure. It hands any other instruction to the
//! interpreter, and enters a trace only if all of it fits in the slice. So it cannot differ from
//! the interpreter in timing or faults, and whatever ends a slice also leaves native code.

mod cache;
mod executable;
mod trace;
mod x64;

use std::ops::Range;

use cache::Cache;
use executable::Entry;
use x64::Exit;

use crate::isa::Reg;
use crate::{Bus, Cpu};

/// With fewer cycles left, hardly a trace would fit.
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
        // A slice starts and an interrupt returns at any instruction, and counting those would
        // start a trace at each. But a handler, or what follows a register access, is reached again
        // and again.
        let mut jumped = self.core.pc() == self.landing;
        while self.clock.left() >= SHORTEST_USEFUL_SLICE {
            let Some(entry) = self.find_entry(jumped) else {
                self.interpret::<true>(bus);
                jumped = true;
                continue;
            };
            let (exit, target) = entry.run(self, bus);
            jumped = true;
            let next = match exit {
                Exit::Goto | Exit::Refused => Ok(target),
                Exit::Exchange => self.exchange(bus, target, false),
                Exit::ExchangeOrReturn => self.exchange(bus, target, true),
                Exit::Interpreted => continue,
                Exit::Faulted => Err(self.abort_refused()),
            };
            if let Ok(next) = next {
                self.core.regs[Reg::Pc] = next;
                jumped = next != self.interrupted;
            }
            if exit == Exit::Refused {
                break;
            }
        }
        if self.clock.fuel >= 0 {
            self.interpret::<false>(bus);
        }
    }

    #[inline]
    fn find_entry(&mut self, count_visit: bool) -> Option<Entry> {
        let Jit::Ready(cache) = &mut self.jit else {
            return None;
        };
        let pc = self.core.pc();
        match cache.lookup(pc) {
            None if count_visit && cache.warm(pc) => self.translate(pc),
            found => found,
        }
    }

    #[cold]
    fn translate(&mut self, pc: u32) -> Option<Entry> {
        let Jit::Ready(mut cache) = std::mem::replace(&mut self.jit, Jit::Unavailable) else {
            return None;
        };
        match cache.reinstate(pc, self) {
            Some(trace) => self.claim_code(&trace.sources),
            None => {
                // What a pointer leads to may well be what was changed.
                let trace = self.select_trace(pc, !cache.has_been_replaced(pc));
                self.claim_code(&trace.sources);
                cache.admit(trace, &mut self.memory).ok()?;
            }
        }
        let entry = cache.lookup(pc);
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
