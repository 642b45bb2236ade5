//! ROM, flash and RAM, laid out so that both engines can reach them without asking anyone.

pub(crate) mod areas;
mod guards;
mod image;
pub(crate) mod lines;
mod loan;
mod view;

use std::cell::RefCell;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use areas::Areas;
pub(crate) use guards::{Guards, KnownGuards};
pub(crate) use image::Image;
use image::{Baseline, PAGE};
pub(crate) use loan::Loan;
pub(crate) use view::{View, Window};

use crate::{Config, Size};

/// Peripherals start here in the default memory map.
pub(crate) const END_OF_MEMORIES: u32 = 0x4000_0000;

/// Each word of RAM has a byte of these bits, which send an access down the slow path.
pub(crate) mod trap {
    /// A read may be forbidden or watched.
    pub(crate) const READ: u8 = 1;
    /// A write may be forbidden or watched.
    pub(crate) const WRITE: u8 = 2;
    /// The word has been translated.
    pub(crate) const CODE: u8 = 4;
    /// The bus has put off a read or a write of the word.
    pub(crate) const LENT: u8 = 8;
    /// The bus has put off a write of the word.
    pub(crate) const OWED: u8 = 16;
    /// The cores run apart, and the present one has yet to claim the word.
    pub(crate) const UNCLAIMED_READ: u8 = 32;
    pub(crate) const UNCLAIMED_WRITE: u8 = 64;
    /// The other core has claimed it. This bit alone stops no access.
    pub(crate) const TAKEN: u8 = 128;
    pub(crate) const LOAD: u8 = READ | OWED | UNCLAIMED_READ;
    pub(crate) const STORE: u8 = WRITE | CODE | LENT | UNCLAIMED_WRITE;
}

/// A range of addresses that does not lie within ROM, flash or RAM.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NotMemory {
    /// Its first address.
    pub address: u32,
    /// Its length in bytes.
    pub length: usize,
}

impl fmt::Display for NotMemory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} bytes at {:#010x} do not fit in ROM, flash or RAM",
            self.length, self.address
        )
    }
}

impl std::error::Error for NotMemory {}

/// A range of guest addresses, and where its bytes are in the arena.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub start: u32,
    pub len: u32,
    pub offset: usize,
}

impl Span {
    pub(crate) fn addresses(&self) -> Range<u32> {
        self.start..self.start + self.len
    }

    #[inline(always)]
    pub(crate) fn locate(&self, address: u32) -> Option<usize> {
        let from_start = address.wrapping_sub(self.start);
        (from_start < self.len).then(|| self.offset + from_start as usize)
    }

    /// The part that lies within `range`.
    pub(crate) fn clip(&self, range: &Range<u32>) -> Self {
        let Range { start, end } = self.addresses();
        let (first, last) = (range.start.clamp(start, end), range.end.clamp(start, end));
        Self {
            start: first,
            len: last.saturating_sub(first),
            offset: self.offset + (first - start) as usize,
        }
    }

    #[inline]
    fn offsets(&self) -> Range<usize> {
        self.offset..self.offset + self.len as usize
    }
}

/// From the first byte in which two slices differ to the last. They must differ.
fn changed_part(old: &[u8], new: &[u8]) -> Range<usize> {
    const STRIDE: usize = 32;
    let same = |(old, new): &(&[u8; STRIDE], &[u8; STRIDE])| old == new;
    let differs = |&at: &usize| old[at] != new[at];
    let (from_start, from_end) = (
        old.as_chunks().0.iter().zip(new.as_chunks().0),
        old.as_rchunks().1.iter().zip(new.as_rchunks().1).rev(),
    );
    let mut unsure = STRIDE * from_start.take_while(same).count()
        ..old.len() - STRIDE * from_end.take_while(same).count();
    let first = unsure.find(differs).unwrap_or(0);
    first..unsure.rfind(differs).unwrap_or(first) + 1
}

pub(crate) struct Memory {
    /// The trap bytes, then RAM, ROM, flash and the call trace's ring. It is never resized.
    pub arena: Box<[u8]>,
    pub ram: Span,
    pub rom: Span,
    pub flash: Span,
    pub flash_direct: bool,
    /// The start of flash that can be read with no further check. It may be empty.
    pub open_flash: Span,
    /// How many bytes at the start of flash and of ROM have no guard on reads.
    pub unguarded_flash: u32,
    pub unguarded_rom: u32,
    /// All of ROM has a guard on fetches. Its translations check this and are kept meanwhile,
    /// since a guard against null pointers is lifted for each call into ROM.
    pub rom_shut: bool,
    pub guards: Arc<Guards>,
    pub areas: Areas,
    baseline: RefCell<Baseline>,
}

impl Memory {
    pub(crate) fn new(config: &Config) -> Self {
        // The spare trap bytes stop a run of words that starts in RAM and leaves it.
        let words = config.ram.len() / 4;
        let traps = (words + 16).next_multiple_of(PAGE);
        let mut end = traps;
        let [ram, rom, flash] = [&config.ram, &config.rom, &config.flash].map(|range| {
            let aligned = [range.start, range.end]
                .iter()
                .all(|&edge| (edge as usize).is_multiple_of(PAGE));
            assert!(
                aligned && range.end <= END_OF_MEMORIES,
                "unusable memory range {range:#x?}"
            );
            end += range.len();
            Span {
                start: range.start,
                len: range.len() as u32,
                offset: end - range.len(),
            }
        });
        for (a, b) in [(ram, rom), (ram, flash), (rom, flash)] {
            assert!(a.clip(&b.addresses()).len == 0, "memories overlap");
        }
        let mut arena = vec![0; end + crate::calls::RING_BYTES].into_boxed_slice();
        arena[words..traps].fill(trap::READ | trap::WRITE);
        arena[flash.offsets()].fill(0xff);
        let baseline = RefCell::new(Baseline::new(ram, rom, flash));
        Self {
            arena,
            ram,
            rom,
            flash,
            flash_direct: true,
            open_flash: flash,
            unguarded_flash: flash.len,
            unguarded_rom: rom.len,
            rom_shut: false,
            guards: Arc::default(),
            areas: Areas::new([ram, rom, flash], &Guards::default()),
            baseline,
        }
    }

    pub(crate) fn call_ring(&self) -> usize {
        self.flash.offsets().end
    }

    #[inline]
    pub(crate) fn bytes_of(&self, span: Span) -> &[u8] {
        &self.arena[span.offsets()]
    }

    fn span(&self, address: u32, length: usize) -> Option<Span> {
        let range = address..address.checked_add(length.try_into().ok()?)?;
        let whole = |part: &Span| part.addresses() == range;
        [self.ram, self.flash, self.rom]
            .iter()
            .map(|memory| memory.clip(&range))
            .find(whole)
    }

    pub(crate) fn get(&self, address: u32, length: usize) -> Option<&[u8]> {
        self.span(address, length).map(|span| self.bytes_of(span))
    }

    /// The memory from which the processor reads `address` without the bus.
    pub(crate) fn direct(&self, address: u32) -> Option<Span> {
        let flash = if self.flash_direct {
            self.flash
        } else {
            Span::default()
        };
        [self.ram, flash, self.rom]
            .into_iter()
            .find(|span| span.locate(address).is_some())
    }

    pub(crate) fn read_direct(&self, address: u32, size: Size) -> Option<u32> {
        Some(self.read_at(self.direct(address)?.locate(address)?, size))
    }

    /// Reads at an aligned offset.
    #[inline(always)]
    pub(crate) fn read_at(&self, offset: usize, size: Size) -> u32 {
        match size {
            Size::Byte => self.arena[offset].into(),
            Size::Half => u16::from_le_bytes(self.arena.as_chunks().0[offset / 2]).into(),
            Size::Word => u32::from_le_bytes(self.arena.as_chunks().0[offset / 4]),
        }
    }

    /// The trap bytes of the words of RAM that `range` touches.
    pub(crate) fn traps(&mut self, range: &Range<u32>) -> &mut [u8] {
        let part = self.ram.clip(range);
        let first = (part.start - self.ram.start) as usize;
        let end = if part.len == 0 {
            first / 4
        } else {
            (first + part.len as usize).div_ceil(4)
        };
        &mut self.arena[first / 4..end]
    }

    /// The trap byte for an address; none outside RAM.
    #[inline]
    pub(crate) fn traps_at(&self, address: u32) -> u8 {
        let in_ram = self.ram.locate(address);
        in_ram.map_or(0, |offset| self.arena[(offset - self.ram.offset) / 4])
    }

    /// The words from an aligned address on, if all are in RAM and none has one of `traps`.
    #[inline]
    pub(crate) fn open_words<const N: usize>(
        &mut self,
        address: u32,
        traps: u8,
    ) -> Option<&mut [[u8; 4]; N]> {
        let first = address.wrapping_sub(self.ram.start) as usize / 4;
        let (marks, ram) = self.arena.split_at_mut(self.ram.offset);
        let words = ram[..self.ram.len as usize].as_chunks_mut().0;
        let words = words.get_mut(first..)?.first_chunk_mut()?;
        let marked = marks[first..][..N].iter().fold(0, |all, bits| all | bits);
        (marked & traps == 0).then_some(words)
    }

    pub(crate) fn set_traps(&mut self, range: &Range<u32>, bits: u8) {
        self.traps(range).iter_mut().for_each(|byte| *byte |= bits);
    }

    pub(crate) fn clear_traps(&mut self, range: &Range<u32>, bits: u8) {
        self.traps(range).iter_mut().for_each(|byte| *byte &= !bits);
    }

    /// Writes to any memory, and adds the ranges whose translations may now be wrong to `stale`.
    pub(crate) fn write(
        &mut self,
        address: u32,
        bytes: &[u8],
        stale: &mut Vec<Range<u32>>,
    ) -> Result<(), NotMemory> {
        let span = self.span(address, bytes.len()).ok_or(NotMemory {
            address,
            length: bytes.len(),
        })?;
        self.baseline.get_mut().touch(span.offsets());
        // By pages, so that only those with code in them are searched for changes to it.
        for (page, start) in bytes.chunks(PAGE).zip((address..).step_by(PAGE)) {
            self.overwrite(span.clip(&(start..start + page.len() as u32)), page, stale);
        }
        Ok(())
    }

    pub(crate) fn fill_ram(&mut self, fill: impl FnOnce(&mut [u8]), stale: &mut Vec<Range<u32>>) {
        for start in self.ram.addresses().step_by(PAGE) {
            let page = self.ram.clip(&(start..start + PAGE as u32));
            if self.has_code(page) {
                stale.push(page.addresses());
            }
        }
        fill(&mut self.arena[self.ram.offsets()]);
    }

    fn overwrite(&mut self, span: Span, bytes: &[u8], stale: &mut Vec<Range<u32>>) {
        if self.bytes_of(span) == bytes {
            return;
        }
        let in_ram = self.ram.locate(span.start).is_some();
        if !in_ram {
            let changed = changed_part(self.bytes_of(span), bytes);
            stale.push(span.start + changed.start as u32..span.start + changed.end as u32);
        } else if self.has_code(span) {
            self.find_changed_code(span, bytes, stale);
        }
        self.arena[span.offsets()].copy_from_slice(bytes);
    }

    fn has_code(&mut self, span: Span) -> bool {
        // With no early exit, this is vectorised.
        let traps = self
            .traps(&span.addresses())
            .iter()
            .fold(0, |all, bits| all | bits);
        traps & trap::CODE != 0
    }

    fn find_changed_code(&self, span: Span, bytes: &[u8], stale: &mut Vec<Range<u32>>) {
        let changed = changed_part(self.bytes_of(span), bytes);
        let pairs = self.bytes_of(span).iter().zip(bytes);
        for (address, (old, new)) in span
            .addresses()
            .zip(pairs)
            .take(changed.end)
            .skip(changed.start)
        {
            if old != new && self.traps_at(address) & trap::CODE != 0 {
                match stale.last_mut() {
                    Some(last) if (last.end..last.end + 4).contains(&address) => {
                        last.end = address + 1
                    }
                    _ => stale.push(address..address + 1),
                }
            }
        }
    }

    pub(crate) fn set_flash_direct(&mut self, direct: bool) {
        self.flash_direct = direct;
        self.open_flash.len = if direct { self.unguarded_flash } else { 0 };
    }

    /// Replaces the guards, and returns the old ones.
    pub(crate) fn set_guards(&mut self, guards: Arc<Guards>) -> Arc<Guards> {
        let old = self.guards.clone();
        for (bit, before, after) in [
            (trap::READ, &old.read, &guards.read),
            (trap::WRITE, &old.write, &guards.write),
        ] {
            for range in before.iter() {
                self.clear_traps(range, bit);
            }
            for range in after.iter() {
                self.set_traps(range, bit);
            }
        }
        [self.unguarded_flash, self.unguarded_rom] = [self.flash, self.rom].map(|span| {
            let gap = guards.read.gap_around(span.start);
            span.clip(&gap.unwrap_or(0..0)).len
        });
        self.areas = Areas::new([self.ram, self.rom, self.flash], &guards);
        let covers_rom = |range| self.rom.clip(range) == self.rom;
        self.rom_shut = guards.fetch.iter().any(covers_rom);
        self.guards = guards;
        self.set_flash_direct(self.flash_direct);
        old
    }
}
