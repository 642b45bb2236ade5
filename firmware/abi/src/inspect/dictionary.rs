//! The words that a board knows.

use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec::Vec;
use core::cmp::Reverse;
use core::mem::offset_of;
use core::ops::Range;

use super::Forth;
use crate::entry::{Header, Kind};
use crate::layout::{self, FLASH_CHAINS, NAMELESS_BUCKET, RAM, RAM_CHAINS};
use crate::log;
use crate::state::{Descriptor, State};

/// Where a word lives, in the order of search.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    /// Compiled to RAM, and gone after a boot.
    Ram,
    /// Compiled to flash.
    Flash,
    /// Part of the firmware.
    Kernel,
}

/// A word of the dictionary.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Word {
    /// Empty for `:noname` and for a control structure typed at the prompt. A quotation and the
    /// code after `does>` bear the name of the word around them.
    pub name: String,
    /// `None` for a kernel word.
    pub kind: Option<Kind>,
    /// Where it lives.
    pub place: Place,
    /// Its code. For a kernel word that is its slot, which compiled code calls unless the word
    /// is inlined.
    pub code: Range<u32>,
    /// For a kernel word, its stack effect in parentheses and a sentence on it.
    pub description: String,
}

impl Word {
    /// Its execution token.
    pub fn xt(&self) -> u32 {
        self.code.start | 1
    }

    /// Whether its name is its own.
    pub fn is_named(&self) -> bool {
        !self.name.is_empty() && !matches!(self.kind, Some(Kind::Quotation | Kind::Does))
    }

    /// What to call it in a backtrace.
    pub fn title(&self) -> String {
        let name = match self.name.as_str() {
            "" if layout::PROMPT_CODE.contains(&self.code.start) => "(prompt)",
            "" => ":noname",
            name => name,
        };
        match self.kind {
            Some(Kind::Quotation) => alloc::format!("[: in {name}"),
            Some(Kind::Does) => alloc::format!("does> of {name}"),
            _ => name.into(),
        }
    }
}

/// What a `value`, `2value` or `fvalue` holds. A cell is sign-extended; a float is its bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Value {
    /// Its RAM. A double has its high cell first, and a float its low cell.
    pub address: u32,
    /// `None` until the firmware has booted.
    pub current: Option<i64>,
    /// What it was defined with, and what each boot restores if it is in flash.
    pub initial: i64,
}

/// All words of a board at one moment.
#[derive(Clone, Debug, Default)]
pub struct Dictionary {
    words: Vec<Word>,
    by_address: BTreeMap<u32, usize>,
}

impl Dictionary {
    /// The words in the order of search: RAM, flash, kernel, and within each the newest first.
    pub fn words(&self) -> &[Word] {
        &self.words
    }

    /// The first word with this name in any wordlist, whatever its letter case.
    pub fn find(&self, name: &str) -> Option<&Word> {
        self.words
            .iter()
            .find(|word| word.is_named() && word.name.eq_ignore_ascii_case(name))
    }

    /// The word whose code holds this address or xt.
    pub fn word_at(&self, address: u32) -> Option<&Word> {
        let (_, &index) = self.by_address.range(..=address).next_back()?;
        Some(&self.words[index]).filter(|word| word.code.contains(&address))
    }
}

impl Forth<'_> {
    /// Reads every word. Until the firmware has booted, these are the ones stored in flash.
    pub fn dictionary(&self) -> Dictionary {
        let mut entries = BTreeMap::new();
        if self.is_ready() {
            let chains = (0..=NAMELESS_BUCKET).flat_map(|bucket| {
                [RAM_CHAINS, FLASH_CHAINS].map(|chains| self.cell(chains + bucket * 4))
            });
            for head in chains
                .flatten()
                .chain([self.state(offset_of!(State, prompt_word))])
            {
                let mut xt = head;
                while let Some((word, link)) = self.entry(xt)
                    && entries.insert(xt, word).is_none()
                {
                    xt = link;
                }
            }
        } else {
            let stored = log::committed(self.flash).filter_map(|record| record.entry_xt());
            entries.extend(stored.filter_map(|xt| Some((xt, self.entry(xt)?.0))));
        }
        let mut words: Vec<Word> = entries.into_values().collect();
        // RAM grows up and the log grows down.
        words.sort_by_key(|word| {
            (
                word.place,
                Reverse(if word.place == Place::Ram {
                    word.code.start
                } else {
                    0
                }),
            )
        });
        words.extend(self.kernel_words());
        let by_address = words
            .iter()
            .enumerate()
            .map(|(i, word)| (word.code.start, i))
            .collect();
        Dictionary { words, by_address }
    }

    /// What `word` holds, if it is a value of any width.
    pub fn value(&self, word: &Word) -> Option<Value> {
        let read = |address: u32| {
            let first = self.cell(address)?;
            let second = || self.cell(address.checked_add(4)?);
            match word.kind? {
                Kind::Value => Some(i64::from(first as i32)),
                Kind::TwoValue => Some(i64::from(first) << 32 | i64::from(second()?)),
                Kind::FloatValue => Some(i64::from(second()?) << 32 | i64::from(first)),
                _ => None,
            }
        };
        let address = self.cell(word.code.end)?;
        let current = read(address).filter(|_| self.is_ready());
        Some(Value {
            address,
            current,
            initial: read(word.code.end + 4)?,
        })
    }

    /// The address of the data behind a value, variable, buffer, deferred or created word.
    pub fn data_address(&self, word: &Word) -> Option<u32> {
        match word.kind? {
            Kind::Created => self.cell(word.code.end + 8),
            kind if kind == Kind::Variable || kind.initialised_cells() > 0 => {
                self.cell(word.code.end)
            }
            _ => None,
        }
    }

    /// The word with this xt, and its link.
    fn entry(&self, xt: u32) -> Option<(Word, u32)> {
        let code = xt.checked_sub(1).filter(|code| code % 4 == 0)?;
        let header_address = code.checked_sub(Header::SIZE)?;
        let header = Header::decode(self.bytes_from(header_address).first_chunk()?)?;
        let length = u32::from(header.name_length);
        let name = self.bytes(header_address.checked_sub(length)?, length)?;
        let word = Word {
            name: String::from_utf8_lossy(name).into(),
            kind: Some(header.kind),
            place: if code >= RAM {
                Place::Ram
            } else {
                Place::Flash
            },
            code: code..code + header.code_length,
            description: String::new(),
        };
        Some((word, header.link))
    }

    fn kernel_words(&self) -> impl Iterator<Item = Word> {
        let address = self.descriptor(offset_of!(Descriptor, declarations));
        let length = self.descriptor(offset_of!(Descriptor, declarations_length));
        let lines = self
            .bytes(address, length)
            .unwrap_or_default()
            .split(|&byte| byte == b'\n');
        (0..layout::SLOT_COUNT)
            .zip(lines)
            .filter_map(|(slot, line)| {
                let (name, description) = str::from_utf8(line).ok()?.split_once(' ')?;
                let start = layout::slot_xt(slot) - 1;
                Some(Word {
                    name: name.into(),
                    kind: None,
                    place: Place::Kernel,
                    code: start..start + layout::SLOT_BYTES,
                    description: description.into(),
                })
            })
    }
}
