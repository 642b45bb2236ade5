//! Register tables: each block declares its registers once, with reset value and writable bits.

use std::hash::{Hash, Hasher};
use std::ops::{Deref, DerefMut, Index, IndexMut};

/// The bytes of address space that a block's registers lie in. Atomic aliases follow.
pub(crate) const WINDOW: u32 = 0x1000;
const WORDS: usize = WINDOW as usize / 4;

/// Declares a constant for each register's offset, their `LAYOUT`, and a type `Stored` for their values.
macro_rules! registers {
    ($($visibility:vis $name:ident = $offset:expr => $spec:expr;)*) => {
        $($visibility const $name: u32 = $offset;)*
        static LAYOUT: $crate::registers::Layout = {
            use $crate::registers::specs::*;
            const SPECS: &[Spec] = &[$($spec.at(stringify!($name), $name)),*];
            $crate::registers::Layout::new(SPECS)
        };
        pub(crate) type Stored = $crate::registers::Registers<[u32; LAYOUT.stored_words]>;
    };
}
pub(crate) use registers;

/// The vocabulary of a [`registers!`] table.
pub(crate) mod specs {
    /// One register, or an array of like ones.
    #[derive(Clone, Copy)]
    pub(crate) struct Spec {
        pub name: &'static str,
        pub modelled: bool,
        pub(super) offset: u32,
        pub(super) reset: u32,
        pub(super) writable: u32,
        pub(super) count: u32,
        pub(super) stride: u32,
    }

    /// A register whose value the block computes, or that only acts when written.
    pub(crate) const LIVE: Spec = fixed(0);

    /// A register that always reads the same.
    pub(crate) const fn fixed(value: u32) -> Spec {
        stored(value, 0)
    }

    /// A register that keeps its `writable` bits.
    pub(crate) const fn stored(reset: u32, writable: u32) -> Spec {
        Spec {
            name: "",
            modelled: true,
            offset: 0,
            reset,
            writable,
            count: 1,
            stride: 4,
        }
    }

    impl Spec {
        pub const fn times(self, count: u32, stride: u32) -> Self {
            Self {
                count,
                stride,
                ..self
            }
        }

        /// It reads back, but what it controls is absent, so touching it gives a warning.
        pub const fn unmodelled(self) -> Self {
            Self {
                modelled: false,
                ..self
            }
        }

        pub const fn at(self, name: &'static str, offset: u32) -> Self {
            Self {
                name,
                offset,
                ..self
            }
        }
    }
}
use specs::Spec;

fn word_at(offset: u32) -> usize {
    offset as usize / 4 % WORDS
}

/// A block's registers, indexed by offset.
pub(crate) struct Layout {
    specs: &'static [Spec],
    spec_of_word: [u8; WORDS],
    pub stored_words: usize,
    /// What each access and each reset needs of the specs, by word.
    modelled: [bool; WORDS],
    writable: [u32; WORDS],
    resets: [u32; WORDS],
}

impl Layout {
    pub const fn new(specs: &'static [Spec]) -> Self {
        let mut layout = Self {
            specs,
            spec_of_word: [u8::MAX; WORDS],
            stored_words: 0,
            modelled: [false; WORDS],
            writable: [0; WORDS],
            resets: [0; WORDS],
        };
        let mut index = 0;
        while index < specs.len() {
            let spec = &specs[index];
            let mut element = 0;
            while element < spec.count {
                let word = (spec.offset + element * spec.stride) as usize / 4;
                assert!(
                    layout.spec_of_word[word] == u8::MAX,
                    "two registers overlap"
                );
                layout.spec_of_word[word] = index as u8;
                layout.modelled[word] = spec.modelled;
                layout.writable[word] = spec.writable;
                layout.resets[word] = spec.reset;
                if spec.writable != 0 && word >= layout.stored_words {
                    layout.stored_words = word + 1;
                }
                element += 1;
            }
            index += 1;
        }
        layout
    }

    fn spec(&self, offset: u32) -> Option<&'static Spec> {
        self.specs
            .get(usize::from(self.spec_of_word[word_at(offset)]))
    }
}

/// The stored bits of a block's registers. A block holds them as an array, so that they need
/// no allocation and a known offset needs no check.
#[derive(Clone)]
pub(crate) struct Registers<Values: ?Sized = [u32]> {
    layout: &'static Layout,
    values: Values,
}

impl<const N: usize> Registers<[u32; N]> {
    pub fn new(layout: &'static Layout) -> Self {
        let values = layout.resets[..layout.stored_words].try_into();
        Self {
            layout,
            values: values.expect("the type was declared with the layout"),
        }
    }
}

impl<const N: usize> Deref for Registers<[u32; N]> {
    type Target = Registers;

    fn deref(&self) -> &Registers {
        self
    }
}

impl<const N: usize> DerefMut for Registers<[u32; N]> {
    fn deref_mut(&mut self) -> &mut Registers {
        self
    }
}

impl Registers {
    pub fn spec(&self, offset: u32) -> Option<&'static Spec> {
        self.layout.spec(offset)
    }

    /// The values of `count` stored registers from `offset` on.
    pub fn words(&self, offset: u32, count: usize) -> &[u32] {
        &self.values[offset as usize / 4..][..count]
    }

    /// Whether there is a register at `offset`, with what it controls.
    #[inline]
    pub fn is_modelled(&self, offset: u32) -> bool {
        self.layout.modelled[word_at(offset)]
    }

    /// Whether any of `bits` is set in a register.
    pub fn has(&self, offset: u32, bits: u32) -> bool {
        self[offset] & bits != 0
    }

    /// Applies a write to the register's writable bits.
    pub fn store(&mut self, offset: u32, write: Write) {
        if let Some(value) = self.values.get_mut(offset as usize / 4) {
            let writable = self.layout.writable[word_at(offset)];
            *value = *value & !writable | write.over(*value) & writable;
        }
    }
}

impl Index<u32> for Registers {
    type Output = u32;

    fn index(&self, offset: u32) -> &u32 {
        let constant = || &self.layout.resets[word_at(offset)];
        self.values
            .get(offset as usize / 4)
            .unwrap_or_else(constant)
    }
}

impl IndexMut<u32> for Registers {
    fn index_mut(&mut self, offset: u32) -> &mut u32 {
        &mut self.values[offset as usize / 4]
    }
}

impl<const N: usize> Hash for Registers<[u32; N]> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.values.hash(state);
    }
}

/// A write to a register, through one of its atomic aliases (datasheet 2.1.2).
#[derive(Clone, Copy)]
pub(crate) struct Write {
    /// The data. Strobes and write-one-to-clear bits act on this, whatever the alias.
    pub bits: u32,
    pub alias: Alias,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Alias {
    Plain,
    Xor,
    Set,
    Clear,
}

impl Alias {
    pub fn of(address: u32) -> Self {
        match address / WINDOW % 4 {
            0 => Self::Plain,
            1 => Self::Xor,
            2 => Self::Set,
            _ => Self::Clear,
        }
    }
}

impl Write {
    /// What a register that held `old` now holds.
    pub fn over(self, old: u32) -> u32 {
        match self.alias {
            Alias::Plain => self.bits,
            Alias::Xor => old ^ self.bits,
            Alias::Set => old | self.bits,
            Alias::Clear => old & !self.bits,
        }
    }

    /// Whether it writes a one to any of these self-clearing bits.
    pub fn strobes(self, bits: u32) -> bool {
        self.over(0) & bits != 0
    }
}

/// Adjacent bits of a register.
#[derive(Clone, Copy)]
pub(crate) struct Field {
    lowest: u32,
    mask: u32,
}

/// The field from bit `highest` down to bit `lowest`, as the datasheet writes it.
pub(crate) const fn field(highest: u32, lowest: u32) -> Field {
    Field {
        lowest,
        mask: u32::MAX >> (31 - (highest - lowest)),
    }
}

impl Field {
    pub const fn of(self, register: u32) -> u32 {
        register >> self.lowest & self.mask
    }

    pub const fn with(self, value: u32) -> u32 {
        (value & self.mask) << self.lowest
    }

    pub const fn mask(self) -> u32 {
        self.mask << self.lowest
    }
}

/// `bits` if the condition holds, for assembling status registers.
pub(crate) const fn when(condition: bool, bits: u32) -> u32 {
    if condition { bits } else { 0 }
}

/// The numbers of the set bits, lowest first.
pub(crate) fn ones(bits: impl Into<u64>) -> impl Iterator<Item = usize> {
    let mut bits = bits.into();
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}
