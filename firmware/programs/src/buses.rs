//! The second UART, SPI and I2C.

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use embedded_hal::i2c::I2c;
use embedded_hal::spi::{MODE_0, SpiBus};
use rp2040_hal::fugit::RateExtU32;
use rp2040_hal::gpio::{FunctionSpi, PinState};
use rp2040_hal::pac::interrupt;
use rp2040_hal::uart::UartPeripheral;
use rp2040_hal::{Clock, I2C, Spi};

use crate::{Board, chip, enable, say, serial_format, sleep_until};

static RECEIVED: AtomicU32 = AtomicU32::new(0);

#[interrupt]
fn UART1_IRQ() {
    let uart = chip().UART1;
    let cause = if uart.uartmis().read().rtmis().bit() {
        "time-out"
    } else {
        "level"
    };
    let (mut count, mut last) = (0, 0);
    while !uart.uartfr().read().rxfe().bit() {
        (count, last) = (count + 1, uart.uartdr().read().data().bits());
    }
    say!("{cause}: {count} bytes up to {}", last as char);
    RECEIVED.store(RECEIVED.load(Relaxed) + count, Relaxed);
}

/// Sends twenty bytes from GPIO 4 to GPIO 5, and takes them by interrupt.
pub fn uart(
    Board {
        mut chip,
        pins,
        clocks,
        ..
    }: Board,
) {
    let uart = UartPeripheral::new(
        chip.UART1,
        (pins.gpio4.into_function(), pins.gpio5.into_function()),
        &mut chip.RESETS,
    );
    let mut uart = uart
        .enable(serial_format(), clocks.peripheral_clock.freq())
        .unwrap();
    uart.set_rx_watermark(rp2040_hal::uart::FifoWatermark::Bytes16);
    uart.enable_rx_interrupt();
    enable(interrupt::UART1_IRQ);
    uart.write_full_blocking(b"abcdefghijklmnopqrst");
    sleep_until(|| RECEIVED.load(Relaxed) == 20);
}

/// Reads a flash chip on GPIO 16 to 19, and programs four bytes of it.
pub fn spi(
    Board {
        mut chip,
        pins,
        clocks,
        ..
    }: Board,
) {
    let wires = (
        pins.gpio19.into_function::<FunctionSpi>(),
        pins.gpio16.into_function::<FunctionSpi>(),
        pins.gpio18.into_function::<FunctionSpi>(),
    );
    let mut spi = Spi::<_, _, _, 8>::new(chip.SPI0, wires).init(
        &mut chip.RESETS,
        clocks.peripheral_clock.freq(),
        8.MHz(),
        MODE_0,
    );
    let mut select = pins.gpio17.into_push_pull_output_in_state(PinState::High);
    let mut command = |sent: &[u8]| {
        let mut reply = [0; 4];
        select.set_low().unwrap();
        spi.write(sent).unwrap();
        if matches!(sent[0], 0x9F | 0x03 | 0x05) {
            spi.read(&mut reply).unwrap();
        }
        select.set_high().unwrap();
        reply
    };
    say!("id {:02x?}", &command(&[0x9F])[..3]);
    say!("before {:02x?}", command(&[0x03, 0, 0x10, 0]));
    command(&[0x06]);
    command(&[0x02, 0, 0x10, 0, 0x12, 0x34, 0x00, 0x78]);
    while command(&[0x05])[0] & 1 != 0 {}
    say!("after {:02x?}", command(&[0x03, 0, 0x10, 0]));
}

/// Scans the bus on GPIO 4 and 5, then counts one up in an EEPROM at 0x50.
pub fn i2c(
    Board {
        mut chip,
        pins,
        clocks,
        mut timer,
        ..
    }: Board,
) {
    let (sda, scl) = (pins.gpio4.reconfigure(), pins.gpio5.reconfigure());
    let mut i2c = I2C::i2c0(
        chip.I2C0,
        sda,
        scl,
        400.kHz(),
        &mut chip.RESETS,
        &clocks.system_clock,
    );
    for address in 0x08..0x78u8 {
        if i2c.read(address, &mut [0]).is_ok() {
            say!("found {address:#04x}");
        }
    }
    let mut bytes = [0; 2];
    i2c.write_read(0x50u8, &[0x01, 0x20], &mut bytes).unwrap();
    say!("before {bytes:02x?}");
    // The HAL's read returns before its stop, which its next write would take for its own.
    timer.delay_us(100);
    i2c.write(0x50u8, &[0x01, 0x20, bytes[0].wrapping_add(1), 0xA5])
        .unwrap();
    let start = timer.get_counter();
    while i2c.read(0x50u8, &mut [0]).is_err() {}
    let busy = timer.get_counter() - start;
    i2c.write_read(0x50u8, &[0x01, 0x20], &mut bytes).unwrap();
    say!("after {bytes:02x?}, busy for {} ms", busy.to_millis());
}
