//! Keeps translations: finds them, links them, and retires them when their source changes.

use std::collections::BTreeMap;
use std::ops::Range;

use super::executable::{CodeBuffer, Entry, Refused, Section};
use super::links::{Links, slot};
use super::trace::{Head, Trace};
use super::x64::{self, Runtime, TABLE_SLOTS, TableSlot};
use crate::Cpu;
use crate::memory::{Memory, trap};

/// When either of these runs out, everything is dropped and translated afresh.
const CODE_BYTES: usize = 16 << 20;
const TARGETS: usize = 1 << 16;
/// No trace needs more than this share of either.
const RESERVE: usize = 128;
/// The heat at which a trace is translated.
const HOT: i32 = 40 * Visit::Jump as i32;
/// Each time code is replaced, its address waits twice as long, up to this many times.
const MOST_DOUBLINGS: u8 = 9;
/// Translations are indexed by the lines of this many bytes that they depend on.
const LINE: u32 = 256;

/// How an address was reached, and the heat that this adds.
#[derive(Clone, Copy)]
pub(super) enum Visit {
    /// By a jump or an exception, or after a register access. The same places come again and again.
    Jump = 16,
    /// A slice has begun or ended there, or an interrupt has returned. That can be at any
    /// instruction, and few are worth a trace.
    Chance = 1,
}

struct Translation {
    trace: Trace,
    /// What its sources held, one after another.
    bytes: Vec<u8>,
    code: usize,
    /// False once a source has changed. The code is kept in case the change is undone.
    live: bool,
}

/// An address that is translated or jumped to.
#[derive(Default)]
struct Target {
    translation: Option<Translation>,
    replacements: u8,
}

pub(crate) struct Cache {
    buffer: CodeBuffer,
    runtime: Runtime,
    /// Finds the code for a computed jump. Each address has one slot, which others share.
    table: Box<[TableSlot]>,
    heat: Box<[i32]>,
    links: Links,
    /// By link number.
    targets: Vec<Target>,
    lines: BTreeMap<u32, Vec<usize>>,
    pub(super) translations: u64,
}

fn lines_of(range: &Range<u32>) -> Range<u32> {
    range.start / LINE..range.end.div_ceil(LINE)
}

fn source_bytes<'a>(trace: &'a Trace, memory: &'a Memory) -> impl Iterator<Item = &'a [u8]> {
    let bytes = |source: &Range<u32>| memory.get(source.start, source.len());
    trace.sources.iter().filter_map(bytes)
}

impl Translation {
    fn is_unchanged(&self, memory: &Memory) -> bool {
        source_bytes(&self.trace, memory)
            .try_fold(&self.bytes[..], |rest, bytes| rest.strip_prefix(bytes))
            .is_some()
    }

    fn depends_on(&self, range: &Range<u32>) -> bool {
        self.live
            && self
                .trace
                .sources
                .iter()
                .any(|source| source.start < range.end && range.start < source.end)
    }
}

impl Cache {
    pub(super) fn new() -> Result<Self, Refused> {
        let mut buffer = CodeBuffer::new(CODE_BYTES)?;
        let mut table = vec![[0; 2]; TABLE_SLOTS].into_boxed_slice();
        table[0] = x64::EMPTY_SLOT;
        let (code, runtime) = Runtime::assemble(
            buffer.end(Section::Common),
            table.as_ptr().expose_provenance(),
        );
        buffer.append(Section::Common, &code)?;
        let links = Links::new(TARGETS, &runtime);
        let heat = vec![0; TABLE_SLOTS].into();
        Ok(Self {
            buffer,
            runtime,
            table,
            heat,
            links,
            targets: Vec::new(),
            lines: BTreeMap::new(),
            translations: 0,
        })
    }

    #[inline]
    pub(super) fn lookup(&self, pc: u32) -> Option<Entry> {
        let [tag, code] = self.table[slot(Head::whole(pc))];
        (tag == (pc | 1) as usize).then(|| Entry::new(&self.runtime, code))
    }

    /// Counts a visit, and tells whether the address is now hot.
    #[inline]
    pub(super) fn warm(&mut self, head: Head, visit: Visit) -> bool {
        let heat = &mut self.heat[slot(head)];
        *heat = HOT.min(*heat + visit as i32);
        *heat == HOT
    }

    /// Gives back its slot to a translation that has lost it, or that has been retired and is right
    /// again, and returns the trace.
    pub(super) fn reinstate(&mut self, head: Head, cpu: &mut Cpu) -> Option<&Trace> {
        let number = self.links.known_number(head)?;
        let translation = self.targets.get_mut(number)?.translation.as_mut()?;
        if !translation.live {
            if !translation.is_unchanged(&cpu.memory) || !cpu.may_run(&translation.trace) {
                return None;
            }
            for source in &translation.trace.sources {
                cpu.memory.set_traps(source, trap::CODE);
            }
            translation.live = true;
        }
        self.links
            .point(&mut self.table, (number, head), Some(translation.code));
        Some(&translation.trace)
    }

    /// Whether code that was translated for this address has changed since.
    pub(super) fn has_been_replaced(&self, head: Head) -> bool {
        let target = self
            .links
            .known_number(head)
            .and_then(|number| self.targets.get(number));
        target.is_some_and(|target| target.replacements != 0)
    }

    /// Translates a hot trace, or drops its old translation and waits.
    pub(super) fn admit(&mut self, trace: Trace, memory: &mut Memory) -> Result<(), Refused> {
        let head = trace.head;
        if trace.steps.is_empty() {
            self.heat[slot(head)] = -HOT * 16;
            return Ok(());
        }
        if self.buffer.free() < CODE_BYTES / RESERVE
            || TARGETS - self.links.count() < TARGETS / RESERVE
        {
            *self = Self {
                translations: self.translations,
                ..Self::new()?
            };
        }
        let number = self.links.number(head);
        self.targets
            .resize_with(self.links.count(), Target::default);
        let target = &mut self.targets[number];
        let code = match target.translation.take() {
            Some(replaced) => {
                for line in replaced.trace.sources.iter().flat_map(lines_of) {
                    self.lines
                        .entry(line)
                        .or_default()
                        .retain(|&other| other != number);
                }
                self.heat[slot(head)] = HOT - (HOT << target.replacements);
                target.replacements = MOST_DOUBLINGS.min(target.replacements + 1);
                return Ok(());
            }
            None => {
                for line in trace.sources.iter().flat_map(lines_of) {
                    let dependents = self.lines.entry(line).or_default();
                    if dependents.last() != Some(&number) {
                        dependents.push(number);
                    }
                }
                self.translations += 1;
                let bases = [Section::Common, Section::Rare].map(|each| self.buffer.end(each));
                let (code, common_bytes) =
                    x64::translate(&trace, bases, &self.runtime, memory, &mut self.links);
                let (common, rare) = code.split_at(common_bytes);
                self.buffer.append(Section::Rare, rare)?;
                self.buffer.append(Section::Common, common)?
            }
        };
        for source in &trace.sources {
            memory.set_traps(source, trap::CODE);
        }
        target.translation = Some(Translation {
            bytes: source_bytes(&trace, memory).flatten().copied().collect(),
            trace,
            code,
            live: true,
        });
        self.links
            .point(&mut self.table, (number, head), Some(code));
        Ok(())
    }

    /// Retires what depends on `range`, and tells whether anything did. Its code stays mapped,
    /// because it may be what is running.
    pub(super) fn invalidate(&mut self, range: &Range<u32>, memory: &mut Memory) -> bool {
        let words = range.start & !3..range.end.saturating_add(3) & !3;
        let (mut retired_any, mut shares_a_word, mut shares_a_line) = (false, false, false);
        for &number in self
            .lines
            .range(lines_of(range))
            .flat_map(|(_, dependents)| dependents)
        {
            let live = self.targets[number].translation.as_mut();
            let Some(translation) = live.filter(|translation| translation.live) else {
                continue;
            };
            if translation.depends_on(range) {
                let head = translation.trace.head;
                translation.live = false;
                self.links.point(&mut self.table, (number, head), None);
                // The next visit looks whether it has come back, as RAM's code does at each boot.
                self.heat[slot(head)] = HOT - 1;
                retired_any = true;
            }
            shares_a_word |= translation.depends_on(&words);
            shares_a_line |= translation.live;
        }
        // The other words of retired code keep their marks until they or their neighbours are written.
        let unused = if shares_a_word {
            range.start.next_multiple_of(4)..range.end & !3
        } else if shares_a_line {
            words
        } else {
            let lines = lines_of(range);
            lines.start * LINE..lines.end.saturating_mul(LINE)
        };
        memory.clear_traps(&unused, trap::CODE);
        retired_any
    }
}
