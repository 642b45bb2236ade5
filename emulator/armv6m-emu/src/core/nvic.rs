//! Which exceptions are enabled, pending and active, and which comes first (ARMv6-M B1.5, B3.4).

pub(crate) const NMI: u32 = 2;
pub(crate) const HARD_FAULT: u32 = 3;
pub(crate) const SVCALL: u32 = 11;
pub(crate) const PENDSV: u32 = 14;
pub(crate) const SYSTICK: u32 = 15;
pub(crate) const FIRST_IRQ: u32 = 16;
const EXCEPTIONS: usize = 48;

/// Below every exception's priority.
const THREAD_PRIORITY: i8 = 4;

/// Each mask has one bit for each exception number.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Nvic {
    pub enabled: u64,
    pub pending: u64,
    pub active: u64,
    /// The levels of the interrupt inputs.
    pub lines: u64,
    /// From -2 to 3; the lower wins.
    priorities: [i8; EXCEPTIONS],
}

impl Nvic {
    pub(crate) fn new() -> Self {
        let mut priorities = [0; EXCEPTIONS];
        priorities[NMI as usize] = -2;
        priorities[HARD_FAULT as usize] = -1;
        Self {
            enabled: (1 << FIRST_IRQ) - 1,
            pending: 0,
            active: 0,
            lines: 0,
            priorities,
        }
    }

    /// The priority as software sees it, in the top two bits of a byte.
    pub(crate) fn priority_byte(&self, exception: u32) -> u8 {
        (self.priorities[exception as usize] as u8) << 6
    }

    pub(crate) fn set_priority_byte(&mut self, exception: u32, byte: u8) {
        self.priorities[exception as usize] = (byte >> 6) as i8;
    }

    /// The most urgent exception of a set; of equals, the one with the lowest number.
    fn most_urgent(&self, mut set: u64) -> Option<u32> {
        let members = std::iter::from_fn(|| {
            let exception = (set != 0).then(|| set.trailing_zeros())?;
            set &= set - 1;
            Some(exception)
        });
        members.min_by_key(|&exception| self.priorities[exception as usize])
    }

    pub(crate) fn next_pending(&self) -> Option<u32> {
        self.most_urgent(self.pending & self.enabled)
    }

    /// Whether `exception` is more urgent than what is running.
    pub(crate) fn can_preempt(&self, exception: u32, primask: bool) -> bool {
        let running = self
            .most_urgent(self.active)
            .map_or(THREAD_PRIORITY, |active| self.priorities[active as usize]);
        self.priorities[exception as usize] < if primask { running.min(0) } else { running }
    }

    /// Whether any exception could be taken, if its priority allowed.
    #[inline]
    pub(crate) fn has_candidate(&self) -> bool {
        self.pending & self.enabled & !self.active != 0
    }

    /// The pending exception to take now, if any.
    #[inline]
    pub(crate) fn preempting(&self, primask: bool) -> Option<u32> {
        if !self.has_candidate() {
            return None;
        }
        self.next_pending()
            .filter(|&exception| self.can_preempt(exception, primask))
    }

    /// Whether the execution priority is negative, so that a fault means lockup.
    pub(crate) fn in_fault_handler(&self) -> bool {
        self.active & (1 << NMI | 1 << HARD_FAULT) != 0
    }
}
