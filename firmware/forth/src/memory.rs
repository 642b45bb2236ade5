//! All access to memory by address, and so all that is unsafe in this crate.
//!
//! Forth code may name any address, so none of this is safe in Rust's sense. What holds instead:
//! the chip has one flat address space; an access to nothing, to a stack guard or to read-only
//! flash faults and becomes a Forth exception; and no Rust value lives where Forth code is given
//! addresses. The functions run on the target only.
#![allow(unsafe_code)]

use core::ops::Range;
use core::{ptr, slice};

use zeptoemu_abi::layout::{BUFFERS, STATE};
use zeptoemu_abi::state::State;

use crate::ir::{Op, Width};

/// The longest line that the console takes.
pub const MAX_LINE: u32 = 1024;

/// The console's line.
pub const LINE: Range<u32> = BUFFERS.start..BUFFERS.start + MAX_LINE;
/// A ring for interpreted strings, in which any two fit side by side.
pub const STRINGS: Range<u32> = LINE.end..LINE.end + 3 * MAX_LINE;
/// The counted string of `word`.
pub const WORD: Range<u32> = STRINGS.end..STRINGS.end + 256;
/// Pictured numeric output.
pub const HOLD: Range<u32> = WORD.end..WORD.end + 256;
/// `pad`
pub const PAD: Range<u32> = HOLD.end..BUFFERS.end;

pub fn state() -> &'static State {
    // SAFETY: the memory map reserves this address, any bits are a valid `State`, and its cells
    // allow the writes that Forth code makes behind this reference.
    unsafe { &*(STATE as usize as *const State) }
}

/// `address` must be aligned to `width`.
pub fn read(address: u32, width: Width) -> u32 {
    // SAFETY: see the top of the file.
    unsafe {
        match width {
            Width::Byte => ptr::read_volatile(address as usize as *const u8).into(),
            Width::Half => ptr::read_volatile(address as usize as *const u16).into(),
            Width::Cell => ptr::read_volatile(address as usize as *const u32),
        }
    }
}

/// `address` must be aligned to `width`.
pub fn write(address: u32, width: Width, value: u32) {
    // SAFETY: see the top of the file.
    unsafe {
        match width {
            Width::Byte => ptr::write_volatile(address as usize as *mut u8, value as u8),
            Width::Half => ptr::write_volatile(address as usize as *mut u16, value as u16),
            Width::Cell => ptr::write_volatile(address as usize as *mut u32, value),
        }
    }
}

pub fn cell(address: u32) -> u32 {
    read(address, Width::Cell)
}

pub fn set_cell(address: u32, value: u32) {
    write(address, Width::Cell, value);
}

pub fn byte(address: u32) -> u8 {
    read(address, Width::Byte) as u8
}

pub fn set_byte(address: u32, value: u8) {
    write(address, Width::Byte, value.into());
}

/// The caller must be done with the slice before anything writes there.
pub fn bytes(address: u32, length: u32) -> &'static [u8] {
    // Programs count on getting the address of an empty string back, but no slice can be at 0.
    if address == 0 {
        return &[];
    }
    // SAFETY: see the top of the file.
    unsafe { slice::from_raw_parts(address as usize as *const u8, length as usize) }
}

/// The caller must be done with the slice before anything else reads or writes there.
pub fn bytes_mut(address: u32, length: u32) -> &'static mut [u8] {
    if length == 0 {
        return &mut [];
    }
    // SAFETY: see the top of the file.
    unsafe { slice::from_raw_parts_mut(address as usize as *mut u8, length as usize) }
}

pub fn address_of(bytes: &[u8]) -> u32 {
    bytes.as_ptr() as usize as u32
}

/// Copies `source` to `destination`, which it may overlap.
pub fn copy(source: &[u8], destination: u32) {
    // SAFETY: see the top of the file.
    unsafe {
        ptr::copy(
            source.as_ptr(),
            destination as usize as *mut u8,
            source.len(),
        )
    }
}

/// The `count` ops below `top`, each of which [`set_op`] has written.
pub fn ops(top: u32, count: u16) -> &'static mut [Op] {
    let start = top as usize - usize::from(count) * size_of::<Op>();
    // SAFETY: the dictionary stays out of this part of RAM while a definition is open.
    unsafe { slice::from_raw_parts_mut(start as *mut Op, count.into()) }
}

pub fn set_op(address: u32, op: Op) {
    // SAFETY: as for `ops`.
    unsafe { ptr::write(address as usize as *mut Op, op) }
}
