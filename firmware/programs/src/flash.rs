//! The ROM's flash routines, and the XIP cache.

use rp2040_hal::rom_data;

use crate::{Board, say};

const FLASH: usize = 0x1000_0000;
const SECTOR: usize = 0x4_0000;

fn stored(offset: usize) -> [u8; 2] {
    // SAFETY: the address is in flash, and XIP is on.
    unsafe { ((FLASH + offset) as *const [u8; 2]).read_volatile() }
}

struct Routines {
    before: [unsafe extern "C" fn(); 2],
    erase: unsafe extern "C" fn(u32, usize, u32, u8),
    program: unsafe extern "C" fn(u32, *const u8, usize),
    after: [unsafe extern "C" fn(); 2],
}

/// Programs a page, or with none erases the sector.
#[inline(never)]
#[unsafe(link_section = ".data.in_ram")]
fn write(rom: &Routines, page: Option<&[u8; 256]>) {
    // SAFETY: this runs from RAM with no interrupt enabled, and the sector lies above the image.
    unsafe {
        rom.before[0]();
        rom.before[1]();
        match page {
            Some(page) => (rom.program)(SECTOR as u32, page.as_ptr(), page.len()),
            None => (rom.erase)(SECTOR as u32, 4096, 1 << 16, 0xD8),
        }
        rom.after[0]();
        rom.after[1]();
    }
}

pub fn flash() {
    let rom = Routines {
        before: [
            rom_data::connect_internal_flash::ptr(),
            rom_data::flash_exit_xip::ptr(),
        ],
        erase: rom_data::flash_range_erase::ptr(),
        program: rom_data::flash_range_program::ptr(),
        after: [
            rom_data::flash_flush_cache::ptr(),
            rom_data::flash_enter_cmd_xip::ptr(),
        ],
    };
    say!("found {:02x?}", stored(SECTOR));
    for byte in core::hint::black_box([None, Some(0x3C), Some(0x0F)]) {
        write(&rom, byte.map(|byte| [byte; 256]).as_ref());
        say!("now {:02x?}", stored(SECTOR + 255));
    }
}

/// Times two passes over 8 KiB of flash.
pub fn cache(Board { timer, .. }: Board) {
    for _ in 0..2 {
        let start = timer.get_counter();
        (0..8192)
            .step_by(8)
            .for_each(|offset| _ = stored(SECTOR + offset));
        say!("{}", (timer.get_counter() - start).to_micros());
    }
}
