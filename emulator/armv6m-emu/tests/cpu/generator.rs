//! Random programs that keep running: loops, calls, interrupts, faults and self-modifying code.

use armv6m_emu::{Cpu, Register};
use fastrand::Rng;

use crate::assembler::{assemble, call};
use crate::fixture::{FLASH, RAM, STACK_TOP};

const DATA: u32 = RAM + 0x2000;
const HANDLERS: u32 = 0x100;
const ROUTINES: usize = 6;
const ROUTINE_BYTES: u32 = 0x100;

/// A fault skips its instruction and mends the Thumb bit; too many in a row restart the program.
const HANDLER_SOURCE: &str = "
    hard_fault: ldr r0, [sp, #24]; adds r0, #2; mov r1, r11; adds r1, #1; mov r11, r1
        lsls r1, r1, #29; bne skip; mov r0, r10
    skip: str r0, [sp, #24]; ldr r0, [sp, #28]; ldr r1, =0x0100_0000; orrs r0, r1; str r0, [sp, #28]; bx lr
    interrupt: push {r4, lr}; ldr r0, =0x2000_2000; ldr r4, [r0]; ldr r1, [sp, #32]; adds r4, r4, r1
        ldr r1, [sp, #36]; eors r4, r1; str r4, [r0]; pop {r4, pc}";

pub fn operand(rng: &mut Rng) -> u32 {
    const EDGES: [u32; 16] = [
        0,
        1,
        2,
        31,
        32,
        33,
        64,
        255,
        256,
        0x8000,
        0xffff,
        0x7fff_ffff,
        0x8000_0000,
        0x8000_0001,
        0xffff_fffe,
        0xffff_ffff,
    ];
    match rng.u8(..4) {
        0 => rng.u32(..),
        1 => rng.u32(..40),
        _ => rng.choice(EDGES).unwrap(),
    }
}

/// Any instruction that computes in `r0` to `r5`.
fn computation(rng: &mut Rng) -> u16 {
    let (d, low) = (rng.u16(..6), rng.u16(..8) << 3);
    match rng.u8(..12) {
        0..=2 => rng.u16(..0x2000) & !7 | d,
        3 | 4 => {
            0x2000 | rng.u16(..4) << 11 | d << 8 | rng.choice([0, 1, 4, 32, 128, 255]).unwrap()
        }
        5..=8 => 0x4000 | rng.u16(..16) << 6 | low | d,
        9 => {
            0x4400
                | rng.u16(..3) << 8
                | rng.u16(..16) << 3
                | rng.choice([d, d, 0x80, 0x84]).unwrap()
        }
        10 => {
            rng.choice([0xb200, 0xb240, 0xb280, 0xb2c0, 0xba00, 0xba40, 0xbac0])
                .unwrap()
                | low
                | d
        }
        _ => rng.choice([0xa000, 0xa800, 0x4800]).unwrap() | d << 8 | rng.u16(..64),
    }
}

struct Routine<'a> {
    rng: &'a mut Rng,
    origin: u32,
    code: Vec<u16>,
    /// The routines that it may call.
    callees: &'a [u32],
    base: u32,
}

impl Routine<'_> {
    fn here(&self) -> u32 {
        self.origin + 2 * self.code.len() as u32
    }

    /// `ldr reg, =value`, with the literal in line.
    fn load(&mut self, reg: u16, value: u32) {
        if !self.here().is_multiple_of(4) {
            self.code.push(0xbf00);
        }
        self.code.extend([
            0x4800 | reg << 8,
            0xe001,
            value as u16,
            (value >> 16) as u16,
        ]);
    }

    fn store(&mut self, address: u32, value: u32, opcode: u16) {
        self.load(0, address);
        self.load(1, value);
        self.code.push(opcode | 0x01);
    }

    fn fragment(&mut self) {
        let (d, any, random) = (self.rng.u16(..6), self.rng.u16(..8), self.rng.u16(..));
        let simple = computation(self.rng);
        match self.rng.u8(..64) {
            0..=17 => self.code.push(simple),
            // A Forth's push and pop, with a branch on flags that may still be those of the push.
            18 | 19 => self.code.extend([
                0x3f04,
                0x6038 | any.min(5),
                simple,
                0xcf00 | 1 << d,
                0xd000 | self.rng.u16(..14) << 8,
                computation(self.rng),
            ]),
            // Flags from two instructions, one of whose registers is gone before the branch.
            20..=22 => self.code.extend([
                0x3000 | d << 8 | random & 0x803,
                0x4000 | random & 0x33d,
                0xb2c0 | d,
                0xd000 | self.rng.u16(..14) << 8,
                simple,
            ]),
            // Misaligns SP, which drops the low bits again.
            23 => self.code.extend([0x466b, 0x3300 | random & 3, 0x469d]),
            // A Forth's flag from the carry, which often masks a value.
            24 => {
                let masks = if random & 1 != 0 {
                    0x4000 | any << 3 | d
                } else {
                    simple
                };
                self.code
                    .extend([0x4180 | d << 3 | d, 0x43c0 | d << 3 | d, masks]);
            }
            25..=32 => self.code.extend([0xd000 | self.rng.u16(..14) << 8, simple]),
            33..=38 => self
                .code
                .push(self.rng.u16(0x0c..0x12) << 11 | random & 0x7c0 | 7 << 3 | d),
            39 | 40 => self.code.extend([
                0x2000 | d << 8 | random & 0x1c | u16::from(random < 999),
                0x5000 | random & 0xe00 | d << 6 | 7 << 3 | any.min(5),
            ]),
            41 => self.code.extend([
                0xb400 | random & 0x3f | 1,
                simple,
                0x9000 | random & 0x800 | d << 8,
                0xbc00 | random & 0x3f | 1,
            ]),
            42 => self
                .code
                .extend([0x0038 | d, 0xc000 | random & 0x83f | d << 8 | 2]),
            43..=45 => {
                let value = operand(self.rng);
                self.load(d, value);
            }
            46..=50 => self.call(),
            51 | 52 => self.code.extend([
                0x2600 | (random % 9 + 1),
                simple,
                computation(self.rng),
                0x3e01,
                0xdcfb,
            ]),
            53 => self.patch(simple),
            54 => self.code.push(
                self.rng
                    .choice([0xb662, 0xb662, 0xb672, 0xdf00, 0xbf40, 0xbf20])
                    .unwrap(),
            ),
            55 => self.code.extend(
                self.rng
                    .choice([
                        [0xf380 | any, 0x8800],
                        [0xf3ef, 0x8003 | d << 8],
                        [0xf3bf, 0x8f4f],
                    ])
                    .unwrap(),
            ),
            56 => self.store(0x4000_0008, u32::from(random) % 3000, 0x6000),
            57..=59 => {
                let address = self.rng.choice([
                    0x4000_0004,
                    0xd000_0000,
                    0xe000_e018,
                    FLASH + 8,
                    FLASH + 2,
                    0x100,
                    STACK_TOP - 4,
                ]);
                self.load(d, address.unwrap());
                self.code.push(
                    self.rng
                        .choice([0x6800 | d << 3 | d, 0x8800 | d << 3, 0xc803 | d << 8])
                        .unwrap(),
                );
            }
            60 if random < 8000 => self.code.push(self.rng.u16(..)),
            61 if random < 4000 => self.store(0x4000_0010, (random > 500).into(), 0x6000),
            62 if random < 9000 => self.store(
                0xe000_ed94,
                self.rng.clone().choice([0, 5, 5, 7]).unwrap(),
                0x6000,
            ),
            _ => self.code.extend([
                0x4280 | any << 3 | d,
                0xd000 | self.rng.u16(..14) << 8,
                simple,
            ]),
        }
    }

    fn call(&mut self) {
        let Some(&callee) = self.rng.choice(self.callees) else {
            return;
        };
        if self.rng.bool() && callee.abs_diff(self.origin) < 0x1000 {
            self.code
                .extend(call(callee.wrapping_sub(self.here()) as i32));
        } else {
            self.load(2, callee | 1);
            self.code.push(0x4790);
        }
    }

    /// Rewrites the first instruction of a routine or the one after the store, with an immediate
    /// that varies.
    fn patch(&mut self, instruction: u16) {
        let in_flash = self.base == FLASH;
        let routine = self.base + self.rng.u32(..ROUTINES as u32) * ROUTINE_BYTES;
        let next = self.here().next_multiple_of(4) + 22;
        let target = if self.rng.bool() { routine } else { next };
        self.load(0, if in_flash { 0x4000_0014 } else { target });
        self.load(1, target << 16 | 0x3300);
        let varying = self.rng.choice([0xb2e2, 0x2200, 0x0fe2]).unwrap();
        self.code.extend([
            varying,
            0x4311,
            if in_flash { 0x6001 } else { 0x8001 },
            instruction,
        ]);
    }

    fn write(mut self, is_main: bool) -> Vec<u16> {
        let is_leaf = self.callees.is_empty();
        self.code
            .extend([computation(self.rng), if is_leaf { 0xbf00 } else { 0xb500 }]);
        if is_main {
            self.load(7, DATA);
        }
        let length = self.rng.usize(4..ROUTINE_BYTES as usize / 2 - 24);
        while self.code.len() < length {
            self.fragment();
        }
        match (is_main, is_leaf, self.rng.u8(..3)) {
            (true, ..) => self.code.extend([0x46cd, 0x46d7]),
            (_, true, 0) => self.code.push(0x46f7),
            (_, true, _) => self.code.push(0x4770),
            (_, _, 0) => self.code.extend([0xbc08, 0x469e, 0x4770]),
            _ => self.code.push(0xbd00),
        }
        self.code
    }
}

/// Loads a program and starts one core or both.
pub fn load_program(cpu: &mut Cpu, rng: &mut Rng) {
    let handlers = assemble(HANDLERS, HANDLER_SOURCE);
    let handler = |number| {
        handlers.labels[if number == 3 {
            "hard_fault"
        } else {
            "interrupt"
        }] | 1
    };
    let vectors: Vec<u8> = (0..48)
        .flat_map(|number| handler(number).to_le_bytes())
        .collect();
    cpu.write_memory(0, &vectors).unwrap();
    cpu.write_memory(HANDLERS, &handlers.bytes).unwrap();

    let base = rng.choice([RAM, FLASH]).unwrap();
    // Some routines lie in the other memory, as a kernel in RAM does for words in flash.
    let origins: Vec<u32> = (0..ROUTINES as u32)
        .map(|index| {
            let is_apart = index != 0 && rng.u8(..4) == 0;
            (if is_apart { RAM + FLASH - base } else { base }) + index * ROUTINE_BYTES
        })
        .collect();
    for (index, &origin) in origins.iter().enumerate() {
        let callees = if index > 2 {
            &[]
        } else {
            &origins[index + 1..]
        };
        let code = Routine {
            rng,
            origin,
            code: Vec::new(),
            callees,
            base: origin - index as u32 * ROUTINE_BYTES,
        }
        .write(index == 0);
        cpu.write_memory(
            origin,
            &code
                .into_iter()
                .flat_map(u16::to_le_bytes)
                .collect::<Vec<_>>(),
        )
        .unwrap();
    }

    for core in 0..rng.choice([1, 1, 2]).unwrap() {
        cpu.reset_core(core, 0);
        for number in 0..6 {
            cpu.set_register(core, Register::R(number), operand(rng));
        }
        let stack = STACK_TOP - 0x400 * core as u32;
        // The main loop and the fault handler restart from r9 and r10.
        for (number, value) in [(9, stack), (13, stack), (10, base), (15, base)] {
            cpu.set_register(core, Register::R(number), value);
        }
        let guard = rng.choice([DATA, base + 0x400, base + 0x100]).unwrap();
        let rights = rng.choice([0x0000_0000, 0x0600_0000, 0x1300_0000]).unwrap();
        let systick = [
            (0xe000_e014, rng.u32(60..2000)),
            (0xe000_e010, rng.choice([7, 7, 3]).unwrap()),
        ];
        let mpu = [(0xe000_ed9c, guard | 0x10), (0xe000_eda0, rights | 0xfd0f)];
        for (address, value) in systick
            .into_iter()
            .chain(mpu)
            .chain([(0xe000_e100, 1), (0xe000_e400, rng.u32(..))])
        {
            cpu.poke_system(core, address, value);
        }
    }
}

/// Fills memory and registers with noise, and starts both cores in it.
pub fn load_noise(cpu: &mut Cpu, rng: &mut Rng) {
    load_program(cpu, rng);
    let mut noise = vec![0; 0x1000];
    for origin in [RAM, FLASH] {
        rng.fill(&mut noise);
        cpu.write_memory(origin, &noise).unwrap();
    }
    for core in 0..2 {
        for number in 0..8 {
            let near = rng
                .choice([
                    RAM,
                    FLASH,
                    STACK_TOP - 64,
                    0x4000_0000,
                    0xe000_e000,
                    0xe000_ed00,
                    0,
                    0xffff_ffc0,
                ])
                .unwrap();
            cpu.set_register(core, Register::R(number), near + rng.u32(..16) * 4);
        }
        for _ in 0..rng.u8(..4) {
            let block = rng
                .choice([
                    0xe000_e010,
                    0xe000_e200,
                    0xe000_ed04,
                    0xe000_ed1c,
                    0xe000_ed94,
                ])
                .unwrap();
            cpu.poke_system(core, block + rng.u32(..4) * 4, operand(rng));
        }
    }
}
