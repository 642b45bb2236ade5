//! A Forth's dictionary and stacks, read from outside with no side effect.
//!
//! One view serves the built-in Forth, which has debug records, and upstream zeptoforth, where the
//! same answers are worked out from its code. Damaged memory gives less, never a panic.

mod built_in;
mod dialect;
mod dictionary;
mod frame;
mod upstream;
mod value;

use rp2040::Machine;
use zeptoemu_abi::inspect;

pub use dialect::Dialect;
pub use dictionary::{Dictionary, Home, Listing, Token, Word, WordKind};
pub use frame::{Form, Frame, Local};
pub use inspect::{Location, StackItem};
use upstream::Upstream;
pub use value::{Number, Shape, Value};

/// A view of the Forth on a board.
#[derive(Clone, Copy)]
pub struct Forth<'a> {
    machine: &'a Machine,
    system: System<'a>,
}

#[derive(Clone, Copy)]
enum System<'a> {
    BuiltIn(inspect::Forth<'a>),
    Upstream(Upstream),
}

impl<'a> Forth<'a> {
    pub(crate) fn new(machine: &'a Machine, dialect: Dialect) -> Option<Self> {
        let system = match dialect {
            Dialect::BuiltIn => {
                System::BuiltIn(inspect::Forth::new(machine.ram(), machine.flash()).ok()?)
            }
            Dialect::Upstream => System::Upstream(Upstream::find(machine)?),
        };
        Some(Self { machine, system })
    }

    /// Reads every word. Keep the result for as long as [`Self::revision`] stays the same.
    pub fn dictionary(&self) -> Dictionary {
        match self.system {
            System::BuiltIn(forth) => built_in::dictionary(forth),
            System::Upstream(upstream) => Dictionary::new(upstream.words(self.machine)),
        }
    }

    /// The cells that are written when the set of words changes.
    pub fn revision_addresses(&self) -> [u32; 2] {
        match self.system {
            System::BuiltIn(_) => [inspect::Forth::REVISION_ADDRESS; 2],
            System::Upstream(upstream) => [upstream.ram_latest, upstream.flash_latest],
        }
    }

    /// Within one run of one boot, the same revision means the same set of words.
    pub fn revision(&self) -> u64 {
        let [first, second] = match self.system {
            System::BuiltIn(forth) => [forth.revision(), 0],
            System::Upstream(_) => self
                .revision_addresses()
                .map(|cell| self.machine.peek_u32(cell).unwrap_or(0)),
        };
        u64::from(first) << 32 | u64::from(second)
    }

    /// What `word` holds, if it is a value.
    pub fn value_of(&self, word: &Word) -> Option<Value> {
        match self.system {
            _ if word.kind != WordKind::Value => None,
            System::BuiltIn(forth) => built_in::value(forth, word),
            System::Upstream(_) => upstream::value(self.machine, word),
        }
    }

    /// The values that their names find, oldest first.
    pub fn values(&self, dictionary: &Dictionary) -> Vec<Value> {
        let mut names = std::collections::HashSet::new();
        let visible = dictionary.words().iter().filter(|word| {
            word.home.is_users() && word.is_named && names.insert(word.name.to_lowercase())
        });
        let mut values: Vec<Value> = visible.filter_map(|word| self.value_of(word)).collect();
        values.reverse();
        values
    }

    /// The newest word of that name, if it is a value.
    pub fn value(&self, name: &str) -> Option<Value> {
        self.value_of(self.dictionary().find(name)?)
    }

    /// The address of the cell or buffer behind a value or variable.
    pub fn data_address(&self, word: &Word) -> Option<u32> {
        match self.system {
            System::BuiltIn(forth) => forth.data_address(word.entry.as_ref()?),
            System::Upstream(_) => upstream::data_address(self.machine, word),
        }
    }

    /// The source of a compiled word, with the places where it can stop.
    pub fn listing(&self, dictionary: &Dictionary, word: &Word) -> Option<Listing> {
        match self.system {
            System::BuiltIn(forth) => built_in::listing(forth, word),
            System::Upstream(_) => upstream::listing(self.machine, dictionary, word),
        }
    }

    /// The data stack of `core`, top last. `token` picks among tokens that share the PC's address.
    pub fn data_stack(
        &self,
        dictionary: &Dictionary,
        core: usize,
        token: Option<usize>,
    ) -> Vec<StackItem> {
        match self.system {
            System::BuiltIn(_) if core != 0 => Vec::new(),
            System::BuiltIn(forth) => {
                forth
                    .data_stack(
                        &dictionary.entries,
                        &built_in::registers(self.machine),
                        token,
                    )
                    .items
            }
            System::Upstream(upstream) => upstream.data_stack(self.machine, core),
        }
    }

    /// The float stack, top last, each item with its address.
    pub fn float_stack(&self) -> Vec<(f64, u32)> {
        match self.system {
            System::BuiltIn(forth) => forth.float_stack(),
            System::Upstream(_) => Vec::new(),
        }
    }

    /// The address that every exception passes with its frames intact.
    pub fn throw_address(&self) -> u32 {
        match self.system {
            System::BuiltIn(forth) => forth.throw_address(),
            System::Upstream(upstream) => upstream.raise,
        }
    }

    /// The exception of a core that is at [`Self::throw_address`]: its code, or the word that reports it.
    pub fn exception(&self, core: usize) -> u32 {
        let register = if matches!(self.system, System::BuiltIn(_)) {
            0
        } else {
            upstream::TOP
        };
        self.machine.register(core, rp2040::Register::R(register))
    }

    /// What the next line would continue: "a definition", "a comment", and so on.
    pub fn unfinished(&self) -> Option<&'static str> {
        use zeptoemu_abi::state::Unfinished;
        match self.system {
            System::BuiltIn(forth) => forth.unfinished().map(|construct| match construct {
                Unfinished::Comment => "a comment",
                Unfinished::Conditional => "an [if]",
                _ => "a definition",
            }),
            System::Upstream(upstream) => self
                .machine
                .peek_u32(upstream.state)
                .is_ok_and(|state| state != 0)
                .then_some("a definition"),
        }
    }

    pub(crate) fn is_halted(&self) -> bool {
        matches!(self.system, System::BuiltIn(forth) if forth.is_halted())
    }

    /// False where it is certain that the Forth is not waiting for a line.
    pub(crate) fn may_want_line(&self) -> bool {
        match self.system {
            System::BuiltIn(forth) => forth.awaits_line(),
            System::Upstream(_) => true,
        }
    }
}
