//! Flash access with plain serial commands (2.8.3.1.3).

use crate::hardware::{self, RESET_IO_QSPI, RESET_PADS_QSPI, XIP_CTRL, XIP_FLUSH, qspi_control};
use crate::hardware::{
    SSI_BAUDR, SSI_CTRLR0, SSI_CTRLR1, SSI_DR0, SSI_RXFLR, SSI_SER, SSI_SPI_CTRLR0, SSI_SSIENR,
};

const PAGE_PROGRAM: u8 = 0x02;
const READ: u8 = 0x03;
const READ_STATUS: u8 = 0x05;
const WRITE_ENABLE: u8 = 0x06;
const SECTOR_ERASE: u8 = 0x20;
const BUSY: u8 = 1 << 0;
const PAGE: usize = 256;
const SECTOR: u32 = 4096;

const CHIP_SELECT: usize = 1;
const AUTOMATIC: u32 = 0;
const FORCE_LOW: u32 = 2 << 8;
const FORCE_HIGH: u32 = 3 << 8;
const CLOCK_DIVISOR: u32 = 6;
const BYTE_FRAMES: u32 = 7 << 16;
const WORD_READS: u32 = 31 << 16 | 3 << 8;
/// Command 03h in eight bits, then an address of six nibbles.
const SERIAL_XIP: u32 = (READ as u32) << 24 | 2 << 8 | 6 << 2;
const CACHE_ENABLE: u32 = 1 << 0;

fn exchange(byte: u8) -> u8 {
    SSI_DR0.write(byte.into());
    while SSI_RXFLR.read() == 0 {}
    SSI_DR0.read() as u8
}

fn begin(command: u8) {
    qspi_control(CHIP_SELECT).write(FORCE_LOW);
    exchange(command);
}

fn begin_at(command: u8, offset: u32) {
    begin(command);
    for shift in [16, 8, 0] {
        exchange((offset >> shift) as u8);
    }
}

fn end() {
    qspi_control(CHIP_SELECT).write(FORCE_HIGH);
}

pub fn wait_until_ready() {
    begin(READ_STATUS);
    // All ones is no chip at all.
    while matches!(exchange(0), status @ ..=0xFE if status & BUSY != 0) {}
    end();
}

pub fn read(offset: u32, bytes: &mut [u8]) {
    begin_at(READ, offset);
    bytes.fill_with(|| exchange(0));
    end();
}

fn write(command: u8, offset: u32, data: &[u8]) {
    begin(WRITE_ENABLE);
    end();
    begin_at(command, offset);
    for &byte in data {
        exchange(byte);
    }
    end();
    wait_until_ready();
}

#[unsafe(no_mangle)]
pub extern "C" fn connect_internal_flash() {
    hardware::restart(RESET_IO_QSPI | RESET_PADS_QSPI);
    (0..6).for_each(|pin| qspi_control(pin).write(AUTOMATIC));
}

#[unsafe(no_mangle)]
pub extern "C" fn flash_exit_xip() {
    SSI_SSIENR.write(0);
    SSI_BAUDR.write(CLOCK_DIVISOR);
    SSI_CTRLR0.write(BYTE_FRAMES);
    SSI_SER.write(1);
    SSI_SSIENR.write(1);
    // Sixteen clocks of ones end continuous read mode, dual or quad.
    begin(0xFF);
    exchange(0xFF);
    end();
    qspi_control(CHIP_SELECT).write(AUTOMATIC);
}

#[unsafe(no_mangle)]
extern "C" fn flash_range_erase(mut offset: u32, count: u32, block_size: u32, block_command: u8) {
    let end = offset + count;
    while offset < end {
        let whole_block =
            block_size != 0 && offset & (block_size - 1) == 0 && end - offset >= block_size;
        write(
            if whole_block {
                block_command
            } else {
                SECTOR_ERASE
            },
            offset,
            &[],
        );
        offset += if whole_block { block_size } else { SECTOR };
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn flash_range_program(offset: u32, data: *const [u8; PAGE], count: usize) {
    for page in 0..count.div_ceil(PAGE) {
        // SAFETY: the caller gives whole pages.
        write(PAGE_PROGRAM, offset + (page * PAGE) as u32, unsafe {
            &*data.add(page)
        });
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn flash_flush_cache() {
    XIP_FLUSH.write(1);
    // The read waits for the flush.
    XIP_FLUSH.read();
    XIP_CTRL.set(CACHE_ENABLE);
    qspi_control(CHIP_SELECT).write(AUTOMATIC);
}

#[unsafe(no_mangle)]
extern "C" fn flash_enter_cmd_xip() {
    SSI_SSIENR.write(0);
    SSI_CTRLR0.write(WORD_READS);
    SSI_CTRLR1.write(0);
    SSI_SPI_CTRLR0.write(SERIAL_XIP);
    SSI_SSIENR.write(1);
}
