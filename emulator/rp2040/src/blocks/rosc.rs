//! The ring oscillator (2.17), at its nominal frequency whatever its range and drive strength.

use super::xosc::{
    BADWRITE, Countdown, DEFAULT_RANGE, DISABLE_CODE, ENABLE, ENABLED, FREQ_RANGE, STABLE,
    has_enable_code,
};
use super::{Block, Reading};
use crate::registers::{Registers, Write, registers, when};
use crate::world::{Context, World};

registers! {
    CTRL = 0x00 => stored(0xAA0, 0xFF_FFFF);
    FREQA = 0x04 => stored(0, 0xFFFF_7777).unmodelled();
    FREQB = 0x08 => stored(0, 0xFFFF_7777).unmodelled();
    DORMANT = 0x0C => stored(0, u32::MAX).unmodelled();
    DIV = 0x10 => stored(DIV_PASS + RESET_DIVISOR, 0xFFF);
    PHASE = 0x14 => stored(0x8, 0xFFF);
    STATUS = 0x18 => LIVE;
    RANDOMBIT = 0x1C => LIVE;
    COUNT = 0x20 => LIVE;
}

const DIV_RUNNING: u32 = 1 << 16;
const LOW_RANGE: u32 = 0xFA4;
const FASTER_RANGES: std::ops::RangeInclusive<u32> = 0xFA5..=0xFA7;
const FREQ_PASS: u32 = 0x9696;
const PHASE_PASS: u32 = 0xAA;
const DIV_PASS: u32 = 0xAA0;
const RESET_DIVISOR: u32 = 16;
const LARGEST_DIVISOR: u32 = 32;
const UNDIVIDED_HZ: u32 = 6_500_000 * RESET_DIVISOR;

#[derive(Clone, Hash)]
pub(crate) struct Rosc {
    registers: Stored,
    random_bit: bool,
    bad_write: bool,
    countdown: Countdown,
}

impl Rosc {
    pub fn new() -> Self {
        Self {
            registers: Registers::new(&LAYOUT),
            random_bit: true,
            bad_write: false,
            countdown: Countdown::default(),
        }
    }

    pub fn hz(&self) -> u32 {
        let divisor = match self.registers[DIV].wrapping_sub(DIV_PASS) {
            divisor @ 1..LARGEST_DIVISOR => divisor,
            _ => LARGEST_DIVISOR,
        };
        when(
            ENABLE.of(self.registers[CTRL]) != DISABLE_CODE,
            UNDIVIDED_HZ / divisor,
        )
    }
}

impl Block for Rosc {
    fn registers(&self) -> &Registers {
        &self.registers
    }

    fn peek(&self, offset: u32, world: &World) -> u32 {
        match offset {
            STATUS => {
                when(self.hz() != 0, STABLE | DIV_RUNNING | ENABLED)
                    | when(self.bad_write, BADWRITE)
            }
            RANDOMBIT => self.random_bit.into(),
            COUNT => self.countdown.left(world.time()),
            _ => self.registers[offset],
        }
    }

    fn reading(&self, offset: u32) -> Reading {
        match offset {
            RANDOMBIT => Reading::Acting,
            COUNT => Reading::Moving,
            _ => Reading::Steady,
        }
    }

    fn after_read(&mut self, _: u32, context: &mut Context) {
        if self.hz() != 0 {
            self.random_bit = context.world.random.next() & 1 != 0;
        }
    }

    fn write(&mut self, offset: u32, write: Write, context: &mut Context) {
        self.registers.store(offset, write);
        let value = self.registers[offset];
        match offset {
            CTRL => {
                let range = FREQ_RANGE.of(value);
                let is_faster = FASTER_RANGES.contains(&range);
                context.unmodelled(is_faster, "a faster range of the ring oscillator");
                self.bad_write |= !has_enable_code(value)
                    || !is_faster && ![DEFAULT_RANGE, LOW_RANGE].contains(&range);
            }
            FREQA | FREQB => self.bad_write |= value >> 16 != FREQ_PASS,
            DIV => self.bad_write |= value.wrapping_sub(DIV_PASS) >= LARGEST_DIVISOR,
            PHASE => self.bad_write |= value >> 4 != PHASE_PASS,
            STATUS => self.bad_write &= write.bits & BADWRITE == 0,
            COUNT => self
                .countdown
                .start(write.bits as u8, self.hz(), context.world.time()),
            _ => {}
        }
    }
}
