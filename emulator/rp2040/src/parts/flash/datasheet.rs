//! The W25Q16JV's commands, status bits and typical times.

use crate::time::{MICROSECOND, MILLISECOND, Picos, SECOND};

pub(super) const WRITE_STATUS_1: u8 = 0x01;
pub(super) const PAGE_PROGRAM: u8 = 0x02;
pub(crate) const READ: u8 = 0x03;
pub(super) const WRITE_DISABLE: u8 = 0x04;
pub(super) const READ_STATUS_1: u8 = 0x05;
pub(super) const WRITE_ENABLE: u8 = 0x06;
pub(super) const FAST_READ: u8 = 0x0B;
pub(super) const WRITE_STATUS_3: u8 = 0x11;
pub(super) const READ_STATUS_3: u8 = 0x15;
pub(super) const SECTOR_ERASE: u8 = 0x20;
pub(super) const WRITE_STATUS_2: u8 = 0x31;
pub(super) const QUAD_PAGE_PROGRAM: u8 = 0x32;
pub(super) const READ_STATUS_2: u8 = 0x35;
pub(super) const READ_DUAL_OUTPUT: u8 = 0x3B;
pub(super) const READ_UNIQUE_ID: u8 = 0x4B;
pub(super) const VOLATILE_WRITE_ENABLE: u8 = 0x50;
pub(super) const BLOCK_ERASE_32K: u8 = 0x52;
pub(super) const CHIP_ERASE_ALTERNATE: u8 = 0x60;
pub(super) const ENABLE_RESET: u8 = 0x66;
pub(super) const READ_QUAD_OUTPUT: u8 = 0x6B;
pub(super) const READ_DEVICE_ID: u8 = 0x90;
pub(super) const RESET: u8 = 0x99;
pub(super) const READ_JEDEC_ID: u8 = 0x9F;
pub(super) const RELEASE_POWER_DOWN: u8 = 0xAB;
pub(super) const POWER_DOWN: u8 = 0xB9;
pub(super) const READ_DUAL_IO: u8 = 0xBB;
pub(super) const CHIP_ERASE: u8 = 0xC7;
pub(super) const BLOCK_ERASE_64K: u8 = 0xD8;
pub(super) const READ_QUAD_IO: u8 = 0xEB;
/// No command. Drivers send this and zero to leave continuous read mode.
pub(super) const NOTHING: u8 = 0xFF;

pub(super) const BUSY: u8 = 1 << 0;
pub(super) const WEL: u8 = 1 << 1;
pub(super) const BLOCK_PROTECT: u8 = 0x1C;
pub(super) const QE: u8 = 1 << 1;
pub(super) const FACTORY_STATUS: [u8; 3] = [0, QE, 0x60];
pub(super) const WRITABLE_STATUS: [u8; 3] = [0xFC, 0x43, 0x64];
pub(super) const MODE_MASK: u8 = 0x30;
pub(super) const MODE_CONTINUE: u8 = 0x20;

pub(super) const WINBOND: u8 = 0xEF;
pub(super) const MEMORY_TYPE: u8 = 0x40;
/// A command and a 24-bit address.
pub(super) const HEADER: u32 = 4;

pub(super) const FIRST_BYTE_TIME: Picos = 30 * MICROSECOND;
pub(super) const PAGE_TIME: Picos = 400 * MICROSECOND;
pub(super) const STATUS_TIME: Picos = 10 * MILLISECOND;
pub(super) const SECTOR_TIME: Picos = 45 * MILLISECOND;
pub(super) const BLOCK_32K_TIME: Picos = 120 * MILLISECOND;
pub(super) const BLOCK_64K_TIME: Picos = 150 * MILLISECOND;
pub(super) const CHIP_TIME_PER_MIB: Picos = 5 * SECOND / 2;

/// How many bytes of a read command come before its data, or `None` for other commands.
pub(super) fn read_header(command: u8) -> Option<u32> {
    match command {
        READ => Some(HEADER),
        FAST_READ | READ_DUAL_OUTPUT | READ_QUAD_OUTPUT | READ_DUAL_IO => Some(HEADER + 1),
        READ_QUAD_IO => Some(HEADER + 3),
        _ => None,
    }
}
