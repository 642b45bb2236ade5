//! One image of small `rp2040-hal` programs. It reads a program's name from UART0, runs it, and
//! prints `done`. The programs only print what they see: the tests in `emulator/rp2040` judge it.

#![no_std]
#![no_main]

mod analog;
mod buses;
mod cores;
mod dma;
mod flash;
mod pins;
mod pio;
mod time;
mod usb;

use rp2040_hal::clocks::{Clock, ClocksManager, init_clocks_and_plls};
use rp2040_hal::fugit::RateExtU32;
use rp2040_hal::uart::{DataBits, StopBits, UartConfig, UartPeripheral};
use rp2040_hal::{Sio, Timer, Watchdog, gpio, pac};

#[unsafe(link_section = ".boot2")]
#[used]
static BOOT2: [u8; 256] = rp2040_boot2::BOOT_LOADER_W25Q080;

const CRYSTAL_HZ: u32 = 12_000_000;

/// What every program starts with.
struct Board {
    chip: pac::Peripherals,
    clocks: ClocksManager,
    pins: gpio::Pins,
    timer: Timer,
    watchdog: Watchdog,
}

struct Console;

impl core::fmt::Write for Console {
    fn write_str(&mut self, text: &str) -> core::fmt::Result {
        let uart = chip().UART0;
        for byte in text.bytes() {
            while uart.uartfr().read().txff().bit() {}
            // SAFETY: any byte can be sent.
            uart.uartdr().write(|w| unsafe { w.data().bits(byte) });
        }
        Ok(())
    }
}

macro_rules! say {
    ($($format:tt)*) => {{
        use core::fmt::Write;
        let _ = writeln!($crate::Console, $($format)*);
    }};
}
pub(crate) use say;

fn chip() -> pac::Peripherals {
    // SAFETY: one program runs, and it shares no block with its interrupt handlers at once.
    unsafe { pac::Peripherals::steal() }
}

fn enable(interrupt: pac::Interrupt) {
    // SAFETY: no program has a critical section that masks single interrupts.
    unsafe { pac::NVIC::unmask(interrupt) }
}

/// Sleeps until an interrupt handler has made the condition true.
fn sleep_until(condition: impl Fn() -> bool) {
    while !cortex_m::interrupt::free(|_| condition() || (cortex_m::asm::wfi(), false).1) {}
}

fn serial_format() -> UartConfig {
    UartConfig::new(115_200.Hz(), DataBits::Eight, None, StopBits::One)
}

#[rp2040_hal::entry]
fn main() -> ! {
    let mut own = chip();
    let mut watchdog = Watchdog::new(own.WATCHDOG);
    let clocks = init_clocks_and_plls(
        CRYSTAL_HZ,
        own.XOSC,
        own.CLOCKS,
        own.PLL_SYS,
        own.PLL_USB,
        &mut own.RESETS,
        &mut watchdog,
    )
    .unwrap();
    let timer = Timer::new(own.TIMER, &mut own.RESETS, &clocks);
    let pins = gpio::Pins::new(
        own.IO_BANK0,
        own.PADS_BANK0,
        Sio::new(own.SIO).gpio_bank0,
        &mut own.RESETS,
    );

    // SAFETY: no program uses GPIO 0 or 1.
    let (tx, rx) = unsafe { (core::ptr::read(&pins.gpio0), core::ptr::read(&pins.gpio1)) };
    let uart = UartPeripheral::new(
        own.UART0,
        (tx.into_function(), rx.into_function()),
        &mut own.RESETS,
    );
    let uart = uart
        .enable(serial_format(), clocks.peripheral_clock.freq())
        .unwrap();
    let mut name = [0; 16];
    let length = name.iter_mut().position(|byte| {
        uart.read_full_blocking(core::slice::from_mut(byte))
            .unwrap();
        *byte == b'\n'
    });

    let board = Board {
        chip: chip(),
        clocks,
        pins,
        timer,
        watchdog,
    };
    match &name[..length.unwrap_or(0)] {
        b"adc" => analog::adc(board),
        b"pwm" => analog::pwm(board),
        b"uart" => buses::uart(board),
        b"spi" => buses::spi(board),
        b"i2c" => buses::i2c(board),
        b"multicore" => cores::multicore(board),
        b"arithmetic" => cores::arithmetic(board),
        b"dma" => dma::dma(board),
        b"flash" => flash::flash(),
        b"cache" => flash::cache(board),
        b"gpio" => pins::gpio(board),
        b"pio" => pio::pio(board),
        b"timer" => time::timer(board),
        b"watchdog" => time::watchdog(board),
        b"rtc" => time::rtc(board),
        b"usb" => usb::usb(board),
        _ => say!("no such program"),
    }
    say!("done");
    loop {
        cortex_m::asm::wfi();
    }
}

#[panic_handler]
fn panic(info: &core::panic::PanicInfo) -> ! {
    say!("panic: {}", info.message());
    cortex_m::asm::udf()
}
