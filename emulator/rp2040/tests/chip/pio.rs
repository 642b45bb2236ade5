//! PIO instructions, one small program each.

use std::time::Duration;

use rp2040::Machine;

use crate::bench::{Drive, asleep};

const PIO0: u32 = 0x5020_0000;
const EXECCTRL: u32 = 0xCC;
const SHIFTCTRL: u32 = 0xD0;
const INSTR: u32 = 0xD8;
const PINCTRL: u32 = 0xDC;
const PULL: u32 = 0x80A0;
const PUSH: u32 = 0x8020;
const MOV_ISR_X: u32 = 0xA0C1;
const SHIFT_RIGHT: u32 = 0b11 << 18;

fn started(program: &[u32], settings: &[(u32, u32)], sent: &[u32]) -> Machine {
    let mut machine = asleep();
    machine.listen(Duration::from_micros(10));
    let stay = program.len() as u32;
    for (address, &instruction) in (PIO0 + 0x48..)
        .step_by(4)
        .zip(program.iter().chain([&stay]))
    {
        machine.set(address, instruction);
    }
    (0..4).for_each(|pin| machine.set(0x4001_4004 + 8 * pin, 6));
    settings
        .iter()
        .for_each(|&(offset, value)| machine.set(PIO0 + offset, value));
    sent.iter().for_each(|&word| machine.set(PIO0 + 0x10, word));
    machine.set(PIO0, 1);
    machine
}

fn run_cycles(machine: &mut Machine, cycles: u64) {
    machine.listen(Duration::from_nanos(8 * cycles));
}

#[test]
fn instructions_compute_what_the_datasheet_says() {
    let cases: [(&str, &[u32], u32, u32, u32); 9] = [
        (
            "mov inverts",
            &[PULL, 0xA0CF, PUSH],
            SHIFT_RIGHT,
            0x1234,
            !0x1234,
        ),
        (
            "mov reverses",
            &[PULL, 0xA0D7, PUSH],
            SHIFT_RIGHT,
            0x3,
            0xC000_0000,
        ),
        (
            "out right, in right",
            &[PULL, 0x6028, 0x4028, PUSH],
            SHIFT_RIGHT,
            0x1234,
            0x3400_0000,
        ),
        (
            "out left, in left",
            &[PULL, 0x6028, 0x4024, PUSH],
            0,
            0xAB00_0000,
            0xB,
        ),
        (
            "autopull and autopush",
            &[0x6028, 0x4028],
            SHIFT_RIGHT | 3 << 16 | 8 << 20,
            0x77,
            0x7700_0000,
        ),
        (
            "out exec",
            &[PULL, 0x60F0, MOV_ISR_X, PUSH],
            SHIFT_RIGHT,
            0xE035,
            21,
        ),
        (
            "out pc",
            &[PULL, 0x60A5, 0xE021, 0xA0C9, PUSH],
            SHIFT_RIGHT,
            3,
            u32::MAX,
        ),
        (
            "an empty pull takes x",
            &[PULL, 0xE029, 0x8080, 0xA0C7, PUSH],
            SHIFT_RIGHT,
            1,
            9,
        ),
        (
            "jmp !osre",
            &[PULL, 0x6068, 0x0043, 0x00E1, MOV_ISR_X, PUSH],
            SHIFT_RIGHT,
            0,
            -4i32 as u32,
        ),
    ];
    for (name, program, shift, sent, expected) in cases {
        let mut machine = started(program, &[(SHIFTCTRL, shift)], &[sent]);
        run_cycles(&mut machine, 40);
        assert_eq!(
            (machine.get(PIO0 + 0xC) >> 4, machine.get(PIO0 + 0x20)),
            (1, expected),
            "{name}"
        );
    }
}

#[test]
fn side_set_delays_wrap_and_a_fractional_divider_shape_a_wave() {
    let program = [0xB242, 0xA042];
    let settings = [
        (PINCTRL, 1 << 29 | 1 << 26),
        (INSTR, 0xE081),
        (EXECCTRL, 1 << 12),
        (0xC8, 2 << 16 | 128 << 8),
    ];
    let mut machine = started(&program, &settings, &[]);
    run_cycles(&mut machine, 5);
    machine.trace_pins(true);
    run_cycles(&mut machine, 30);
    let times: Vec<_> = machine.take_pin_changes()[1..]
        .iter()
        .map(|change| change.time.as_nanos() / 8)
        .collect();
    let lengths: Vec<_> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    // Three ticks high and one low, at two and a half cycles each.
    assert_eq!(lengths, [3, 7, 3, 7, 3]);
}

#[test]
fn a_skipped_delay_loop_has_counted_exactly_when_it_is_interrupted() {
    let mut machine = started(&[PULL, 0xA027, 0x0142], &[], &[1000]);
    run_cycles(&mut machine, 2 + 2 * 300);
    for instruction in [MOV_ISR_X, PUSH] {
        machine.set(PIO0 + INSTR, instruction);
    }
    assert_eq!(machine.get(PIO0 + 0x20), 700);
}

#[test]
fn irq_wait_holds_a_machine_until_the_flag_is_cleared() {
    let mut machine = started(&[0xC022, PUSH], &[(0x12C, 1 << 10)], &[]);
    run_cycles(&mut machine, 20);
    assert_eq!(
        [0x30, 0x134, 0xD4].map(|offset| machine.get(PIO0 + offset)),
        [4, 1 << 10, 0]
    );
    assert_eq!(machine.get(0xE000_E200) & 0xF << 7, 1 << 7);
    machine.set(PIO0 + 0x30, 4);
    run_cycles(&mut machine, 5);
    assert_eq!(
        [0x30, 0xD4].map(|offset| machine.get(PIO0 + offset)),
        [0, 2]
    );
}

#[test]
fn a_joined_fifo_holds_eight_and_then_stalls_its_machine() {
    let mut machine = started(&[PUSH, 0], &[(SHIFTCTRL, 1 << 31)], &[]);
    run_cycles(&mut machine, 40);
    assert_eq!(
        [0xC, 0x8].map(|offset| machine.get(PIO0 + offset)),
        [8 << 4, 1]
    );
}
