//! GPIO pulls and interrupts.

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use embedded_hal::digital::{InputPin, StatefulOutputPin};
use rp2040_hal::gpio::Interrupt::EdgeLow;
use rp2040_hal::pac::interrupt;

use crate::{Board, chip, enable, say, sleep_until};

static PRESSES: AtomicU32 = AtomicU32::new(0);

#[interrupt]
fn IO_IRQ_BANK0() {
    chip()
        .IO_BANK0
        .intr(1)
        .write(|w| w.gpio7_edge_low().clear_bit_by_one());
    PRESSES.store(PRESSES.load(Relaxed) + 1, Relaxed);
}

/// Toggles the LED at each of three presses of a button on GPIO 15.
pub fn gpio(Board { pins, .. }: Board) {
    let (mut button, mut unused) = (
        pins.gpio15.into_pull_up_input(),
        pins.gpio14.into_pull_down_input(),
    );
    let mut led = pins.gpio25.into_push_pull_output();
    button.set_interrupt_enabled(EdgeLow, true);
    enable(interrupt::IO_IRQ_BANK0);
    say!(
        "pulled up {:?}, down {:?}",
        button.is_high().unwrap(),
        unused.is_high().unwrap()
    );
    for press in 1..=3 {
        sleep_until(|| PRESSES.load(Relaxed) == press);
        led.toggle().unwrap();
        say!("press {press}");
    }
}
