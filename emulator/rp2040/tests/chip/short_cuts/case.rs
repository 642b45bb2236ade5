//! Each case sets PIO, SPI, UART and DMA going at random, under a guest that reads and writes their
//! registers, their buffers and the pins at random moments, and sums up all that it sees.

use rp2040::{Contents, Engine, FLASH_BASE, Lcd, LcdController, Machine, Part, RAM_BASE, Register};

use crate::bench::{Dice, Drive, SPI_FLASH, give, pico, set_all, with_code};

const SPIS: [u32; 2] = [0x4003_C000, 0x4004_0000];
const PIOS: [u32; 2] = [0x5020_0000, 0x5030_0000];
const DMA: u32 = 0x5000_0000;
const GPIO: u32 = 0x4001_4000;
const SIO: u32 = 0xD000_0000;
const XIP: u32 = 0x1400_0000;
const ENABLE_IRQS: u32 = 0xE000_E100;
const BUFFERS: u32 = RAM_BASE + 0x1_0000;
const BUFFER_BYTES: u32 = 0x1000;
const FLASH_SELECT: u32 = 1 << 17;

/// A step of the guest's endless loop.
#[derive(Clone, Copy)]
enum Step {
    Read(u32),
    Write(u32, u32),
    /// Reads until a bit has the other value than at first, but at most 255 times.
    Poll(u32, u32),
    Wait(u32),
}

struct Case {
    dice: Dice,
    machine: Machine,
    /// What the guest chooses its steps from.
    steps: Vec<Vec<Step>>,
}

impl Case {
    fn one_in(&mut self, chances: u32) -> bool {
        self.dice.below(chances) == 0
    }

    fn offer_reads(&mut self, base: u32, offsets: &[u32]) {
        let reads = offsets.iter().map(|offset| vec![Step::Read(base + offset)]);
        self.steps.extend(reads);
    }

    fn offer(&mut self, step: Step) {
        self.steps.push(vec![step]);
    }

    /// Starts a channel between a buffer and a register, which the guest may start again.
    fn channel(&mut self, channel: u32, register: u32, request: u32, feeds: bool, count: u32) {
        let size = self.dice.pick(&[0, 0, 1, 2]);
        let buffer = match self.dice.below(8) {
            0 if feeds => FLASH_BASE + 0x4000,
            1 | 2 => BUFFERS + 4 * self.dice.below(4),
            _ => BUFFERS + 4 * self.dice.below(BUFFER_BYTES / 8),
        };
        let increments = u32::from(!self.one_in(4)) << if feeds { 4 } else { 5 };
        let chained = if self.one_in(4) {
            self.dice.below(8)
        } else {
            channel
        };
        let rare = if self.one_in(6) {
            self.dice.pick(&[2, 4 << 6, 1 << 22, 1 << 23])
        } else {
            0
        };
        let control = request << 15 | chained << 11 | rare | increments | size << 2 | 1;
        let (from, to) = if feeds {
            (buffer, register)
        } else {
            (register, buffer)
        };
        let base = DMA + 0x40 * channel;
        let settings = [(0, from), (4, to), (8, count), (12, control)];
        set_all(&mut self.machine, base, &settings);
        self.offer_reads(base, &[0, 8, 12]);
        self.offer(Step::Poll(base + 12, 24));
        self.steps.push(
            settings
                .map(|(offset, value)| Step::Write(base + offset, value))
                .into(),
        );
        for _ in 0..3 {
            let near = (buffer + (self.dice.below(count) << size)) & !3;
            self.offer(Step::Read(near));
            if buffer >= RAM_BASE {
                let value = self.dice.roll() as u32;
                self.offer(Step::Write(near, value));
            }
        }
    }

    fn spi(&mut self, index: u32) {
        let (base, first_pin) = (SPIS[index as usize], [16, 8][index as usize]);
        give(
            &mut self.machine,
            1,
            &[first_pin, first_pin + 2, first_pin + 3],
        );
        if self.one_in(4) {
            give(&mut self.machine, 1, &[first_pin + 1]);
        }
        let format = self.dice.pick(&[
            0x07, 0x07, 0xC7, 0x0F, 0xCF, 0x47, 0x8B, 0x03, 0x107, 0x4007,
        ]);
        let interrupts = self.dice.pick(&[0, 0, 0, 1, 2, 7, 8]);
        let control = self.dice.pick(&[2, 2, 2, 3]);
        let divisor = self.dice.pick(&[2, 2, 2, 4, 10]);
        let settings = [
            (0x10, divisor),
            (0, format),
            (0x14, interrupts),
            (4, control),
        ];
        set_all(&mut self.machine, base, &settings);
        // The flash's commands for reading its ids, its contents and its status.
        for word in [0x9F9F, 0x4B4B, 0x0303, 0x0505, self.dice.roll() as u32] {
            self.offer(Step::Write(base + 8, word));
        }
        self.offer_reads(base, &[8, 8, 0xC, 0x18]);
        self.offer(Step::Poll(base + 0xC, 4));
        // A byte as a blocking driver sends it, which leaves the DMA's requests on.
        for wait_for in [2, 4] {
            let (send, poll) = (
                Step::Write(base + 8, 0x0303),
                Step::Poll(base + 0xC, wait_for),
            );
            let (status, take) = (Step::Read(base + 0xC), Step::Read(base + 8));
            let requests = Step::Write(base + 0x24, 3);
            self.steps
                .push(vec![requests, send, poll, take, status, send, send, poll]);
        }
        self.offer(Step::Write(base + 0x20, 3));
        if self.one_in(6) {
            self.offer(Step::Write(base + 0x1000, 0x108));
        }
        let count = self.dice.pick(&[12, 100, 900, 3000]);
        let directions = self.dice.pick(&[0, 2, 3, 3]);
        if directions != 0 {
            self.machine
                .set(base + 8, self.dice.pick(&[0x9F9F, 0x4B4B, 0x0303]));
            self.channel(2 * index, base + 8, 16 + 2 * index, true, count);
        }
        if directions == 3 {
            self.channel(2 * index + 1, base + 8, 17 + 2 * index, false, count);
        }
        self.machine.set(base + 0x24, directions);
    }

    fn uart(&mut self, index: u32) {
        let base = 0x4003_4000 + 0x4000 * index;
        let pin = self.dice.pick([&[0, 12], &[4, 8]][index as usize]);
        give(&mut self.machine, 2, &[pin, pin + 1]);
        let format = self.dice.pick(&[0x70, 0x70, 0x60, 0x7A]);
        let settings = [
            (0x24, self.dice.pick(&[1, 7, 30])),
            (0x2C, format),
            (0x30, 0x301),
        ];
        set_all(&mut self.machine, base, &settings);
        for _ in 0..3 {
            let byte = self.dice.below(256);
            self.machine.set(base, byte);
            self.offer(Step::Write(base, byte));
        }
        self.offer_reads(base, &[0, 0x18]);
        self.offer(Step::Poll(SIO + 4, pin));
        if self.one_in(6) {
            self.steps.push(
                [format | 1, format]
                    .map(|line| Step::Write(base + 0x2C, line))
                    .into(),
            );
        }
    }

    /// Mostly the kinds that keep running, and leave the pins unread.
    fn pio_instruction(&mut self, length: u32) -> u32 {
        let (bits, register) = (self.dice.pick(&[1, 1, 2, 8, 0]), 1 + self.dice.below(2));
        let plain = match self.dice.below(24) {
            0..=4 => self.dice.pick(&[0, 1, 2, 2, 3, 4, 5, 7]) << 5 | self.dice.below(length),
            5..=9 => 0x6000 | self.dice.pick(&[0, 0, 1, 2, 3]) << 5 | bits,
            10 | 11 => 0x4000 | self.dice.pick(&[1, 2, 3, 6, 7]) << 5 | bits,
            12..=15 => {
                let (to, from) = (
                    self.dice.pick(&[0, 1, 2, 6, 7]),
                    self.dice.pick(&[1, 2, 3, 6, 7]),
                );
                0xA000 | to << 5 | self.dice.below(3) << 3 | from
            }
            16..=19 => 0xE000 | self.dice.pick(&[0, 0, register]) << 5 | self.dice.below(32),
            20 | 21 => 0x8000 | self.dice.below(8) << 5,
            22 => self.dice.pick(&[0x00C0, 0x2080, 0x2000, 0x4000]) | self.dice.below(6),
            _ => self.dice.below(0x1_0000) & 0xE0FF,
        };
        plain | (self.dice.below(32) & self.dice.pick(&[0, 0x11, 0x1B])) << 8
    }

    /// Writes `out pins` and a jump back to it over a part of the program, after a fill of the OSR.
    fn shift_loop(&mut self, base: u32, length: u32) {
        let at = self.dice.below(length - 1);
        let fill = self.dice.pick(&[0xA0E1, 0xA0E9, 0xA0EA, 0x8080]);
        let out = 0x6000 | self.dice.pick(&[1, 1, 1, 2, 8]);
        let jump = self.dice.pick(&[0, 2, 4, 7, 7]) << 5 | at;
        for (address, plain) in [
            ((at + length - 1) % length, fill),
            (at, out),
            (at + 1, jump),
        ] {
            let extra = self.dice.below(32) & self.dice.pick(&[0, 0x11]);
            self.machine
                .set(base + 0x48 + 4 * address, plain | extra << 8);
        }
    }

    fn pio(&mut self, index: u32) {
        let (base, length) = (PIOS[index as usize], 2 + self.dice.below(8));
        for address in 0..length {
            let instruction = self.pio_instruction(length);
            self.machine.set(base + 0x48 + 4 * address, instruction);
        }
        if self.one_in(2) {
            self.shift_loop(base, length);
        }
        let machines = self.dice.pick(&[1, 1, 2, 3]);
        for number in 0..machines {
            let pin = 4 * index + if self.one_in(5) { 0 } else { 2 * number };
            give(&mut self.machine, 6 + index, &[pin, pin + 1]);
            let side = self.dice.pick(&[0, 1, 1, 2]) << 29 | (pin + 1) << 10;
            let rare = if self.one_in(4) {
                self.dice.pick(&[1 << 30, 1 << 30, 1 << 29, 1 << 17])
            } else {
                0
            };
            let settings = [
                (
                    0xC8,
                    self.dice.pick(&[0x1_0000, 0x1_0000, 0x1_8000, 0xF_A000]),
                ),
                (0xCC, rare | self.dice.below(8) << 24 | (length - 1) << 12),
                (
                    0xD0,
                    self.dice.roll() as u32 & self.dice.pick(&[0x3FFC_0000, 0x318F_0000]),
                ),
                (0xDC, 2 << 26 | pin << 5),
                (0xD8, 0xE083),
                (
                    0xDC,
                    side | 1 << 26 | 1 << 20 | self.dice.below(8) << 15 | pin << 5 | pin,
                ),
            ];
            set_all(&mut self.machine, base + 0x18 * number, &settings);
            self.offer_reads(base, &[0xD4 + 0x18 * number, 0x20 + 4 * number]);
            let (word, forced) = (self.dice.below(5000), self.pio_instruction(length));
            self.offer(Step::Write(base + 0x10 + 4 * number, word));
            self.offer(Step::Write(base + 0xD8 + 0x18 * number, forced));
        }
        self.offer_reads(base, &[0x04, 0x08, 0x0C, 0x30, 0x3C]);
        self.offer(Step::Poll(base + 4, 24));
        self.offer(Step::Write(base + 0x30, 0xFF));
        self.offer(Step::Write(base + 0x1000, 2));
        if self.one_in(2) {
            self.channel(4 + 2 * index, base + 0x10, 8 * index, true, 300);
        }
        if self.one_in(3) {
            self.channel(5 + 2 * index, base + 0x20, 8 * index + 4, false, 300);
        }
        let interrupts = self.dice.pick(&[0, 0, 0x100, 0x10, 1]);
        set_all(
            &mut self.machine,
            base,
            &[(0x12C, interrupts), (0, (1 << machines) - 1)],
        );
    }

    fn pins_and_clocks(&mut self) {
        give(&mut self.machine, 5, &[17]);
        set_all(
            &mut self.machine,
            SIO,
            &[
                (0x24, FLASH_SELECT),
                (0x14, FLASH_SELECT),
                (0x18, FLASH_SELECT),
            ],
        );
        self.steps.push(
            [0x14, 0x18]
                .map(|offset| Step::Write(SIO + offset, FLASH_SELECT))
                .into(),
        );
        self.offer_reads(SIO, &[4, 4]);
        self.offer_reads(GPIO, &[0, 8, 0x98]);
        for word in [0xF0, 0xF4, 0xF8] {
            self.steps.push(vec![
                Step::Read(GPIO + word),
                Step::Write(GPIO + word, u32::MAX),
            ]);
        }
        self.offer(Step::Write(ENABLE_IRQS, u32::MAX));
        self.offer_reads(0x4005_4000, &[0x28]);
        self.machine.set(DMA + 0x404, 0xFF);
        if self.one_in(6) {
            let word = 4 * self.dice.below(3);
            let event = 1 << self.dice.below(32);
            self.offer(Step::Write(GPIO + 0x1100 + word, event));
        }
        if self.one_in(6) {
            give(&mut self.machine, 4, &[self.dice.pick(&[1, 17])]);
            set_all(
                &mut self.machine,
                0x4005_0000,
                &[(0x10, 700), (0x0C, 300 << 16), (0, 1)],
            );
        }
        // A clk_sys whose period is no whole number of picoseconds, or is longer than clk_peri's.
        match self.dice.below(6) {
            0 => self.machine.set(0x4002_8008, 133),
            1 => set_all(
                &mut self.machine,
                0x4000_8000,
                &[(0x48, 0x820), (0x40, 0x280)],
            ),
            _ => {}
        }
    }

    /// Thumb code that adds all that it reads into `r4`, as does its interrupt handler into `r5`.
    fn program(&mut self) -> Vec<u16> {
        // Adds the interrupted counter and PC, and disables every interrupt.
        const HANDLER: [u16; 12] = [
            0x9806, 0x9900, 0x1840, 0x41CD, 0x182D, 0x4802, 0x2100, 0x43C9, 0x6001, 0x4770, 0xE180,
            0xE000,
        ];
        let (mut code, mut steps) = (HANDLER.to_vec(), Vec::new());
        let pause = self.dice.pick(&[3, 100, 3000]);
        for _ in 0..2 + self.dice.below(12) {
            let choice = self.dice.below(self.steps.len() as u32);
            steps.extend(&self.steps[choice as usize]);
            steps.push(Step::Wait(1 + self.dice.below(pause)));
        }
        for step in steps {
            let (value, address, body): (_, _, &[u16]) = match step {
                Step::Read(address) => (7, address, &[0x680A, 0x41C4, 0x18A4, 0xBF00]),
                Step::Write(address, value) => (value, address, &[0x6008, 0xBF00]),
                Step::Poll(address, bit) => (
                    1 << bit,
                    address,
                    &[
                        0x23FF, 0x680E, 0x680A, 0x4072, 0x4202, 0xD101, 0x3B01, 0xD1F9, 0x18E4,
                        0xBF00,
                    ],
                ),
                Step::Wait(rounds) => (rounds, 0, &[0x3801, 0xD1FD]),
            };
            code.extend([0x4801, 0x4902, 0xE004, 0xBF00]);
            code.extend(
                [value, address]
                    .into_iter()
                    .flat_map(|word| [word as u16, (word >> 16) as u16]),
            );
            code.extend(body);
        }
        if self.one_in(4) {
            // Sleeps for good, but for interrupts.
            code.extend([0xBF30, 0xE7FD]);
        }
        let back = HANDLER.len() as i32 - code.len() as i32 - 2;
        code.push(0xE000 | back as u16 & 0x7FF);
        code
    }

    fn start_guest(&mut self, cached: bool) {
        if cached {
            self.offer_reads(XIP, &[0x0C, 0x10]);
            self.offer(Step::Write(XIP + 4, 1));
            // Each is in a set of the cache that the code is in too.
            self.offer_reads(
                FLASH_BASE,
                &[0x2020, 0x4020, 0x6024, 0x2040, 0x100_2030, 0x200_4030],
            );
        }
        let origin = if cached || self.one_in(2) {
            FLASH_BASE
        } else {
            RAM_BASE
        };
        let code: Vec<u8> = self
            .program()
            .iter()
            .flat_map(|half| half.to_le_bytes())
            .collect();
        self.machine.poke(origin, &code).unwrap();
        let vectors = RAM_BASE + 0x8000;
        (16..48).for_each(|number| self.machine.set(vectors + 4 * number, origin | 1));
        self.machine.set(0xE000_ED08, vectors);
        self.machine.set_register(0, Register::PC, origin + 24);
    }
}

pub fn machine(seed: u64, short_cuts: bool) -> Machine {
    let mut dice = Dice::new(seed);
    let strip = |pin| Part::Ws2812 {
        pin,
        count: 600,
        columns: 1,
    };
    let screen = Lcd::new(LcdController::St7789, 18, 19, 17);
    let choices = [
        vec![],
        vec![SPI_FLASH],
        vec![SPI_FLASH, strip(1), strip(4)],
        vec![Part::Lcd(screen), strip(1)],
        vec![Part::SdCard {
            sck: 18,
            mosi: 19,
            miso: 16,
            cs: 17,
            contents: Contents::new(1 << 20, 0),
        }],
        vec![SPI_FLASH, Part::Jumper(1, 8), Part::Jumper(8, 11)],
    ];
    let mut config = pico(&choices[dice.below(6) as usize]);
    (config.flash_size, config.short_cuts) = (64 << 10, short_cuts);
    config.xip_cache = dice.below(4) == 0;
    config.engine = if short_cuts {
        Engine::Jit
    } else {
        Engine::Interpreter
    };
    let mut machine = with_code(&config, &[]);
    let noise: Vec<u8> = (0..BUFFER_BYTES).map(|_| dice.roll() as u8).collect();
    machine.poke(FLASH_BASE + 0x4000, &noise).unwrap();
    let mut case = Case {
        dice,
        machine,
        steps: Vec::new(),
    };
    case.pins_and_clocks();
    let blocks = case.dice.pick(&[1, 1, 1, 2, 3, 4, 4, 4, 12, 5, 15]);
    for index in 0..2 {
        if blocks >> index & 1 != 0 {
            case.spi(index);
        }
        if blocks >> index & 4 != 0 {
            case.pio(index);
        }
    }
    if case.one_in(2) {
        let index = case.dice.below(2);
        case.uart(index);
    }
    case.start_guest(config.xip_cache);
    case.machine
}
