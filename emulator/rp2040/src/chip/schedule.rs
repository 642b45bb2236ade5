//! When each source of events is next due.

use super::map::Id;
use crate::registers::ones;
use crate::time::NEVER;

const BLOCKS: usize = Id::ALL.len();

#[derive(Clone, Copy)]
pub(super) enum Source {
    Block(Id),
    /// The boot flash and the parts on the pins.
    OtherChips,
}

impl Source {
    /// Of events in one cycle, those with lower places are run first.
    pub fn place(self) -> usize {
        match self {
            Self::Block(id) => id as usize,
            Self::OtherChips => BLOCKS,
        }
    }

    pub fn bit(self) -> u64 {
        1 << self.place()
    }
}

#[derive(Clone)]
pub(super) struct Schedule {
    cycles: [u64; BLOCKS + 1],
    armed: u64,
    next: u64,
}

impl Schedule {
    pub fn new() -> Self {
        Self {
            cycles: [NEVER; BLOCKS + 1],
            armed: 0,
            next: NEVER,
        }
    }

    pub fn next(&self) -> u64 {
        self.next
    }

    /// The same, leaving out the sources whose [bits](Source::bit) are given.
    pub fn next_besides(&self, sources: u64) -> u64 {
        let cycles = ones(self.armed & !sources).map(|index| self.cycles[index]);
        cycles.min().unwrap_or(NEVER)
    }

    pub fn due(&self, source: Source) -> u64 {
        self.cycles[source.place()]
    }

    #[inline]
    pub fn set(&mut self, source: Source, cycle: u64) {
        let index = source.place();
        let old = std::mem::replace(&mut self.cycles[index], cycle);
        if old != cycle {
            self.armed = self.armed & !(1 << index) | u64::from(cycle != NEVER) << index;
            let was_first = old == self.next && cycle > old;
            self.next = if was_first {
                self.next_besides(0)
            } else {
                self.next.min(cycle)
            };
        }
    }

    /// The source that is due at [`Self::next`]; of several, the first in the table.
    pub fn first(&self) -> Source {
        let index = ones(self.armed).find(|&index| self.cycles[index] == self.next);
        index
            .and_then(|index| Id::ALL.get(index))
            .map_or(Source::OtherChips, |&id| Source::Block(id))
    }
}
