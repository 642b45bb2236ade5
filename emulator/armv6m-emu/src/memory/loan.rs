//! RAM that another bus master, such as a DMA channel, uses later than it is meant to.

use std::ops::Range;

use super::trap;
use crate::{Access, Bus, Cpu};

#[derive(Clone, Default, PartialEq)]
pub(crate) struct Loan {
    read: Range<u32>,
    pub written: Range<u32>,
}

impl Cpu {
    /// Says which RAM the bus has put off reading and writing, in place of what it said before.
    /// [`Bus::reclaim_memory`] is called before a core stores to either range, or loads or
    /// fetches from `written`. Empty ranges end the loan, as does a restore.
    pub fn lend_memory(&mut self, read: Range<u32>, written: Range<u32>) {
        let whole_words = |range: Range<u32>| match self.memory.ram.clip(&range) {
            part if part.len == 0 => 0..0,
            part => part.start & !3..part.addresses().end.next_multiple_of(4),
        };
        let loan = Loan {
            read: whole_words(read),
            written: whole_words(written),
        };
        if loan == self.loan {
            return;
        }
        let old = std::mem::replace(&mut self.loan, loan.clone());
        self.memory.clear_traps(&old.read, trap::LENT);
        self.memory
            .clear_traps(&old.written, trap::LENT | trap::OWED);
        self.memory.set_traps(&loan.read, trap::LENT);
        self.memory
            .set_traps(&loan.written, trap::LENT | trap::OWED);
        // Fetches look at no trap, so no window and no translation may cover what is to be written.
        let overlaps = |window: &super::Span| window.clip(&loan.written).len != 0;
        if self.windows.iter().any(overlaps) {
            self.close_windows();
        }
        if self.memory.has_code(self.memory.ram.clip(&loan.written)) {
            self.invalidate(&loan.written);
        }
    }

    /// Whether any RAM is lent.
    #[inline]
    pub fn has_lent_memory(&self) -> bool {
        self.loan.read.end | self.loan.written.end != 0
    }

    /// Comes before every access to RAM that the engines do not make by themselves.
    #[inline]
    pub(crate) fn prepare_ram(&mut self, bus: &mut dyn Bus, address: u32, access: Access) {
        let (lent, unclaimed) = match access {
            Access::Write => (trap::LENT, trap::UNCLAIMED_WRITE),
            Access::Read | Access::Fetch => (trap::OWED, trap::UNCLAIMED_READ),
        };
        let traps = self.memory.traps_at(address);
        if traps & lent != 0 {
            self.held.clear();
            bus.reclaim_memory(self);
            self.clock.end_slice_at(bus.next_event());
        }
        if traps & unclaimed != 0 {
            self.claim(address, access == Access::Write);
        }
        if traps & trap::CODE != 0 && access == Access::Write {
            self.clash();
        }
    }
}
