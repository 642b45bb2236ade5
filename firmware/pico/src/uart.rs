//! The console on UART0 (datasheet 4.2): GPIO 0 and 1, 115200 baud, 8N1. Waiting is sleeping.

use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize};

use rp2040_hal::fugit::HertzU32;
use rp2040_hal::pac::{self, Interrupt, interrupt};
use zeptoemu_forth::PinSetting;

use crate::{cpu, gpio, peripherals, reset};

const BAUD: u32 = 115_200;
const PINS: [usize; 2] = [0, 1];
const EIGHT_BITS: u8 = 3;
const CTRL_C: u8 = 3;
const RING_SIZE: usize = 1024;

/// Received bytes. The two counts only grow, and wrap.
static RING: [AtomicU8; RING_SIZE] = [const { AtomicU8::new(0) }; RING_SIZE];
static STORED: AtomicUsize = AtomicUsize::new(0);
static TAKEN: AtomicUsize = AtomicUsize::new(0);
static CTRL_C_SEEN: AtomicBool = AtomicBool::new(false);

pub fn start(resets: &mut pac::RESETS, clock: HertzU32) {
    resets.reset().modify(|_, w| w.uart0().clear_bit());
    while resets.reset_done().read().uart0().bit_is_clear() {}
    let uart = peripherals().UART0;
    // The divisor is clock / (16 * baud), in 64ths and rounded.
    let divisor = (clock.to_Hz() * 8 / BAUD).div_ceil(2);
    // SAFETY: each value fits its field.
    unsafe {
        uart.uartibrd().write(|w| w.bits(divisor / 64));
        uart.uartfbrd().write(|w| w.bits(divisor % 64));
        uart.uartlcr_h()
            .write(|w| w.wlen().bits(EIGHT_BITS).fen().set_bit());
    }
    uart.uartcr()
        .write(|w| w.uarten().set_bit().txe().set_bit().rxe().set_bit());
    PINS.into_iter()
        .for_each(|pin| gpio::set(pin, PinSetting::Function(gpio::FUNCTION_UART)));
    serve();
    cpu::enable_interrupt(Interrupt::UART0_IRQ);
}

pub fn send(byte: u8) {
    let uart = peripherals().UART0;
    let has_room = || uart.uartfr().read().txff().bit_is_clear();
    if !has_room() {
        cpu::sleep_until(|| {
            uart.uartimsc().modify(|_, w| w.txim().set_bit());
            has_room()
        });
    }
    // SAFETY: any byte can be sent.
    uart.uartdr().write(|w| unsafe { w.data().bits(byte) });
}

pub fn flush() {
    while peripherals().UART0.uartfr().read().busy().bit_is_set() {}
}

pub fn can_receive() -> bool {
    STORED.load(Relaxed) != TAKEN.load(Relaxed)
}

pub fn receive() -> u8 {
    cpu::sleep_until(can_receive);
    let taken = TAKEN.load(Relaxed);
    let byte = RING[taken % RING_SIZE].load(Relaxed);
    TAKEN.store(taken.wrapping_add(1), Relaxed);
    if STORED.load(Relaxed).wrapping_sub(taken) == RING_SIZE {
        cpu::set_pending(Interrupt::UART0_IRQ, true);
    }
    byte
}

/// Moves received bytes to the ring, and silences the interrupt. It is inlined so that the flash
/// driver can keep up with the console while no handler can run.
#[inline(always)]
pub fn serve() {
    let uart = peripherals().UART0;
    let has_room = || STORED.load(Relaxed).wrapping_sub(TAKEN.load(Relaxed)) < RING_SIZE;
    while has_room() && uart.uartfr().read().rxfe().bit_is_clear() {
        let (byte, stored) = (uart.uartdr().read().data().bits(), STORED.load(Relaxed));
        if byte == CTRL_C {
            CTRL_C_SEEN.store(true, Relaxed);
        }
        RING[stored % RING_SIZE].store(byte, Relaxed);
        STORED.store(stored.wrapping_add(1), Relaxed);
    }
    uart.uartimsc()
        .write(|w| w.rxim().bit(has_room()).rtim().bit(has_room()));
}

#[interrupt]
fn UART0_IRQ() {
    serve();
    if CTRL_C_SEEN.load(Relaxed) {
        reset::interrupt();
    }
}
