//! Spares the bus the reads of a register whose value is known for a while, such as a timer's.
//! Native code reads these words by itself.

use crate::Cpu;
use crate::clock::fuel_for;
use crate::isa::cycles;

/// A word's place is given by the low bits of its address, so neighbours can be held together.
pub(crate) const HELD_WORDS: usize = u32::BITS as usize;

#[derive(Clone, Copy)]
#[repr(align(32))]
#[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
pub(crate) struct HeldWord {
    pub address: u32,
    pub value: u32,
    /// It is held while the slice has this much fuel. A slice that is cut short loses fuel, which
    /// only ends that early.
    pub least_fuel: i64,
    /// What a read burns beyond one from RAM. It is negative on the I/O port.
    pub extra_fuel: i64,
}

impl HeldWord {
    const NONE: Self = Self {
        address: 0,
        value: 0,
        least_fuel: i64::MAX,
        extra_fuel: 0,
    };
}

/// None outlasts its slice.
pub(crate) struct HeldWords {
    pub words: [HeldWord; HELD_WORDS],
    /// A bit for each place that is in use.
    pub used: u32,
    /// Whether the bus has held a word since this was last cleared.
    pub(super) promised: bool,
}

impl HeldWords {
    pub(crate) fn new() -> Self {
        Self {
            words: [HeldWord::NONE; HELD_WORDS],
            used: 0,
            promised: false,
        }
    }

    /// Comes before whatever may change a register. Even a read may change what another shows.
    #[inline(always)]
    pub(crate) fn clear(&mut self) {
        while self.used != 0 {
            self.words[self.used.trailing_zeros() as usize] = HeldWord::NONE;
            self.used &= self.used - 1;
        }
    }
}

impl Cpu {
    /// Promises, during an access, that the word at `address` reads as `value` with `wait` wait states
    /// and no side effect before the cycle `until`. The promise ends at the next event or bus write,
    /// or when it is [released](Self::release_words).
    #[inline]
    pub fn hold_word(&mut self, address: u32, value: u32, wait: u32, until: u64) {
        self.held.promised = true;
        self.hold(address, value, wait, self.clock.least_fuel_before(until));
    }

    /// Takes back those promises, during a read whose side effect may break one.
    #[inline]
    pub fn release_words(&mut self) {
        self.held.clear();
    }

    #[inline]
    pub(super) fn hold(&mut self, address: u32, value: u32, wait: u32, least_fuel: i64) {
        if self.memory.areas.is_open_register(address, false) {
            let (place, cycles) = (
                address as usize / 4 % HELD_WORDS,
                self.access_cycles(address) + wait,
            );
            self.held.used |= 1 << place;
            self.held.words[place] = HeldWord {
                address,
                value,
                least_fuel,
                extra_fuel: fuel_for(cycles) - fuel_for(cycles::LOAD_STORE),
            };
        }
    }
}
