//! A boot ROM for the RP2040, written from its datasheet (section 2.8): the boot sequence, the
//! launch of core 1, and the function and data tables. It has no USB drive.

#![no_std]
#![no_main]

mod boot;
mod flash;
mod float;
mod hardware;
mod helpers;

core::arch::global_asm!(include_str!("tables.s"), include_str!("start.s"));

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    hardware::halt()
}
