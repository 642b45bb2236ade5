//! Corners of the blocks that no program in `firmware/programs` reaches.

use rp2040::{Machine, Part, RAM_BASE, Register};

use crate::bench::{CLEAR, Drive, EEPROM, RESET, SET, SLEEP, asleep, ms, pico, us, with_code};

const TIMER: u32 = 0x4005_4000;
const DMA: u32 = 0x5000_0000;
const PWM: u32 = 0x4005_0000;
const UARTS: [u32; 2] = [0x4003_4000, 0x4003_8000];
const SPIS: [u32; 2] = [0x4003_C000, 0x4004_0000];
const I2CS: [u32; 2] = [0x4004_4000, 0x4004_8000];

fn give(machine: &mut Machine, function: u32, pins: &[u32]) {
    pins.iter()
        .for_each(|pin| machine.set(0x4001_4004 + 8 * pin, function));
}

fn set_all(machine: &mut Machine, base: u32, settings: &[(u32, u32)]) {
    settings
        .iter()
        .for_each(|&(offset, value)| machine.set(base + offset, value));
}

#[test]
fn atomic_aliases_set_clear_and_flip_and_narrow_stores_fill_the_word() {
    const SCRATCH0: u32 = 0x4005_800C;
    let mut machine = asleep();
    set_all(
        &mut machine,
        SCRATCH0,
        &[
            (0, 0b1100),
            (SET, 0b0011),
            (CLEAR, 0b0100),
            (0x1000, 0b1_0001),
        ],
    );
    assert_eq!(machine.get(SCRATCH0), 0b1_1010);
    machine.poke(SCRATCH0 + 1, &[0xA5]).unwrap();
    assert_eq!(machine.get(SCRATCH0), 0xA5A5_A5A5);
}

#[test]
fn the_unstriped_view_shows_every_fourth_word() {
    let mut machine = asleep();
    machine.set(0x2101_0008, 77);
    assert_eq!(machine.get(RAM_BASE + 4 * (2 * 4 + 1)), 77);
}

#[test]
fn the_timer_counts_watchdog_ticks_and_an_alarm_matches_across_the_wrap() {
    let mut machine = asleep();
    set_all(
        &mut machine,
        TIMER,
        &[(0x04, u32::MAX - 9), (0x00, 7), (0x10, 10)],
    );
    machine.listen(us(19));
    assert_eq!(machine.get(TIMER + 0x34), 0);
    machine.listen(us(1));
    assert_eq!(
        [0x34, 0x24, 0x28].map(|offset| machine.get(TIMER + offset)),
        [1, 8, 10]
    );
    machine.set(0x4005_802C, 1 << 9 | 24);
    machine.listen(us(100));
    assert_eq!(machine.get(TIMER + 0x28), 60);
}

#[test]
fn time_follows_a_change_of_clock() {
    let mut machine = asleep();
    machine.set(0x4000_8040, 5 << 8);
    let cycles = machine.cycles();
    machine.listen(ms(1));
    assert_eq!(
        (machine.clock_hz(), machine.cycles() - cycles),
        (25_000_000, 25_000)
    );
}

#[test]
fn an_interrupt_in_the_nmi_mask_is_not_maskable() {
    let mut machine = with_code(&pico(&[]), &[0xB672, 0xE7FE]);
    set_all(&mut machine, RAM_BASE, &[(0x108, RAM_BASE + 3)]);
    machine.set(0xE000_ED08, RAM_BASE + 0x100);
    machine.set(0x4000_4000, 1);
    machine.listen(us(10));
    machine.set(TIMER + 0x3C, 1);
    machine.listen(us(10));
    assert_eq!(machine.register(0, Register::Xpsr) & 0x3F, 2);
}

#[test]
fn a_uart_flags_wrong_parity_and_an_overrun() {
    let mut machine = with_code(&pico(&[Part::Jumper(0, 5)]), &SLEEP);
    give(&mut machine, 2, &[0, 5]);
    for (uart, format) in UARTS.into_iter().zip([0x76, 0x62]) {
        set_all(
            &mut machine,
            uart,
            &[(0x24, 8), (0x2C, format), (0x30, 0x301)],
        );
    }
    set_all(&mut machine, UARTS[0], &[(0, 0x41), (0, 0x42)]);
    machine.listen(ms(1));
    assert_eq!(
        [0x00, 0x04].map(|offset| machine.get(UARTS[1] + offset)),
        [0x241, 0x8]
    );
}

#[test]
fn a_uart_with_flow_control_waits_for_the_receiver() {
    let mut machine = with_code(&pico(&[Part::Jumper(0, 5), Part::Jumper(2, 7)]), &SLEEP);
    give(&mut machine, 2, &[0, 2, 5, 7]);
    for uart in UARTS {
        set_all(
            &mut machine,
            uart,
            &[(0x24, 8), (0x2C, 0x70), (0x34, 0), (0x30, 0xC301)],
        );
    }
    (1..=10).for_each(|byte| machine.set(UARTS[0], byte));
    machine.listen(ms(1));
    let (busy, sender_empty) = (1 << 3, 1 << 7);
    assert_eq!(machine.get(UARTS[0] + 0x18) & (busy | sender_empty), busy);
    machine.set(UARTS[1] + 0x34, 4 << 3);
    machine.listen(ms(1));
    assert_eq!(
        machine.get(UARTS[0] + 0x18) & (busy | sender_empty),
        sender_empty
    );
}

#[test]
fn one_spi_controller_is_the_slave_of_the_other_in_every_mode() {
    let jumpers = [
        Part::Jumper(3, 8),
        Part::Jumper(0, 11),
        Part::Jumper(1, 9),
        Part::Jumper(2, 10),
    ];
    for mode in 0..4 {
        let mut machine = with_code(&pico(&jumpers), &SLEEP);
        give(&mut machine, 1, &[0, 1, 2, 3, 8, 9, 10, 11]);
        set_all(
            &mut machine,
            SPIS[0],
            &[(0x10, 20), (0, mode << 6 | 11), (4, 0b010)],
        );
        set_all(
            &mut machine,
            SPIS[1],
            &[(0, mode << 6 | 11), (4, 0b110), (8, 0xA53)],
        );
        machine.set(SPIS[0] + 8, 0xC3A);
        machine.listen(us(10));
        assert_eq!(
            SPIS.map(|spi| machine.get(spi + 8)),
            [0xA53, 0xC3A],
            "mode {mode}"
        );
    }
}

fn i2c_pair() -> Machine {
    let parts = [
        Part::Jumper(0, 2),
        Part::Jumper(1, 3),
        Part::Pull { pin: 0, up: true },
        Part::Pull { pin: 1, up: true },
    ];
    let mut machine = with_code(&pico(&parts), &SLEEP);
    give(&mut machine, 3, &[0, 1, 2, 3]);
    machine
}

#[test]
fn an_i2c_slave_holds_the_clock_until_it_has_a_byte() {
    let mut machine = i2c_pair();
    set_all(
        &mut machine,
        I2CS[1],
        &[(0x00, 0x24), (0x08, 0x17), (0x6C, 1)],
    );
    set_all(
        &mut machine,
        I2CS[0],
        &[(0x04, 0x17), (0x6C, 1), (0x10, 0x42), (0x10, 0x300)],
    );
    machine.listen(ms(1));
    assert_eq!(
        (
            machine.get(I2CS[1] + 0x10),
            machine.get(I2CS[1] + 0x34) & 1 << 5
        ),
        (0x842, 1 << 5)
    );
    assert_eq!(
        (machine.pin(1).high, machine.get(I2CS[0] + 0x78)),
        (false, 0)
    );
    machine.set(I2CS[1] + 0x10, 0x5A);
    machine.listen(ms(1));
    assert_eq!(
        (machine.get(I2CS[0] + 0x10) & 0xFF, machine.pin(1).high),
        (0x5A, true)
    );
}

#[test]
fn an_eeprom_answers_the_first_transfer_after_a_power_cycle() {
    let mut machine = with_code(&pico(&[EEPROM]), &SLEEP);
    machine.power_cycle();
    machine.set(RESET, 0);
    give(&mut machine, 3, &[4, 5]);
    set_all(
        &mut machine,
        I2CS[0],
        &[(0x04, 0x50), (0x6C, 1), (0x10, 0x300)],
    );
    machine.listen(us(200));
    assert_eq!(
        [0x80, 0x78].map(|offset| machine.get(I2CS[0] + offset)),
        [0, 1]
    );
}

#[test]
fn a_ten_bit_i2c_address_must_match_in_both_halves() {
    for (target, abort_source, received) in [(0x2A5, 0, 1), (0x1A5, 0b010, 0), (0x2A4, 0b100, 0)] {
        let mut machine = i2c_pair();
        set_all(
            &mut machine,
            I2CS[1],
            &[(0x00, 0x2C), (0x08, 0x2A5), (0x6C, 1), (0x10, 0x5A)],
        );
        set_all(
            &mut machine,
            I2CS[0],
            &[(0x00, 0x75), (0x04, target), (0x6C, 1), (0x10, 0x300)],
        );
        machine.listen(ms(1));
        assert_eq!(
            [0x80, 0x78].map(|offset| machine.get(I2CS[0] + offset)),
            [abort_source, received]
        );
        assert_eq!(machine.get(I2CS[0] + 0x10) & 0xFF, 0x5A * received);
    }
}

#[test]
fn phase_correct_pwm_is_centred_and_takes_a_new_level_at_the_wrap() {
    let mut machine = asleep();
    give(&mut machine, 4, &[0]);
    set_all(
        &mut machine,
        PWM,
        &[
            (0x04, 125 << 4),
            (0x10, 9),
            (0x0C, 3),
            (0x00, 0b11),
            (0x0C, 5),
        ],
    );
    machine.trace_pins(true);
    machine.listen(us(40));
    let changes: Vec<_> = machine
        .take_pin_changes()
        .iter()
        .map(|change| (change.time.as_micros(), change.levels & 1))
        .collect();
    assert_eq!(changes, [(0, 1), (3, 0), (17, 1), (25, 0), (35, 1)]);
}

#[test]
fn a_pwm_wrap_paces_the_dma() {
    let mut machine = asleep();
    set_all(&mut machine, PWM, &[(0x10, 1249), (0x00, 1)]);
    set_all(
        &mut machine,
        DMA,
        &[
            (0, RAM_BASE),
            (4, RAM_BASE + 64),
            (8, 100),
            (12, 24 << 15 | 1),
        ],
    );
    machine.listen(us(305));
    assert_eq!(machine.get(DMA + 8), 70);
}

#[test]
fn a_dma_channel_stops_at_a_bus_error_and_interrupts() {
    let mut machine = asleep();
    set_all(
        &mut machine,
        DMA,
        &[
            (0, 0xD000_0000),
            (4, RAM_BASE + 64),
            (8, 5),
            (12, 0x3F << 15 | 1),
        ],
    );
    machine.listen(us(1));
    assert_eq!(
        (machine.get(DMA + 12) >> 24, machine.get(DMA + 0x400)),
        (0xC0, 1)
    );
}

#[test]
fn the_sniffer_agrees_with_a_crc_library() {
    let text = b"123456789";
    let sums = [
        (
            0x0,
            u32::MAX,
            crc::Crc::<u32>::new(&crc::CRC_32_MPEG_2).checksum(text),
        ),
        (
            0x2,
            0,
            crc::Crc::<u16>::new(&crc::CRC_16_XMODEM)
                .checksum(text)
                .into(),
        ),
        (
            0xF,
            1,
            1 + text.iter().map(|&byte| u32::from(byte)).sum::<u32>(),
        ),
    ];
    for (calculation, seed, expected) in sums {
        let mut machine = asleep();
        machine.poke(RAM_BASE + 64, text).unwrap();
        set_all(
            &mut machine,
            DMA,
            &[
                (0x438, seed),
                (0x434, calculation << 5 | 1),
                (0, RAM_BASE + 64),
                (4, RAM_BASE + 32),
                (8, 9),
            ],
        );
        machine.set(DMA + 12, 1 << 23 | 0x3F << 15 | 1 << 4 | 1);
        machine.listen(us(1));
        assert_eq!(machine.get(DMA + 0x438), expected);
    }
}
