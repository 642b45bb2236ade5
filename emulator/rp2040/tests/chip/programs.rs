//! Each block, driven by a program built on `rp2040-hal`.

use rp2040::{ConsolePort, EventKind, Machine, Part, ResetCause, Stop, Timing};

use crate::bench::{Drive, EEPROM, SPI_FLASH, choose, ms, pico, us, with_program};

#[track_caller]
fn expect(machine: &mut Machine, lines: &[&str]) {
    let output = machine.listen(ms(6000));
    assert_eq!(
        output.lines().collect::<Vec<_>>(),
        [lines, &["done"]].concat()
    );
    assert_eq!(machine.warnings(), [""; 0]);
}

#[track_caller]
fn check(name: &str, parts: &[Part], lines: &[&str]) {
    expect(&mut with_program(&pico(parts), name), lines);
}

#[test]
fn a_uart_interrupts_at_its_level_and_then_at_its_time_out() {
    check(
        "uart",
        &[Part::Jumper(4, 5)],
        &["level: 16 bytes up to p", "time-out: 4 bytes up to t"],
    );
}

#[test]
fn the_console_takes_ten_bits_a_byte_unless_timing_is_fast() {
    let time_to_print = |timing| {
        let mut config = pico(&[]);
        config.timing = timing;
        let mut machine = with_program(&config, "");
        machine.stops().output = rp2040::ByteSet::of(b"n\n");
        assert_eq!(machine.run_for(ms(100)), Stop::Output);
        let start = machine.time();
        assert_eq!(machine.run_for(ms(100)), Stop::Output);
        assert_eq!(machine.take_output(), b"no such program\n");
        machine.time() - start
    };
    assert_eq!(
        time_to_print(Timing::Real).as_micros(),
        15 * 10 * 1_000_000 / 115_207
    );
    assert!(time_to_print(Timing::Fast) < us(10));
}

#[test]
fn both_cores_count_under_a_spinlock() {
    check("multicore", &[], &["cores 0 and 1 counted 5000"]);
}

#[test]
fn divider_interpolators_and_rom_compute() {
    let lines = [
        "123456 / -321 = -384 rest 192",
        "-7 / 2 = -3 rest -1",
        "-2147483648 / -1 = -2147483648 rest 0",
        "5 / 0 = -1 rest 5",
        "-5 / 0 = 1 rest -5",
        "table [9, 18, 27]",
        "signed field -7",
        "blend 625",
        "clamp [0, 77, 255]",
        "float -3375 1414 9",
    ];
    check("arithmetic", &[], &lines);
}

#[test]
fn the_rom_erases_and_programs_flash_that_outlives_the_power() {
    let mut machine = with_program(&pico(&[]), "flash");
    let writes = ["now [ff, ff]", "now [3c, ff]", "now [0c, ff]"];
    expect(&mut machine, &[&["found [ff, ff]"], &writes[..]].concat());
    machine.power_cycle();
    choose(&mut machine, "flash");
    expect(&mut machine, &[&["found [0c, 0c]"], &writes[..]].concat());
    assert_eq!(machine.wear()[0x3F..=0x41], [0, 2, 0]);
}

#[test]
fn only_a_board_with_the_xip_cache_pays_for_misses() {
    let passes = |xip_cache| {
        let mut config = pico(&[]);
        config.xip_cache = xip_cache;
        let output = with_program(&config, "cache").listen(ms(100));
        output
            .lines()
            .filter_map(|line| line.parse().ok())
            .collect::<Vec<u32>>()
    };
    let (ideal, timed) = (passes(false), passes(true));
    assert!(ideal[0].abs_diff(ideal[1]) <= 1, "{ideal:?}");
    // 1,024 lines of 28 quad clocks each, at half of 125 MHz.
    assert!(
        (timed[0] - ideal[0]).abs_diff(1024 * 28 * 2 / 125) < 20,
        "{timed:?} {ideal:?}"
    );
    assert!(timed[1] - ideal[1] < 20, "{timed:?} {ideal:?}");
}

#[test]
fn alarms_wake_the_core_on_time() {
    check(
        "timer",
        &[],
        &["alarm after 25 tens of us", "alarm after 300000 tens of us"],
    );
}

#[test]
fn a_starved_watchdog_resets_and_keeps_its_scratch_until_the_power_goes() {
    let mut machine = with_program(&pico(&[]), "watchdog");
    machine.stops().reset = true;
    assert_eq!(machine.run_for(ms(100)), Stop::Reset(ResetCause::Watchdog));
    assert_eq!(machine.take_output(), b"timed out false, scratch 0\n");
    let boots: Vec<_> = machine
        .take_events()
        .into_iter()
        .map(|event| event.kind)
        .collect();
    assert_eq!(
        boots,
        [ResetCause::PowerOn, ResetCause::Watchdog].map(EventKind::Boot)
    );
    choose(&mut machine, "watchdog");
    expect(&mut machine, &["timed out true, scratch 3"]);
    machine.power_cycle();
    choose(&mut machine, "watchdog");
    assert_eq!(machine.listen(ms(20)), "timed out false, scratch 0\n");
}

#[test]
fn the_real_time_clock_wakes_on_a_leap_day() {
    check("rtc", &[], &["Thursday 2024-02-29 00:00:03 after 5 s"]);
}

#[test]
fn a_button_interrupts_and_the_led_follows() {
    let mut machine = with_program(&pico(&[]), "gpio");
    assert_eq!(machine.listen(ms(50)), "pulled up true, down false\n");
    for (press, lit) in [(1, true), (2, false)] {
        machine.drive_pin(15, Some(false));
        assert_eq!(machine.listen(ms(5)), format!("press {press}\n"));
        machine.drive_pin(15, None);
        assert_eq!(machine.listen(ms(5)), "");
        let led = machine.pin(25);
        assert_eq!((led.high, led.output, led.function), (lit, true, "SIO"));
    }
}

#[test]
fn the_dma_copies_chains_wraps_and_sniffs() {
    let crc = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(b"ringringri");
    let ring = format!("ringringri in 10 tenths of a ms, CRC {crc:08x}");
    let lines = [
        "copied [11, 22, 33]",
        "heard a sentence that is longer than a FIFO, in two",
        &ring,
    ];
    check("dma", &[Part::Jumper(4, 5)], &lines);
}

#[test]
fn one_pio_block_hears_what_the_other_sends() {
    check(
        "pio",
        &[Part::Jumper(2, 3)],
        &["queued 8, full true", "heard PIO UART, flags 0010"],
    );
}

#[test]
fn pwm_slices_measure_another() {
    check(
        "pwm",
        &[Part::Jumper(2, 5), Part::Jumper(5, 7)],
        &["in 10 ms: 100 rising edges, high for 2500 us"],
    );
}

#[test]
fn the_adc_reads_an_input_and_the_temperature() {
    let mut machine = with_program(&pico(&[]), "adc");
    machine.set_analog_input(0, 1.65);
    machine.set_temperature(47.0);
    // The sensor gives 0.706 V less 1.721 mV for each of 20 degrees: 834 steps of 3.3 V / 4096.
    expect(
        &mut machine,
        &["once [2048, 834]", "in turn [2048, 834, 2048], ten in 1 ms"],
    );
}

#[test]
fn an_eeprom_keeps_its_bytes_without_power() {
    let mut machine = with_program(&pico(&[EEPROM]), "i2c");
    expect(
        &mut machine,
        &[
            "found 0x50",
            "before [ff, ff]",
            "after [00, a5], busy for 5 ms",
        ],
    );
    machine.power_cycle();
    choose(&mut machine, "i2c");
    expect(
        &mut machine,
        &[
            "found 0x50",
            "before [00, a5]",
            "after [01, a5], busy for 5 ms",
        ],
    );
}

#[test]
fn a_second_flash_chip_is_programmed_over_spi_and_torn_by_a_cut() {
    let mut machine = with_program(&pico(&[SPI_FLASH]), "spi");
    machine.stops().flash = true;
    let Stop::Flash(operation) = machine.run_for(ms(100)) else {
        panic!("no flash operation")
    };
    assert_eq!(
        operation.to_string(),
        "program of 4 bytes at 0x001000 of SPI flash 1"
    );
    machine.stops().flash = false;
    let fork = machine.snapshot();
    assert!(
        machine
            .listen(ms(100))
            .ends_with("before [ff, ff, ff, ff]\nafter [12, 34, 00, 78]\ndone\n")
    );

    machine.restore(&fork);
    machine.cut_power(0.5, 1);
    choose(&mut machine, "spi");
    let output = machine.listen(ms(100));
    let lines: Vec<_> = output.lines().collect();
    assert_eq!(lines[0], "id [ef, 40, 14]");
    assert!(
        !["before [ff, ff, ff, ff]", "before [12, 34, 00, 78]"].contains(&lines[1]),
        "{output}"
    );
}

#[test]
fn the_console_follows_the_firmware_to_usb_and_back() {
    let mut machine = with_program(&pico(&[]), "usb");
    assert_eq!(machine.listen(ms(5)), "");
    let text =
        "sent during enumeration, and longer than one packet of sixty-four bytes. ".repeat(5);
    machine.send(text.as_bytes());
    assert_eq!(machine.listen(ms(100)), text.to_uppercase());
    assert_eq!(machine.warnings(), [""; 0]);
    machine.pin_reset();
    choose(&mut machine, "");
    expect(&mut machine, &["no such program"]);
}

#[test]
fn a_console_pinned_to_the_uart_does_not_talk_to_usb() {
    let mut config = pico(&[]);
    config.console = ConsolePort::Uart0;
    let mut machine = with_program(&config, "usb");
    machine.listen(ms(80));
    machine.send(b"hello");
    assert_eq!(machine.listen(ms(5)), "");
    assert_eq!(machine.unread_input(), 5);
}
