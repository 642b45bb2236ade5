//! Skips loops that provably wait for an event.
//!
//! Now and then a few instructions are run under observation. If they bring the core and RAM back
//! to where they were, having read nothing that can change by itself, then every further round
//! would do the same until the slice ends, and those rounds are only counted.

use crate::isa::{Instruction, Operand, Reg};
use crate::{Bus, BusError, Cpu, Size};

/// The most instructions in a round.
const LONGEST_ROUND: i64 = 200;
/// The cycles between looks. Each time that no loop is found the gap doubles, and is
/// made long enough that the look took a small share of the time.
const SHORTEST_GAP: u64 = 256;
const LONGEST_GAP: u64 = 1 << 20;
/// Skipping fewer cycles would not repay the look.
const SHORTEST_WAIT: i64 = 1024;
/// Watching an instruction takes as long as running about this many cycles.
const CYCLES_PER_WATCHED: i64 = 64;
const RUN_PER_WATCHED: u64 = 8;
/// This many reads of the bus with no write between are worth a look at once, however long the gap
/// is. The number doubles, so many times at most, while such looks find no loop.
const SUSPICIOUS_READS: u32 = 64;
const MOST_DOUBLINGS: u32 = 6;
/// Where there is no time for a look, or looks keep failing, this many are worth holding words for.
const POLLING_READS: u32 = 8;

#[derive(Default)]
pub(crate) struct Polling {
    /// The cycles to run before the next look. Results do not depend on it.
    countdown: u64,
    gap: u64,
    /// Whether the System Control Space, with its timer, has been read during a look.
    pub read_system: bool,
    false_alarms: u32,
}

impl Polling {
    pub(super) fn count(&mut self, cycles: u64) {
        self.countdown = self.countdown.saturating_sub(cycles);
    }
}

/// Passes accesses on, and notes whether they were all steady reads.
struct Observed<'a> {
    bus: &'a mut dyn Bus,
    steady: bool,
}

impl Bus for Observed<'_> {
    fn read(&mut self, cpu: &mut Cpu, address: u32, size: Size) -> Result<u32, BusError> {
        self.steady &= self.bus.is_steady(cpu, address);
        self.bus.read(cpu, address, size)
    }

    fn write(
        &mut self,
        cpu: &mut Cpu,
        address: u32,
        size: Size,
        value: u32,
    ) -> Result<(), BusError> {
        self.steady = false;
        self.bus.write(cpu, address, size, value)
    }

    fn fetch(&mut self, cpu: &mut Cpu, address: u32) -> Result<u16, BusError> {
        self.steady = false;
        self.bus.fetch(cpu, address)
    }

    fn reclaim_memory(&mut self, cpu: &mut Cpu) {
        self.steady = false;
        self.bus.reclaim_memory(cpu);
    }

    fn next_event(&self) -> u64 {
        self.bus.next_event()
    }
}

impl Cpu {
    /// Counts a read of the bus, and tells whether it is one of a row that may be polling.
    #[inline(always)]
    pub(super) fn note_bus_read(&mut self) -> bool {
        self.reads_in_row = self.reads_in_row.saturating_add(1);
        self.reads_in_row >= POLLING_READS
    }

    /// After such a read: ends the slice for a look, if the row has grown long enough.
    pub(super) fn suspect_polling(&mut self) {
        let polling = &mut self.polling[self.core.id];
        if self.reads_in_row == SUSPICIOUS_READS << polling.false_alarms {
            polling.false_alarms = MOST_DOUBLINGS.min(polling.false_alarms + 1);
            polling.countdown = 0;
            self.clock.end_slice();
        }
    }

    /// Reads a word of such a row. If the loop cannot be skipped and the bus says that the word
    /// stays, it is held for the rest of the slice.
    #[inline(never)]
    pub(super) fn read_polled_word(&mut self, bus: &mut dyn Bus, address: u32) -> u32 {
        let must_run = self.clock.granted() < SHORTEST_WAIT
            || self.polling[self.core.id].false_alarms == MOST_DOUBLINGS;
        let is_steady = must_run && bus.is_steady(self, address);
        let before = self.clock.spent();
        self.held.promised = false;
        let word = bus.read_word(self, address);
        if is_steady && !self.refused {
            self.hold(address, word, (self.clock.spent() - before) as u32, 0);
        } else if !self.held.promised {
            self.held.clear();
        }
        self.suspect_polling();
        word
    }

    /// At the start of a slice: looks for a polling loop if it is time to, and ends the slice
    /// when it will be time again.
    pub(super) fn skip_polling(&mut self, bus: &mut dyn Bus) {
        if self.clock.left() < SHORTEST_WAIT {
            return;
        }
        let core = self.core.id;
        if self.polling[core].countdown == 0 {
            let before = self.instructions();
            let round = self.observe_round(bus);
            let cost = (self.instructions() - before) * CYCLES_PER_WATCHED as u64;
            let gap = if round.is_some() {
                0
            } else {
                (self.polling[core].gap * 2).max(cost * RUN_PER_WATCHED)
            };
            self.polling[core].gap = gap.clamp(SHORTEST_GAP, LONGEST_GAP);
            if let Some(fuel) = round {
                self.clock.fuel %= fuel;
                (self.polling[core].false_alarms, self.reads_in_row) = (0, 0);
                self.held.clear();
            }
            self.polling[core].countdown = self.clock.spent() + self.polling[core].gap;
        }
        self.clock.limit_slice(self.polling[core].countdown);
    }

    /// Runs until the state repeats, and returns the fuel that this burnt.
    fn observe_round(&mut self, bus: &mut dyn Bus) -> Option<i64> {
        let (start, fuel, end) = (self.core.clone(), self.clock.fuel, self.clock.granted());
        let mut observed = Observed { bus, steady: true };
        let mut overwritten: Vec<(u32, Option<u32>)> = Vec::new();
        self.polling[start.id].read_system = false;
        let calls = self.calls.entries.len();
        for _ in 0..LONGEST_ROUND.min(self.clock.left() / CYCLES_PER_WATCHED) {
            let pc = self.core.pc();
            let encoding = self
                .memory
                .read_direct(pc, Size::Half)
                .filter(|_| !self.debug.breakpoints.contains(&pc))?;
            for word in self.words_stored_by(self.decoded[encoding as usize]) {
                if overwritten.iter().all(|&(known, _)| known != word) {
                    overwritten.push((word, self.memory.read_direct(word, Size::Word)));
                }
            }
            self.interpret_one(&mut observed);
            if self.clock.fuel < 0
                || self.clock.granted() != end
                || !observed.steady
                || self.calls.entries.len() != calls
                || self.polling[start.id].read_system
            {
                return None;
            }
            let unchanged = |&(word, before): &(u32, Option<u32>)| {
                self.memory.read_direct(word, Size::Word) == before
            };
            if self.core.pc() == start.pc()
                && self.core == start
                && overwritten.iter().all(unchanged)
            {
                return Some(fuel - self.clock.fuel);
            }
        }
        None
    }

    fn words_stored_by(&self, instruction: Instruction) -> impl Iterator<Item = u32> + use<> {
        let r = &self.core.regs;
        let (first, count) = match (instruction, instruction.single_transfer()) {
            (Instruction::Push(list), _) => (r[Reg::Sp].wrapping_sub(4 * list.len()), list.len()),
            (Instruction::Stm(n, list), _) => (r[n], list.len()),
            (_, Some(single)) if single.store => match single.offset {
                Operand::Reg(index) => (r[single.base].wrapping_add(r[index]), 1),
                Operand::Immediate(offset) => (r[single.base].wrapping_add(offset.into()), 1),
            },
            _ => (0, 0),
        };
        (0..count).map(move |index| (first & !3).wrapping_add(4 * index))
    }
}
