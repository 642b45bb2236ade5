//! The real-time clock and its alarm (4.8).

use super::{Block, Reading};
use crate::registers::{Field, Registers, Write, field, registers, when};
use crate::time::{Counter, span};
use crate::world::{Context, World};

registers! {
    CLKDIV_M1 = 0x00 => stored(0, 0xFFFF);
    SETUP_0 = 0x04 => stored(0, 0xFF_FF1F);
    SETUP_1 = 0x08 => stored(0, 0x071F_3F3F);
    CTRL = 0x0C => stored(0, 0x101);
    IRQ_SETUP_0 = 0x10 => stored(0, 0x17FF_FF1F);
    IRQ_SETUP_1 = 0x14 => stored(0, 0xF71F_3F3F);
    RTC_1 = 0x18 => LIVE;
    RTC_0 = 0x1C => LIVE;
    INTR = 0x20 => LIVE;
    INTE = 0x24 => stored(0, 1);
    INTF = 0x28 => stored(0, 1);
    INTS = 0x2C => LIVE;
}

const RTC_ENABLE: u32 = 1 << 0;
const RTC_ACTIVE: u32 = 1 << 1;
const LOAD: u32 = 1 << 4;
const FORCE_NOTLEAPYEAR: u32 = 1 << 8;
const MATCH_ENA: u32 = 1 << 28;
const MATCH_ACTIVE: u32 = 1 << 29;

const YEAR: Field = field(23, 12);
const MONTH: Field = field(11, 8);
const DAY: Field = field(4, 0);
const DOTW: Field = field(26, 24);
const HOUR: Field = field(20, 16);
const MIN: Field = field(13, 8);
const SEC: Field = field(5, 0);
/// Each field of the alarm, with the bit that makes it count.
const DATE_MATCH: [(Field, u32); 3] = [(YEAR, 1 << 26), (MONTH, 1 << 25), (DAY, 1 << 24)];
const TIME_MATCH: [(Field, u32); 4] = [
    (DOTW, 1 << 31),
    (HOUR, 1 << 30),
    (MIN, 1 << 29),
    (SEC, 1 << 28),
];

#[derive(Clone, Hash)]
pub(crate) struct Rtc {
    registers: Stored,
    date: u32,
    time: u32,
    /// The date when `RTC_0` was last read.
    latched_date: u32,
    seconds: Counter,
    counted: u64,
}

/// Counts one field on from `first` to `last` and round again, and says whether it went round.
fn count(word: &mut u32, field: Field, first: u32, last: u32) -> bool {
    let wraps = field.of(*word) >= last;
    *word = *word & !field.mask() | field.with(if wraps { first } else { field.of(*word) + 1 });
    wraps
}

impl Rtc {
    pub fn new() -> Self {
        Self {
            registers: Registers::new(&LAYOUT),
            date: 0,
            time: 0,
            latched_date: 0,
            seconds: Counter::default(),
            counted: 0,
        }
    }

    /// Like the hardware, this takes every fourth year for a leap year.
    fn days_in_month(&self) -> u32 {
        match MONTH.of(self.date) {
            2 if YEAR.of(self.date).is_multiple_of(4)
                && !self.registers.has(CTRL, FORCE_NOTLEAPYEAR) =>
            {
                29
            }
            2 => 28,
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        }
    }

    fn alarm(&self) -> bool {
        let matches = |setup: u32, now: u32, fields: &[(Field, u32)]| {
            fields
                .iter()
                .all(|&(field, enable)| setup & enable == 0 || field.of(setup) == field.of(now))
        };
        self.registers.has(IRQ_SETUP_0, MATCH_ENA)
            && matches(self.registers[IRQ_SETUP_0], self.date, &DATE_MATCH)
            && matches(self.registers[IRQ_SETUP_1], self.time, &TIME_MATCH)
    }
}

impl Block for Rtc {
    fn registers(&self) -> &Registers {
        &self.registers
    }

    fn peek(&self, offset: u32, world: &World) -> u32 {
        let stored = self.registers[offset];
        match offset {
            CTRL => stored | when(stored & RTC_ENABLE != 0 && world.rates.rtc != 0, RTC_ACTIVE),
            IRQ_SETUP_0 => stored | when(stored & MATCH_ENA != 0, MATCH_ACTIVE),
            RTC_1 => self.latched_date,
            RTC_0 => self.time,
            INTR => self.alarm().into(),
            INTS => self.interrupts(),
            _ => stored,
        }
    }

    fn reading(&self, offset: u32) -> Reading {
        if offset == RTC_0 && self.latched_date != self.date {
            Reading::Acting
        } else {
            Reading::Steady
        }
    }

    fn after_read(&mut self, _: u32, _: &mut Context) {
        self.latched_date = self.date;
    }

    fn write(&mut self, offset: u32, write: Write, context: &mut Context) {
        self.registers.store(offset, write);
        if offset == CTRL && write.strobes(LOAD) {
            (self.date, self.time) = (self.registers[SETUP_0], self.registers[SETUP_1]);
            self.latched_date = self.date;
            self.seconds.set(context.world.time(), self.counted);
        }
        self.adapt(context);
    }

    fn interrupts(&self) -> u32 {
        u32::from(self.alarm()) & self.registers[INTE] | self.registers[INTF]
    }

    fn deadline(&self, world: &World) -> u64 {
        world.cycle_at(self.seconds.reaches(self.counted + 1))
    }

    fn expire(&mut self, context: &mut Context) {
        self.counted = self.seconds.at(context.world.time());
        let (days, time) = (self.days_in_month(), &mut self.time);
        if count(time, SEC, 0, 59) && count(time, MIN, 0, 59) && count(time, HOUR, 0, 23) {
            count(time, DOTW, 0, 6);
            if count(&mut self.date, DAY, 1, days) && count(&mut self.date, MONTH, 1, 12) {
                count(&mut self.date, YEAR, 0, YEAR.of(u32::MAX));
            }
        }
    }

    fn adapt(&mut self, Context { world, .. }: &mut Context) {
        let second = span(u64::from(self.registers[CLKDIV_M1]) + 1, world.rates.rtc);
        self.seconds.set_period(
            world.time(),
            second.filter(|_| self.registers.has(CTRL, RTC_ENABLE)),
        );
        self.counted = self.seconds.at(world.time());
    }
}
