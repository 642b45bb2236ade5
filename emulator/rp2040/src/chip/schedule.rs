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

    pub fn set(&mut self, source: Source, cycle: u64) {
        let index = if let Source::Block(id) = source {
            id as usize
        } else {
            BLOCKS
        };
        if std::mem::replace(&mut self.cycles[index], cycle) != cycle {
            self.armed = self.armed & !(1 << index) | u64::from(cycle != NEVER) << index;
            self.next = ones(self.armed)
                .map(|index| self.cycles[index])
                .min()
                .unwrap_or(NEVER);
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
