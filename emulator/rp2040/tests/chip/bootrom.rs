//! The boot ROM's tables, called as a debug probe would and compared with the host's arithmetic.

use rp2040::{Machine, RAM_BASE, Register, Stop};

use crate::bench::{Dice, Drive, PROGRAMS, asleep, ms, pico, with_code, with_image};

const RETURN: u32 = RAM_BASE;
const ROUNDS: usize = 300;

struct Rom(Machine);

impl Rom {
    fn new() -> Self {
        let mut machine = with_code(&pico(&[]), &[0xBE00]);
        machine.stops().bkpt = true;
        Self(machine)
    }

    /// Returns r0:r1 and r2:r3.
    fn call(&mut self, address: u32, arguments: &[u32]) -> [u64; 2] {
        for (number, &value) in (0..).zip(arguments) {
            self.0.set_register(0, Register::R(number), value);
        }
        assert_eq!(address & 1, 1);
        self.0.set_register(0, Register::LR, RETURN | 1);
        self.0.set_register(0, Register::PC, address & !1);
        assert_eq!(
            self.0.run_for(ms(10)),
            Stop::Bkpt {
                core: 0,
                immediate: 0
            }
        );
        let register = |number| u64::from(self.0.register(0, Register::R(number)));
        [0, 2].map(|low| register(low) | register(low + 1) << 32)
    }

    fn look_up(&mut self, table_pointer: u32, code: &[u8; 2]) -> u32 {
        let [table, routine] = [table_pointer, 0x18].map(|address| self.0.get(address) & 0xFFFF);
        self.call(routine, &[table, u16::from_le_bytes(*code).into()])[0] as u32
    }

    fn function(&mut self, code: &[u8; 2], arguments: &[u32]) -> u32 {
        let address = self.look_up(0x14, code);
        self.call(address, arguments)[0] as u32
    }

    fn entry(&mut self, table: &[u8; 2], offset: u32, arguments: &[u32]) -> [u64; 2] {
        let table = self.look_up(0x16, table);
        self.call(self.0.get(table + offset), arguments)
    }

    fn single(&mut self, offset: u32, arguments: &[f32]) -> f32 {
        let words: Vec<_> = arguments.iter().map(|x| x.to_bits()).collect();
        f32::from_bits(self.entry(b"SF", offset, &words)[0] as u32)
    }

    fn double(&mut self, offset: u32, arguments: &[f64]) -> f64 {
        let words: Vec<_> = arguments.iter().flat_map(|x| halves(x.to_bits())).collect();
        f64::from_bits(self.entry(b"SD", offset, &words)[0])
    }
}

fn halves(value: u64) -> [u32; 2] {
    [value as u32, (value >> 32) as u32]
}

/// Of either sign, and from `2^-range` to `2^range`.
fn number(dice: &mut Dice, range: u32) -> f64 {
    let exponent = 1023 - range + dice.below(2 * range);
    f64::from_bits(dice.roll() & 0x800F_FFFF_FFFF_FFFF | u64::from(exponent) << 52)
}

#[test]
fn the_bit_functions_agree_with_the_host() {
    let (mut rom, mut dice) = (Rom::new(), Dice::new(1));
    // The Pico SDK keeps a return address in r12 across these calls.
    const KEPT: u32 = 0x1234_5678;
    rom.0.set_register(0, Register::R(12), KEPT);
    for value in (0..=32).map(|shift| (dice.roll() as u32).unbounded_shr(shift)) {
        let expected = [
            value.count_ones(),
            value.reverse_bits(),
            value.leading_zeros(),
            value.trailing_zeros(),
        ];
        assert_eq!(
            [b"P3", b"R3", b"L3", b"T3"].map(|code| rom.function(code, &[value])),
            expected
        );
    }
    assert_eq!(rom.0.register(0, Register::R(12)), KEPT);
    assert_eq!(rom.look_up(0x14, b"??"), 0);
}

#[test]
fn the_memory_functions_touch_just_their_bytes_at_any_alignment() {
    let mut rom = Rom::new();
    for (to, from, count) in (0..4 * 4 * 12).map(|n| (0x100 + n % 4, 0x200 + n / 4 % 4, n / 16)) {
        let mut expected = rom.0.ram()[..0x300].to_vec();
        let [target, source] = [to, from].map(|offset| RAM_BASE + offset as u32);
        expected.copy_within(from..from + count, to);
        assert_eq!(rom.function(b"MC", &[target, source, count as u32]), target);
        expected[from..from + count].fill((to + count) as u8);
        rom.function(b"MS", &[source, (to + count) as u32, count as u32]);
        assert_eq!(rom.0.ram()[..0x300], expected);
    }
}

#[test]
fn arithmetic_and_square_roots_are_correctly_rounded() {
    let (mut rom, mut dice) = (Rom::new(), Dice::new(2));
    for _ in 0..ROUNDS {
        let (a, b) = (number(&mut dice, 30), number(&mut dice, 30));
        assert_eq!(
            [0, 4, 8, 12].map(|entry| rom.double(entry, &[a, b])),
            [a + b, a - b, a * b, a / b]
        );
        assert_eq!(rom.double(0x18, &[a.abs()]), a.abs().sqrt());
        assert_eq!(
            rom.double(0x54, &[a, b]).to_bits() as i32,
            a.total_cmp(&b) as i32
        );
        let (a, b) = (a as f32, b as f32);
        assert_eq!(
            [0, 4, 8, 12].map(|entry| rom.single(entry, &[a, b])),
            [a + b, a - b, a * b, a / b]
        );
        assert_eq!(rom.single(0x18, &[a.abs()]), a.abs().sqrt());
        assert_eq!(
            rom.single(0x54, &[a, b]).to_bits() as i32,
            a.total_cmp(&b) as i32
        );
    }
}

#[test]
fn denormals_are_zero_and_nans_are_infinite() {
    let mut rom = Rom::new();
    assert_eq!(rom.single(8, &[f32::MIN_POSITIVE / 2.0, 4.0]), 0.0);
    assert_eq!(rom.single(12, &[f32::MIN_POSITIVE, 2.0]), 0.0);
    assert_eq!(rom.double(0, &[f64::NAN, 1.0]), f64::INFINITY);
    assert_eq!(
        [-800.0, 800.0].map(|x| rom.double(0x4C, &[x])),
        [0.0, f64::INFINITY]
    );
    assert_eq!(rom.double(0x50, &[0.0]), f64::NEG_INFINITY);
}

#[test]
fn conversions_to_integers_round_down_and_saturate() {
    let (mut rom, mut dice) = (Rom::new(), Dice::new(3));
    for _ in 0..ROUNDS {
        let (x, point) = (number(&mut dice, 70) as f32, dice.below(40));
        let [low, high] = halves(f64::from(x).to_bits());
        for (table, arguments) in [
            (b"SF", &[x.to_bits(), point][..]),
            (b"SD", &[low, high, point]),
        ] {
            for (entry, whole) in [
                (0, f64::from(x).floor()),
                (4, (f64::from(x) * f64::from(point).exp2()).floor()),
            ] {
                let results = [0x1C, 0x24, 0x6C, 0x74]
                    .map(|first| rom.entry(table, first + entry, arguments)[0]);
                assert_eq!(
                    (results[0] as i32, results[1] as u32),
                    (whole as i32, whole as u32),
                    "{x} {point}"
                );
                assert_eq!(
                    (results[2] as i64, results[3]),
                    (whole as i64, whole as u64),
                    "{x} {point}"
                );
            }
        }
    }
}

#[test]
fn conversions_from_integers_round_once() {
    let (mut rom, mut dice) = (Rom::new(), Dice::new(4));
    let just_over_a_tie = 1 << 63 | 1 << 39 | 1;
    for n in (0..ROUNDS)
        .map(|_| (dice.roll() as i64 >> dice.below(64)) as u64)
        .chain([0, just_over_a_tie])
    {
        let [low, high] = halves(n);
        let expected = [
            (
                0x2C,
                &[low, 3][..],
                low as i32 as f32,
                f64::from(low as i32),
            ),
            (0x34, &[low, 3], low as f32, f64::from(low)),
            (0x5C, &[low, high, 3], n as i64 as f32, n as i64 as f64),
            (0x64, &[low, high, 3], n as f32, n as f64),
        ];
        for (entry, arguments, single, double) in expected {
            for (entry, divisor) in [(entry, 1.0), (entry + 4, 8.0)] {
                assert_eq!(
                    f32::from_bits(rom.entry(b"SF", entry, arguments)[0] as u32),
                    single / divisor
                );
                assert_eq!(
                    f64::from_bits(rom.entry(b"SD", entry, arguments)[0]),
                    double / f64::from(divisor)
                );
            }
        }
    }
}

#[test]
fn the_scientific_functions_are_within_a_few_units_in_the_last_place() {
    let (mut rom, mut dice) = (Rom::new(), Dice::new(5));
    for _ in 0..ROUNDS {
        let (x, y) = (
            f64::from(number(&mut dice, 6) as f32),
            f64::from(number(&mut dice, 6) as f32),
        );
        let cases = [
            (0x3C, x, x.cos()),
            (0x40, x, x.sin()),
            (0x44, x, x.tan()),
            (0x4C, x, x.exp()),
        ];
        for (entry, x, expected) in cases
            .into_iter()
            .chain([(0x50, x.abs(), x.abs().ln()), (0x58, x, x.atan2(y))])
        {
            let (double, single) = (
                rom.double(entry, &[x, y]),
                rom.single(entry, &[x as f32, y as f32]),
            );
            assert!(
                double.to_bits().abs_diff(expected.to_bits()) <= 4,
                "{entry:#x} of {x}: {double}, not {expected}"
            );
            assert_eq!(single, expected as f32, "{entry:#x} of {x}");
        }
        let both = [rom.double(0x40, &[x]), rom.double(0x3C, &[x])];
        assert_eq!(
            rom.entry(b"SD", 0x48, &halves(x.to_bits()))
                .map(f64::from_bits),
            both
        );
        assert_eq!(
            halves(rom.entry(b"SF", 0x40, &[(x as f32).to_bits()])[0]).map(f32::from_bits),
            both.map(|x| x as f32)
        );
    }
}

#[test]
fn the_scratch_registers_can_divert_one_boot() {
    const MAGIC: u32 = 0xB007_C0D3;
    let (mut machine, entry) = (asleep(), RAM_BASE | 1);
    for (address, value) in (0x4005_801C..).step_by(4).zip([
        MAGIC,
        entry ^ MAGIC.wrapping_neg(),
        RAM_BASE + 0x400,
        entry,
    ]) {
        machine.set(address, value);
    }
    machine.watchdog_reset();
    machine.listen(ms(1));
    assert_eq!(
        [Register::PC, Register::SP].map(|register| machine.register(0, register)),
        [RAM_BASE + 2, RAM_BASE + 0x400]
    );
    machine.watchdog_reset();
    assert!(matches!(machine.run_for(ms(100)), Stop::Stuck(_)));
}

#[test]
fn firmware_can_ask_for_bootsel_mode() {
    let entry = Rom::new().look_up(0x14, b"UB");
    let mut machine = with_image(&pico(&[]), PROGRAMS);
    machine.start_at(entry);
    let Stop::Stuck(diagnosis) = machine.run_for(ms(1)) else {
        panic!("it ran on")
    };
    assert_eq!(
        diagnosis.cause,
        "the boot ROM waits in BOOTSEL mode, because the firmware asked for it"
    );
}
