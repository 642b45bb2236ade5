//! The 64-bit microsecond timer and its four alarms (4.6).

use super::{Block, Reading};
use crate::registers::{Registers, Write, ones, registers};
use crate::time::{Counter, NEVER, Picos};
use crate::world::{Context, World};

registers! {
    TIMEHW = 0x00 => LIVE;
    TIMELW = 0x04 => LIVE;
    TIMEHR = 0x08 => LIVE;
    TIMELR = 0x0C => LIVE;
    ALARM = 0x10 => stored(0, u32::MAX).times(4, 4);
    ARMED = 0x20 => LIVE;
    TIMERAWH = 0x24 => LIVE;
    TIMERAWL = 0x28 => LIVE;
    DBGPAUSE = 0x2C => stored(0x7, 0x6);
    PAUSE = 0x30 => stored(0, 1);
    INTR = 0x34 => LIVE;
    INTE = 0x38 => stored(0, 0xF);
    INTF = 0x3C => stored(0, 0xF);
    INTS = 0x40 => LIVE;
}

#[derive(Clone, Hash)]
pub(crate) struct Timer {
    registers: Stored,
    counter: Counter,
    written_low: u32,
    latched_high: u32,
    armed: u32,
    /// The full count at which each alarm's 32 bits next match.
    matches: [u64; 4],
    raised: u32,
}

impl Timer {
    pub fn new() -> Self {
        Self {
            registers: Registers::new(&LAYOUT),
            counter: Counter::default(),
            written_low: 0,
            latched_high: 0,
            armed: 0,
            matches: [0; 4],
            raised: 0,
        }
    }

    fn aim(&mut self, alarm: usize, now: Picos) {
        let count = self.counter.at(now);
        let ahead = self.registers[ALARM + 4 * alarm as u32].wrapping_sub(count as u32);
        self.matches[alarm] = count.wrapping_add(ahead.into());
    }

    /// When a raw half of the count next changes. `None` for any other register.
    pub fn next_change(&self, offset: u32, now: Picos) -> Option<Picos> {
        let unseen_bits = match offset {
            TIMERAWL => 0,
            TIMERAWH => u32::MAX.into(),
            _ => return None,
        };
        Some(
            self.counter
                .reaches((self.counter.at(now) | unseen_bits).wrapping_add(1)),
        )
    }

    fn due(&self, alarm: usize) -> Picos {
        self.counter.reaches(self.matches[alarm])
    }
}

impl Block for Timer {
    fn registers(&self) -> &Registers {
        &self.registers
    }

    fn peek(&self, offset: u32, world: &World) -> u32 {
        match offset {
            TIMERAWL | TIMELR => self.counter.at(world.time()) as u32,
            TIMERAWH => (self.counter.at(world.time()) >> 32) as u32,
            TIMEHR => self.latched_high,
            ARMED => self.armed,
            INTR => self.raised,
            INTS => self.interrupts(),
            _ => self.registers[offset],
        }
    }

    fn reading(&self, offset: u32) -> Reading {
        match offset {
            TIMELR => Reading::Acting,
            TIMERAWL | TIMERAWH => Reading::Moving,
            _ => Reading::Steady,
        }
    }

    fn after_read(&mut self, _: u32, context: &mut Context) {
        self.latched_high = self.peek(TIMERAWH, context.world);
    }

    fn write(&mut self, offset: u32, write: Write, context: &mut Context) {
        self.registers.store(offset, write);
        let now = context.world.time();
        match offset {
            TIMELW => self.written_low = write.bits,
            TIMEHW => {
                self.counter.set(
                    now,
                    u64::from(write.bits) << 32 | u64::from(self.written_low),
                );
                ones(self.armed).for_each(|alarm| self.aim(alarm, now));
            }
            ALARM..ARMED => {
                let alarm = (offset - ALARM) as usize / 4;
                self.armed |= 1 << alarm;
                self.aim(alarm, now);
            }
            ARMED => self.armed &= !write.bits,
            PAUSE => self.adapt(context),
            INTR => self.raised &= !write.bits,
            _ => {}
        }
    }

    fn interrupts(&self) -> u32 {
        self.raised & self.registers[INTE] | self.registers[INTF]
    }

    fn deadline(&self, world: &World) -> u64 {
        world.cycle_at(
            ones(self.armed)
                .map(|alarm| self.due(alarm))
                .min()
                .unwrap_or(NEVER),
        )
    }

    fn expire(&mut self, context: &mut Context) {
        for alarm in ones(self.armed) {
            if self.due(alarm) <= context.world.time() {
                self.armed &= !(1 << alarm);
                self.raised |= 1 << alarm;
            }
        }
    }

    fn adapt(&mut self, context: &mut Context) {
        self.expire(context);
        let running = self.registers[PAUSE] == 0;
        self.counter.set_period(
            context.world.time(),
            context.world.rates.tick.filter(|_| running),
        );
    }
}
