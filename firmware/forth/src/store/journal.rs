//! Makes an erase all or nothing.
//!
//! An erase that is cut short leaves sectors that hold garbage, or that read as blank and are not
//! fit to program. So the intent is recorded first, and each boot carries out any that it finds.
//! The journal's own sector is erased afresh before each use, whatever it reads as.

use core::ops::Range;

use zeptoemu_abi::layout::{FLASH, FLASH_DATA, JOURNAL, SECTOR};
use zeptoemu_abi::log::CRC;

use super::program_cells;
use crate::Flash;

/// Two ranges, and then their checksum.
const CELLS: usize = 5;

pub fn erase(flash: &mut dyn Flash, [first, second]: [Range<u32>; 2]) {
    let bounds = [first.start, first.end, second.start, second.end];
    flash.erase(JOURNAL..JOURNAL + SECTOR);
    program_cells(
        flash,
        JOURNAL,
        &[
            first.start,
            first.end,
            second.start,
            second.end,
            checksum(bounds),
        ],
    );
    finish(flash);
}

pub fn finish(flash: &mut dyn Flash) {
    let (cells, _) = flash.bytes()[(JOURNAL - FLASH) as usize..].as_chunks();
    let [bounds @ .., stored]: [u32; CELLS] =
        core::array::from_fn(|index| u32::from_le_bytes(cells[index]));
    if checksum(bounds) != stored {
        return;
    }
    let end = FLASH + flash.bytes().len() as u32;
    for range in [bounds[0]..bounds[1], bounds[2]..bounds[3]] {
        if FLASH_DATA <= range.start && range.end <= end {
            flash.erase(range);
        }
    }
    program_cells(flash, JOURNAL, &[0; CELLS]);
}

fn checksum(bounds: [u32; 4]) -> u32 {
    CRC.checksum(bounds.map(u32::to_le_bytes).as_flattened())
}
