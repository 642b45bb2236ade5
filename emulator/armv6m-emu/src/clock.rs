//! The clock and instruction counter that both cores share, and SysTick's reference clock.

/// The low bits of [`Clock::fuel`] count instructions; the rest count cycles.
const CYCLE_SHIFT: u32 = 21;
const INSTRUCTION_MASK: i64 = (1 << CYCLE_SHIFT) - 1;
/// Short enough that a slice's instructions fit in their bits.
const LONGEST_SLICE: u64 = 1 << (CYCLE_SHIFT - 1);
/// How many cycles a core runs before the other, when both are awake.
const TURN: u64 = 512;
/// Later cycles count as never, which keeps arithmetic in half cycles from overflowing.
pub(crate) const NEVER: u64 = 1 << 62;

/// The fuel that one instruction of so many cycles burns.
pub(crate) const fn fuel_for(cycles: u32) -> i64 {
    ((cycles as i64) << CYCLE_SHIFT) + 1
}

/// Time passes in slices: stretches in which one core runs and nothing else can happen.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Clock {
    /// What is left of the slice, packed so that one subtraction counts cycles and instructions,
    /// and turns negative when the slice is over.
    pub fuel: i64,
    /// The slice's length in cycles.
    granted: i64,
    /// Half cycles that pass for each cycle executed: 1 when two cores share the time, else 2.
    rate: u64,
    /// The time at the start of the slice.
    half_cycles: u64,
    /// The count at the start of the slice.
    instructions: u64,
    /// The cycles by which each core has overrun its turns. They come off its next turn, so how
    /// far a core gets in a given number of turns does not depend on the other.
    leads: [u64; 2],
}

impl Clock {
    pub(crate) fn new() -> Self {
        Self {
            fuel: -1,
            granted: 0,
            rate: 2,
            half_cycles: 0,
            instructions: 0,
            leads: [0; 2],
        }
    }

    /// The cycles left in this slice; negative after an overshoot.
    #[inline]
    pub(crate) fn left(&self) -> i64 {
        (self.fuel >> CYCLE_SHIFT) + 1
    }

    /// The slice's length in cycles.
    pub(crate) fn granted(&self) -> i64 {
        self.granted
    }

    /// The cycles executed in this slice.
    #[inline]
    pub(crate) fn spent(&self) -> u64 {
        (self.granted - self.left()) as u64
    }

    #[inline]
    fn now(&self) -> u64 {
        self.half_cycles + self.spent() * self.rate
    }

    #[inline]
    pub(crate) fn cycles(&self) -> u64 {
        self.now() / 2
    }

    #[inline]
    pub(crate) fn instructions(&self) -> u64 {
        self.instructions + (!self.fuel & INSTRUCTION_MASK) as u64
    }

    /// The time up to which the cores have had their turns, in half cycles.
    fn taken(&self) -> u64 {
        self.half_cycles - self.leads[0] - self.leads[1]
    }

    /// The core whose turn it is, if both are awake.
    pub(crate) fn turn(&self) -> usize {
        (self.taken() / TURN % 2) as usize
    }

    fn left_of_turn(&self) -> u64 {
        TURN - self.taken() % TURN
    }

    /// Moves on through the turns that the cores have had in advance.
    #[inline(always)]
    fn use_leads(&mut self) {
        let whole_rounds = self.leads[0].min(self.leads[1]) / TURN;
        let [mut first, mut second] = self.leads.map(|lead| lead - whole_rounds * TURN);
        loop {
            let taken = self.half_cycles - first - second;
            let left = TURN - taken % TURN;
            match taken / TURN % 2 {
                0 if first != 0 => first = first.saturating_sub(left),
                1 if second != 0 => second = second.saturating_sub(left),
                _ => break self.leads = [first, second],
            }
        }
    }

    /// The cycles that each core has to run for, up to the last whole round of turns that ends
    /// within `cycles`.
    pub(crate) fn shares_of(&self, cycles: u64) -> [u64; 2] {
        let (round, taken) = (2 * TURN, self.taken());
        let rounds = (taken + 2 * cycles) / round - taken / round;
        let had = [
            (taken % round).min(TURN),
            (taken % round).saturating_sub(TURN),
        ];
        [0, 1].map(|core| (rounds * TURN).saturating_sub(had[core] + self.leads[core]))
    }

    /// Adds what a core has done alone, from `start` to `end`, as turns beside the other.
    pub(crate) fn add_apart(&mut self, core: usize, start: &Self, end: &Self) {
        let cycles = (end.half_cycles - start.half_cycles) / 2;
        self.instructions += end.instructions - start.instructions;
        self.half_cycles += cycles;
        self.leads[core] += cycles;
        self.use_leads();
    }

    /// Starts a slice that lasts until `cycle`, but for no more than `instructions`.
    pub(crate) fn begin_slice(&mut self, cycle: u64, instructions: u64, shared: bool) {
        let until = (cycle.min(NEVER) * 2).saturating_sub(self.half_cycles);
        let cycles = if shared {
            until.min(self.left_of_turn())
        } else {
            until.div_ceil(2)
        };
        self.rate = if shared { 1 } else { 2 };
        // No instruction takes less than a cycle, so a bound on cycles bounds instructions too.
        self.granted = cycles.min(instructions).min(LONGEST_SLICE) as i64;
        self.fuel = (self.granted << CYCLE_SHIFT) - 1;
    }

    /// Adds the slice to the totals, leaving the clock in a form that does not depend on slicing.
    pub(crate) fn finish_slice(&mut self) {
        let (spent, shared, core) = (self.spent(), self.rate == 1, self.turn());
        *self = Self {
            half_cycles: self.now(),
            instructions: self.instructions(),
            leads: self.leads,
            ..Self::new()
        };
        if shared {
            let [first, second] = self.leads;
            self.leads = if core == 0 {
                [first + spent, second]
            } else {
                [first, second + spent]
            };
            self.use_leads();
        } else if spent != 0 {
            self.leads = [0; 2];
        }
    }

    /// Ends the slice after the current instruction.
    #[inline]
    pub(crate) fn end_slice(&mut self) {
        self.shorten(self.left());
    }

    /// How many cycles the slice would have to last to reach `cycle`.
    #[inline]
    fn length_until(&self, cycle: u64) -> u64 {
        let until = (cycle.min(NEVER) * 2).saturating_sub(self.half_cycles);
        if self.rate == 1 {
            until
        } else {
            until.div_ceil(2)
        }
    }

    /// Ends the slice at `cycle`, unless it ends sooner.
    #[inline]
    pub(crate) fn end_slice_at(&mut self, cycle: u64) {
        if cycle < NEVER {
            self.limit_slice(self.length_until(cycle));
        }
    }

    /// The least fuel with which the clock is still before `cycle`, and within this slice.
    #[inline]
    pub(crate) fn least_fuel_before(&self, cycle: u64) -> i64 {
        let length = self.length_until(cycle).min(LONGEST_SLICE) as i64;
        (self.granted - length).max(0) << CYCLE_SHIFT
    }

    /// Makes the slice no longer than `cycles` in all.
    #[inline]
    pub(crate) fn limit_slice(&mut self, cycles: u64) {
        self.shorten(self.granted - cycles.min(LONGEST_SLICE) as i64);
    }

    #[inline]
    fn shorten(&mut self, cycles: i64) {
        if cycles > 0 {
            self.granted -= cycles;
            self.fuel -= cycles << CYCLE_SHIFT;
        }
    }

    /// Counts one instruction.
    #[inline(always)]
    pub(crate) fn retire(&mut self, cycles: u32) {
        self.fuel -= fuel_for(cycles);
    }

    /// Counts cycles that belong to no instruction of their own, or gives them back.
    #[inline]
    pub(crate) fn stall(&mut self, cycles: i64) {
        self.fuel -= cycles << CYCLE_SHIFT;
    }

    /// Jumps ahead, between slices.
    pub(crate) fn sleep_until(&mut self, cycle: u64) {
        self.half_cycles = self.half_cycles.max(cycle * 2);
        self.leads = [0; 2];
    }
}

/// A clock that makes `ticks` ticks in every `cycles` processor cycles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TickSource {
    ticks: u64,
    cycles: u64,
    start_tick: u64,
    start_cycle: u64,
}

impl TickSource {
    pub(crate) const PROCESSOR: Self = Self {
        ticks: 1,
        cycles: 1,
        start_tick: 0,
        start_cycle: 0,
    };
    pub(crate) const STOPPED: Self = Self {
        ticks: 0,
        ..Self::PROCESSOR
    };

    /// Changes the rate from cycle `now` on. Setting the same rate again keeps the phase.
    pub(crate) fn set_rate(&mut self, ticks: u64, cycles: u64, now: u64) {
        let (ticks, cycles) = if cycles == 0 { (0, 1) } else { (ticks, cycles) };
        if (ticks, cycles) != (self.ticks, self.cycles) {
            *self = Self {
                ticks,
                cycles,
                start_tick: self.tick_at(now),
                start_cycle: now,
            };
        }
    }

    pub(crate) fn tick_at(&self, cycle: u64) -> u64 {
        let elapsed =
            u128::from(cycle - self.start_cycle) * u128::from(self.ticks) / u128::from(self.cycles);
        self.start_tick.wrapping_add(elapsed as u64)
    }

    /// The first cycle at which `tick` has happened, or `u64::MAX`.
    pub(crate) fn cycle_of(&self, tick: u64) -> u64 {
        if self.ticks == 0 {
            return u64::MAX;
        }
        let ticks = u128::from(tick.wrapping_sub(self.start_tick));
        let cycles = (ticks * u128::from(self.cycles)).div_ceil(self.ticks.into());
        self.start_cycle
            .saturating_add(cycles.try_into().unwrap_or(u64::MAX))
    }
}
