//! The SysTick timer (ARMv6-M B3.3). It is brought up to date when used, never ticked.

use crate::clock::TickSource;

const CSR_ENABLE: u32 = 1 << 0;
const CSR_TICKINT: u32 = 1 << 1;
const CSR_CLKSOURCE: u32 = 1 << 2;
const CSR_COUNTFLAG: u32 = 1 << 16;
const COUNTER_MASK: u32 = 0x00ff_ffff;

/// Registers are as of the last [`advance`](Self::advance), which must precede every access and
/// follow every write.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct SysTick {
    pub csr: u32,
    pub reload: u32,
    pub current: u32,
    /// The cycle of the next interrupt, or `u64::MAX`.
    pub due: u64,
    /// The source's tick at which the counter was `current`; `None` if the source has just changed.
    as_of: Option<u64>,
}

impl SysTick {
    pub(crate) fn new() -> Self {
        Self {
            csr: 0,
            reload: 0,
            current: 0,
            due: u64::MAX,
            as_of: None,
        }
    }

    pub(crate) fn write_csr(&mut self, value: u32) {
        self.csr = self.csr & CSR_COUNTFLAG | value & (CSR_ENABLE | CSR_TICKINT | CSR_CLKSOURCE);
        self.as_of = None;
    }

    pub(crate) fn write_reload(&mut self, value: u32) {
        self.reload = value & COUNTER_MASK;
    }

    pub(crate) fn clear_counter(&mut self) {
        self.current = 0;
        self.clear_count_flag();
    }

    pub(crate) fn clear_count_flag(&mut self) {
        self.csr &= !CSR_COUNTFLAG;
    }

    /// Ticks until the counter next goes from 1 to 0.
    fn ticks_to_zero(&self) -> Option<u64> {
        match (self.current, self.reload) {
            (0, 0) => None,
            (0, reload) => Some(u64::from(reload) + 1),
            (current, _) => Some(current.into()),
        }
    }

    /// Counts up to cycle `now`, and tells whether an interrupt fell due on the way.
    pub(crate) fn advance(&mut self, now: u64, reference: &TickSource) -> bool {
        self.due = u64::MAX;
        if self.csr & CSR_ENABLE == 0 {
            return false;
        }
        let source = if self.csr & CSR_CLKSOURCE == 0 {
            reference
        } else {
            &TickSource::PROCESSOR
        };
        let tick = source.tick_at(now);
        let elapsed = self
            .as_of
            .replace(tick)
            .map_or(0, |before| tick.wrapping_sub(before));
        let reached_zero = self.ticks_to_zero().is_some_and(|ticks| elapsed >= ticks);
        self.current = match elapsed.checked_sub(u64::from(self.current) + 1) {
            None => self.current - elapsed as u32,
            Some(since_reload) => {
                self.reload - (since_reload % (u64::from(self.reload) + 1)) as u32
            }
        };
        if reached_zero {
            self.csr |= CSR_COUNTFLAG;
        }
        let interrupts = self.csr & CSR_TICKINT != 0;
        if let Some(ticks) = self.ticks_to_zero().filter(|_| interrupts) {
            self.due = source.cycle_of(tick.wrapping_add(ticks));
        }
        reached_zero && interrupts
    }
}
