//! Raspberry Pi's own example programs, wired as their comments ask.

use std::path::Path;

use rp2040::{Config, Machine, Part, Stop, Until};

use crate::bench::{Drive, EEPROM, SPI_FLASH, ms, pico, with_image};

/// `path` is within a build of pico-examples for the Pico, without its `.bin`.
fn machine(config: &Config, path: &str) -> Machine {
    let build = std::env::var("PICO_EXAMPLES_BUILD").unwrap();
    let file = Path::new(&build).join(path).with_extension("bin");
    with_image(
        config,
        &std::fs::read(&file).unwrap_or_else(|error| panic!("{}: {error}", file.display())),
    )
}

/// The texts must come in this order. Examples end in a `bkpt`, so a lockup is no failure.
#[track_caller]
fn expect(machine: &mut Machine, time: u64, texts: &[&str]) {
    let end = Until::Time(machine.time() + ms(time));
    while machine.run(end) != Stop::Reached {}
    let output = String::from_utf8_lossy(&machine.take_output()).replace('\r', "");
    let rest = texts.iter().try_fold(&output[..], |rest, text| {
        rest.split_once(text).map(|halves| halves.1).ok_or(text)
    });
    assert!(rest.is_ok(), "{rest:?} in {output:?}");
    assert!(
        !["ERROR", "PANIC", "Nope", "mismatch", "Mismatch"]
            .iter()
            .any(|word| output.contains(word)),
        "{output}"
    );
}

macro_rules! examples {
    ($($name:ident in $folder:literal $(with [$($part:expr),*])? for $time:literal: $($text:expr),+;)*) => {$(
        #[test]
        #[ignore = "needs PICO_EXAMPLES_BUILD, a build folder of pico-examples"]
        #[allow(non_snake_case)]
        fn $name() {
            let mut machine = machine(&pico(&[$($($part),*)?]), concat!($folder, "/", stringify!($name)));
            expect(&mut machine, $time, &[$($text),+]);
            assert_eq!(machine.warnings(), [""; 0]);
        }
    )*};
}

const BLANK: &str = "ff ff ff ff ff ff ff ff";
const COUNTING: &str = "00 01 02 03 04 05 06 07";

examples! {
    hello_uart in "uart/hello_uart" for 100: "AB Hello, UART!";
    hello_usb in "hello_world/usb" for 2500: "Hello, world!\nHello, world!\n";
    flash_program in "flash/program" for 1000: "Erasing", BLANK, "Programming successful!";
    flash_ssi_dma in "flash/ssi_dma" for 500: "Data check ok";
    flash_xip_stream in "flash/xip_stream" for 2000: "Data check OK";
    hello_multicore in "multicore/hello_multicore" for 100: "gone well on core 0!", "gone well on core 1!";
    multicore_runner in "multicore/multicore_runner" for 100: "Factorial 10 is 3628800", "Fibonacci 10 is 55";
    hello_timer in "timer/hello_timer" for 13_000: "fired!", "Repeat at 25", "cancelled... 1", "cancelled... 1", "Done";
    hello_watchdog in "watchdog/hello_watchdog" for 500: "Clean boot", "Updating watchdog 4", "Rebooted by Watchdog!";
    hello_divider in "divider" for 200: "123456/-321 = -384 remainder 192", "123456/321 = 384 remainder 192", "inner 123 / 7 = 17", "outer divide 123456 / -321 = -384";
    hello_interp in "interp/hello_interp" for 1000: "9\n18\n27\n", "Masking:", "Nibble 7: 10000000", "Nibble 2: fffffb00", "Clamp:", "1024\t255";
    narrow_io_write in "system/narrow_io_write" for 200: "ef be ad de: ef be ad de", "0xa5a5a5a5: 0xa5a5a5a5", "0xf00df00d: 0xf00df00d";
    hello_48MHz in "clocks/hello_48MHz" for 200: "clk_sys  = 125000kHz", "clk_sys  = 48000kHz", "Hello, 48MHz";
    hello_resus in "clocks/hello_resus" for 200: "Resus event fired";
    hello_dma in "dma/hello_dma" for 100: "Hello, world! (from DMA)";
    dma_control_blocks in "dma/control_blocks" for 100: "Transferring one word at a time.", "DMA finished.";
    sniff_crc in "dma/sniff_crc" for 100: "CRC32 check is good";
    pio_addition in "pio/addition" for 100: "33 + 43 = 76";
    pio_uart_rx in "pio/uart_rx" with [Part::Jumper(3, 4)] for 100: "Hello, world from PIO! (Plus 2 UARTs and 2 cores, for complex reasons)";
    pio_uart_dma in "pio/uart_dma" with [Part::Jumper(4, 5)] for 500: "Test passed";
    pio_spi_loopback in "pio/spi" for 500: "CPHA = 0, CPOL = 0", "OK", "CPHA = 1, CPOL = 1", "OK";
    pio_spi_flash in "pio/spi" with [SPI_FLASH] for 1000: "After erase:", BLANK, "After program:", COUNTING, "Erase again:", BLANK;
    pio_manchester_encoding in "pio/manchester_encoding" with [Part::Jumper(2, 3)] for 100: "00000000\n0ff0a55a\n12345678\n";
    pwm_measure_duty_cycle in "pwm/measure_duty_cycle" with [Part::Jumper(2, 5)] for 300: "10.0%, measured input duty cycle = 10.0%", "90.0%, measured input duty cycle = 89.9%";
    rtc_alarm in "rtc/rtc_alarm" for 6000: "Alarm Fired At Wednesday 13 January 11:20:05 2020";
    spi_dma in "spi/spi_dma" for 200: "All good";
    spi_flash in "spi/spi_flash" with [SPI_FLASH] for 1000: "After erase:", BLANK, "After program:", COUNTING, "Erase again:", BLANK;
    i2c_bus_scan in "i2c/bus_scan" with [EEPROM] for 300: "\n40 .  .  .", "\n50 @  .  .", "Done.";
    slave_mem_i2c in "i2c/slave_mem_i2c" with [Part::Jumper(4, 6), Part::Jumper(5, 7)] for 200: "Read  at 0x00: 'Hello'", "Read  at 0x05: ', I2C slave! - 0x00'";
}

#[test]
#[ignore = "needs PICO_EXAMPLES_BUILD, a build folder of pico-examples"]
fn hello_adc() {
    let mut machine = machine(&pico(&[]), "adc/hello_adc/hello_adc");
    machine.set_analog_input(0, 1.65);
    expect(
        &mut machine,
        100,
        &["Raw value: 0x800, voltage: 1.650000 V"],
    );
}

#[test]
#[ignore = "needs PICO_EXAMPLES_BUILD, a build folder of pico-examples"]
fn hello_gpio_irq() {
    let mut machine = machine(&pico(&[]), "gpio/hello_gpio_irq/hello_gpio_irq");
    expect(&mut machine, 100, &["Hello GPIO IRQ"]);
    for (level, text) in [(true, "GPIO 2 EDGE_RISE"), (false, "GPIO 2 EDGE_FALL")] {
        machine.drive_pin(2, Some(level));
        expect(&mut machine, 10, &[text]);
    }
}

#[test]
#[ignore = "needs PICO_EXAMPLES_BUILD, a build folder of pico-examples"]
fn flash_cache_perfctr() {
    let mut config = pico(&[]);
    config.xip_cache = true;
    let mut machine = machine(&config, "flash/cache_perfctr/flash_cache_perfctr");
    expect(
        &mut machine,
        500,
        &["fibonacci number: 121393", "Hit/miss check passed"],
    );
}
