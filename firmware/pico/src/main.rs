//! The Forth firmware for the Raspberry Pi Pico: start-up and drivers.
#![no_std]
#![no_main]

mod clocks;
mod cpu;
mod fault;
mod flash;
mod gate;
mod gpio;
mod guards;
mod image;
mod reset;
mod timer;
mod uart;

use core::arch::asm;
use core::mem::MaybeUninit;

use rp2040_hal::pac;
use zeptoemu_abi::layout::{RETURN_STACK, STATE};
use zeptoemu_abi::state::State;
use zeptoemu_forth::{Board, Forth, PinSetting, Target};

/// `CONTROL.SPSEL`
const USE_PROCESS_STACK: u32 = 2;

static mut FORTH: MaybeUninit<Forth> = MaybeUninit::uninit();

#[cortex_m_rt::entry]
fn main() -> ! {
    state().ready.set(0);
    // SAFETY: the return stack is reserved for this, and nothing on the old stack is used again.
    unsafe {
        asm!(
            "msr psp, {top}",
            "msr control, {control}",
            "isb",
            "bl {run}",
            top = in(reg) RETURN_STACK.end,
            control = in(reg) USE_PROCESS_STACK,
            run = sym run,
            options(noreturn),
        )
    }
}

extern "C" fn run() -> ! {
    start().run()
}

/// Where the fault handler resumes, on an empty return stack, when no gate is left to unwind to.
extern "C" fn salvage() -> ! {
    let forth = &raw mut FORTH;
    // SAFETY: it has booted, and every frame that borrowed it is gone.
    unsafe { (*forth).assume_init_mut() }.salvage()
}

/// Not inlined, so that what it builds on the return stack is gone before Forth needs that.
#[inline(never)]
fn start() -> &'static mut Forth {
    static mut CHIP: MaybeUninit<flash::Chip> = MaybeUninit::uninit();

    let mut resets = peripherals().RESETS;
    let frequency = clocks::start(&mut resets);
    timer::start(&resets);
    gpio::start(&resets);
    uart::start(&mut resets, frequency);
    let (chip, forth) = (&raw mut CHIP, &raw mut FORTH);
    // SAFETY: this runs once, and nothing else uses the two statics until it has.
    let (chip, forth) = unsafe { (&mut *chip, &mut *forth) };
    let forth = forth.write(Forth::new(&Pico, chip.write(flash::Chip::probe())));
    guards::start();
    forth
}

/// Each driver keeps to its own blocks.
#[inline(always)]
fn peripherals() -> pac::Peripherals {
    // SAFETY: one core runs, and a driver that shares a block with its handler masks interrupts.
    unsafe { pac::Peripherals::steal() }
}

fn state() -> &'static State {
    // SAFETY: the memory map reserves this address, and any bits are a valid `State`.
    unsafe { &*(STATE as *const State) }
}

/// A bug in the kernel becomes a fault, and so an exception at the prompt.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    // SAFETY: the fault handler does not come back here.
    unsafe { asm!("udf #255", options(noreturn)) }
}

struct Pico;

impl Board for Pico {
    fn call(&self, forth: &mut Forth, target: Target) -> i32 {
        gate::call(forth, target)
    }

    fn send(&self, byte: u8) {
        uart::send(byte);
    }

    fn flush(&self) {
        uart::flush();
    }

    fn receive(&self) -> u8 {
        uart::receive()
    }

    fn can_receive(&self) -> bool {
        uart::can_receive()
    }

    fn now(&self) -> u64 {
        timer::now()
    }

    fn sleep_until(&self, time: u64) {
        timer::sleep_until(time);
    }

    fn set_pin(&self, pin: u8, setting: PinSetting) {
        gpio::set(pin.into(), setting);
    }

    fn pin_inputs(&self) -> u32 {
        gpio::inputs()
    }

    fn pin_outputs(&self) -> u32 {
        gpio::outputs()
    }

    fn set_starting_up(&self, running: bool) {
        reset::set_starting_up(running);
    }

    fn start_up_was_interrupted(&self) -> bool {
        reset::take_interrupted_start_up()
    }

    fn reboot(&self) -> ! {
        reset::reboot()
    }
}
