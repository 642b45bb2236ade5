//! What programming and erasing do to a flash chip's cells, when whole and when cut short.

use std::collections::BTreeMap;
use std::sync::Arc;

use armv6m_emu::Cpu;

use crate::random::Random;
use crate::{FLASH_BASE, FLASH_SECTOR, FlashOperation, FlashOperationKind};

pub(super) const PAGE: u32 = 256;
const ERASED: [u8; FLASH_SECTOR as usize] = [0xFF; FLASH_SECTOR as usize];
/// A sector first reads as all ones somewhere between this much of its erase and the end.
const EARLIEST_BLANK: f64 = 0.4;
/// The share of bits in a half-erased sector that fall to zero when their byte is programmed.
const WEAK_BITS: f64 = 1.0 / 16.0;

/// Where a chip's bytes are kept.
pub(crate) trait Cells {
    fn byte(&self, offset: u32) -> u8;

    /// Replaces bytes within one sector.
    fn replace(&mut self, offset: u32, bytes: &[u8]);
}

/// The boot flash's bytes are the processor's, which executes them in place.
impl Cells for Cpu {
    fn byte(&self, offset: u32) -> u8 {
        self.flash()[offset as usize]
    }

    fn replace(&mut self, offset: u32, bytes: &[u8]) {
        self.write_memory(FLASH_BASE + offset, bytes)
            .expect("the offset lies within the chip");
    }
}

/// The sectors that have been written, shared between snapshots.
#[derive(Clone, Default, Hash)]
pub(crate) struct Sectors(Arc<BTreeMap<u32, Arc<[u8; FLASH_SECTOR as usize]>>>);

impl Cells for Sectors {
    fn byte(&self, offset: u32) -> u8 {
        self.0
            .get(&(offset / FLASH_SECTOR))
            .map_or(0xFF, |sector| sector[(offset % FLASH_SECTOR) as usize])
    }

    fn replace(&mut self, offset: u32, bytes: &[u8]) {
        let sectors = Arc::make_mut(&mut self.0);
        if bytes == ERASED {
            sectors.remove(&(offset / FLASH_SECTOR));
        } else {
            let sector = sectors
                .entry(offset / FLASH_SECTOR)
                .or_insert_with(|| Arc::new(ERASED));
            Arc::make_mut(sector)[(offset % FLASH_SECTOR) as usize..][..bytes.len()]
                .copy_from_slice(bytes);
        }
    }
}

/// The condition of the cells, which reading them does not show.
#[derive(Clone, Hash)]
pub(super) struct Array {
    pub wear: Arc<Vec<u32>>,
    pub changes: u64,
    /// Sectors whose last erase was cut short, with the seed that picks their weak bits.
    weak: BTreeMap<u32, u64>,
}

fn sectors(offset: u32, length: u32) -> std::ops::Range<u32> {
    offset / FLASH_SECTOR..(offset + length) / FLASH_SECTOR
}

impl Array {
    pub fn new(size: u32) -> Self {
        Self {
            wear: Arc::new(vec![0; (size / FLASH_SECTOR) as usize]),
            changes: 0,
            weak: BTreeMap::new(),
        }
    }

    pub fn count_erase(&mut self, offset: u32, length: u32) {
        let wear = Arc::make_mut(&mut self.wear);
        for sector in sectors(offset, length) {
            wear[sector as usize] = wear[sector as usize].saturating_add(1);
        }
    }

    pub fn complete(&mut self, operation: FlashOperation, data: &[u8], cells: &mut impl Cells) {
        self.changes += 1;
        match operation.kind {
            FlashOperationKind::Program => self.program(operation.offset, data, || 0, cells),
            FlashOperationKind::Erase => {
                for sector in sectors(operation.offset, operation.length) {
                    self.weak.remove(&sector);
                    cells.replace(sector * FLASH_SECTOR, &ERASED);
                }
            }
        }
    }

    pub fn tear(
        &mut self,
        operation: FlashOperation,
        data: &[u8],
        progress: f64,
        random: &mut Random,
        cells: &mut impl Cells,
    ) {
        if progress >= 1.0 {
            return self.complete(operation, data, cells);
        }
        if progress <= 0.0 || progress.is_nan() {
            return;
        }
        self.changes += 1;
        match operation.kind {
            FlashOperationKind::Program => {
                self.program(operation.offset, data, || !random.bits(progress), cells)
            }
            FlashOperationKind::Erase => {
                for sector in sectors(operation.offset, operation.length) {
                    self.half_erase(sector, progress, random, cells);
                }
            }
        }
    }

    /// Clears the bits that are zero in `data`, but for those that `spared` gives for each byte.
    fn program(
        &self,
        offset: u32,
        data: &[u8],
        mut spared: impl FnMut() -> u8,
        cells: &mut impl Cells,
    ) {
        let weakness = self.weak.get(&(offset / FLASH_SECTOR));
        let (before_wrap, wrapped) = data.split_at(data.len().min((PAGE - offset % PAGE) as usize));
        for (start, data) in [(offset, before_wrap), (offset - offset % PAGE, wrapped)] {
            let mut bytes = [0; PAGE as usize];
            for ((at, new), byte) in (start..).zip(data).zip(&mut bytes) {
                let weak =
                    weakness.map_or(0, |seed| Random::new(seed ^ u64::from(at)).bits(WEAK_BITS));
                let wanted = if *new == 0xFF { 0xFF } else { new & !weak };
                *byte = cells.byte(at) & (wanted | spared());
            }
            if !data.is_empty() {
                cells.replace(start, &bytes[..data.len()]);
            }
        }
    }

    fn half_erase(
        &mut self,
        sector: u32,
        progress: f64,
        random: &mut Random,
        cells: &mut impl Cells,
    ) {
        let blank_at = EARLIEST_BLANK + (1.0 - EARLIEST_BLANK) * random.fraction();
        let start = sector * FLASH_SECTOR;
        let mut bytes = ERASED;
        if progress < blank_at {
            for (at, byte) in (start..).zip(&mut bytes) {
                *byte = cells.byte(at);
                if *byte != 0xFF {
                    *byte |= random.bits(progress / blank_at);
                }
            }
        }
        cells.replace(start, &bytes);
        self.weak.insert(sector, random.next());
    }
}
