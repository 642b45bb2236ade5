//! The execute-in-place controller (2.6.3): its cache's timing, and its streaming FIFO.

use super::{Block, Reading};
use crate::registers::{Registers, Write, registers, when};
use crate::world::{Context, World};

registers! {
    CTRL = 0x00 => stored(EN | ERR_BADWRITE, 0xB);
    FLUSH = 0x04 => LIVE;
    STAT = 0x08 => LIVE;
    CTR_HIT = 0x0C => LIVE;
    CTR_ACC = 0x10 => LIVE;
    STREAM_ADDR = 0x14 => stored(0, 0xFFFF_FFFC);
    STREAM_CTR = 0x18 => stored(0, 0x3F_FFFF);
    pub(crate) STREAM_FIFO = 0x1C => LIVE;
}

const EN: u32 = 1 << 0;
const ERR_BADWRITE: u32 = 1 << 1;
const POWER_DOWN: u32 = 1 << 3;
const FLUSH_READY: u32 = 1 << 0;
const FIFO_EMPTY: u32 = 1 << 1;
const FIFO_FULL: u32 = 1 << 2;

const NOALLOC: u32 = 1 << 24;
const NOCACHE: u32 = 1 << 25;
pub(crate) const OFFSET_MASK: u32 = 0xFF_FFFF;
const LINE_BYTES: u32 = 8;
const SETS: u32 = 1024;
const NO_TAG: u16 = u16::MAX;

#[derive(Clone, Hash)]
pub(crate) struct Xip {
    registers: Stored,
    /// The tags of each set's two ways, the more recently used first. Empty unless timed.
    sets: Vec<[u16; 2]>,
    hits: u32,
    accesses: u32,
    /// The word at `STREAM_ADDR`. The stream is as fast as its reader.
    streamed: u32,
}

/// The set and the tag of an address.
fn locate(address: u32) -> (usize, u16) {
    let line = (address & OFFSET_MASK) / LINE_BYTES;
    ((line % SETS) as usize, (line / SETS) as u16)
}

impl Xip {
    pub fn new(timed: bool) -> Self {
        let sets = vec![[NO_TAG; 2]; when(timed, SETS) as usize];
        Self {
            registers: Registers::new(&LAYOUT),
            sets,
            hits: 0,
            accesses: 0,
            streamed: 0,
        }
    }

    pub fn is_timed(&self) -> bool {
        !self.sets.is_empty()
    }

    pub fn is_caching(&self) -> bool {
        self.registers.has(CTRL, EN)
    }

    /// While the cache is off but powered, its memory serves as SRAM.
    pub fn is_sram(&self) -> bool {
        !self.registers.has(CTRL, EN | POWER_DOWN)
    }

    /// Whether a write to flash through this alias is a bus error.
    pub fn faults_write(&self, address: u32) -> bool {
        self.registers.has(CTRL, ERR_BADWRITE) && address & (NOALLOC | NOCACHE) != 0
    }

    /// Looks an address up in a timed cache, and gives how many bytes must come from flash.
    pub fn look_up(&mut self, address: u32) -> u32 {
        self.accesses = self.accesses.saturating_add(1);
        if !self.is_caching() {
            return 4;
        }
        let hit = address & NOCACHE == 0 && self.would_miss(address).is_none();
        if !hit && address & NOALLOC != 0 {
            return 4;
        }
        self.load(address);
        self.hits = self.hits.saturating_add(hit.into());
        when(!hit, LINE_BYTES)
    }

    /// How many bytes a cached read of this address would fetch, unless it is a hit.
    pub fn would_miss(&self, address: u32) -> Option<u32> {
        let (index, tag) = locate(address);
        (!self.sets.get(index)?.contains(&tag)).then_some(LINE_BYTES)
    }

    /// Makes a line the latest of its set, without counting a read.
    pub fn load(&mut self, address: u32) {
        let (index, tag) = locate(address);
        if let Some(set) = self.sets.get_mut(index).filter(|set| set[0] != tag) {
            *set = [tag, set[0]];
        }
    }

    pub fn count(&mut self, accesses: u64, hits: u64) {
        for (counter, more) in [(&mut self.accesses, accesses), (&mut self.hits, hits)] {
            *counter = counter.saturating_add(more.try_into().unwrap_or(u32::MAX));
        }
    }

    /// A store to flash drops the line that holds its address.
    pub fn evict(&mut self, address: u32) {
        let (index, tag) = locate(address);
        if let Some(set) = self.sets.get_mut(index).filter(|set| set.contains(&tag)) {
            *set = [set[usize::from(set[0] == tag)], NO_TAG];
        }
    }

    /// Whether [`Self::store`] is all that a write does.
    #[inline]
    pub fn is_quiet_write(&self, offset: u32) -> bool {
        matches!(offset, CTRL | FLUSH) && !self.is_timed()
    }

    #[inline]
    pub fn store(&mut self, offset: u32, write: Write) {
        self.registers.store(offset, write);
        if self.registers.has(CTRL, POWER_DOWN) {
            self.registers[CTRL] &= !EN;
        }
    }

    fn prefetch(&mut self, context: &Context) {
        let flash = context.cpu.flash();
        let offset = (self.registers[STREAM_ADDR] & OFFSET_MASK) as usize % flash.len();
        self.streamed = flash[offset..]
            .first_chunk()
            .copied()
            .map_or(0, u32::from_le_bytes);
    }
}

impl Block for Xip {
    fn registers(&self) -> &Registers {
        &self.registers
    }

    fn peek(&self, offset: u32, _: &World) -> u32 {
        let left = self.registers[STREAM_CTR];
        match offset {
            STAT => FLUSH_READY | when(left == 0, FIFO_EMPTY) | when(left >= 2, FIFO_FULL),
            CTR_HIT => self.hits,
            CTR_ACC => self.accesses,
            STREAM_FIFO => when(left > 0, self.streamed),
            _ => self.registers[offset],
        }
    }

    fn reading(&self, offset: u32) -> Reading {
        if matches!(offset, STREAM_FIFO | CTR_HIT | CTR_ACC) {
            Reading::Acting
        } else {
            Reading::Steady
        }
    }

    fn after_read(&mut self, offset: u32, context: &mut Context) {
        if offset != STREAM_FIFO && !self.is_timed() {
            context.warn("the XIP cache's counters stay at zero unless the board models the cache");
        } else if offset == STREAM_FIFO && self.registers[STREAM_CTR] > 0 {
            self.registers[STREAM_CTR] -= 1;
            self.registers[STREAM_ADDR] = self.registers[STREAM_ADDR].wrapping_add(4);
            self.prefetch(context);
        }
    }

    fn write(&mut self, offset: u32, write: Write, context: &mut Context) {
        self.store(offset, write);
        match offset {
            FLUSH if write.strobes(1) => self.sets.fill([NO_TAG; 2]),
            CTR_HIT => self.hits = 0,
            CTR_ACC => self.accesses = 0,
            STREAM_ADDR | STREAM_CTR => self.prefetch(context),
            _ => {}
        }
    }

    fn requests(&self) -> u32 {
        (self.registers[STREAM_CTR] > 0).into()
    }
}
