//! The watchdog and its tick generator (4.7).

use super::{Block, Reading};
use crate::registers::{Field, Registers, Write, field, registers, when};
use crate::time::{Counter, NEVER, Picos};
use crate::world::{Context, World};

registers! {
    CTRL = 0x00 => stored(0x0700_0000, 0x4700_0000);
    LOAD = 0x04 => LIVE;
    REASON = 0x08 => LIVE;
    SCRATCH = 0x0C => stored(0, u32::MAX).times(8, 4);
    pub(crate) TICK = 0x2C => stored(TICK_ENABLE, 0x3FF);
}

const TRIGGER: u32 = 1 << 31;
const ENABLE: u32 = 1 << 30;
const TIME: Field = field(23, 0);
const REASON_TIMER: u32 = 1 << 0;
const REASON_FORCE: u32 = 1 << 1;
const COUNT: Field = field(19, 11);
const RUNNING: u32 = 1 << 10;
pub(crate) const TICK_ENABLE: u32 = 1 << 9;
const CYCLES: Field = field(8, 0);
/// Erratum RP2040-E1: the counter falls twice on each tick.
const COUNTS_PER_TICK: u64 = 2;

#[derive(Clone, Hash)]
pub(crate) struct Watchdog {
    registers: Stored,
    loaded: u32,
    ticks: Counter,
    reason: u32,
    fired: bool,
}

impl Watchdog {
    pub fn new() -> Self {
        Self {
            registers: Registers::new(&LAYOUT),
            loaded: 0,
            ticks: Counter::default(),
            reason: 0,
            fired: false,
        }
    }

    /// Cycles of `clk_ref` in a tick; 0 while the generator is stopped.
    pub fn tick_cycles(&self) -> u32 {
        when(
            self.registers.has(TICK, TICK_ENABLE),
            CYCLES.of(self.registers[TICK]),
        )
    }

    /// Whether it has fired since the last call.
    pub fn take_fired(&mut self) -> bool {
        std::mem::take(&mut self.fired)
    }

    /// Records a time-out that the host has caused.
    pub fn time_out(&mut self, now: Picos) {
        self.stop(REASON_TIMER, now);
    }

    fn stop(&mut self, reason: u32, now: Picos) {
        self.reason = reason;
        self.registers[CTRL] &= !ENABLE;
        self.ticks.set_period(now, None);
    }

    fn fire(&mut self, reason: u32, context: &mut Context) {
        self.stop(reason, context.world.time());
        self.fired = true;
        context.cpu.request_stop();
    }
}

impl Block for Watchdog {
    fn registers(&self) -> &Registers {
        &self.registers
    }

    fn peek(&self, offset: u32, world: &World) -> u32 {
        match offset {
            // The chip shows the value that was loaded, not the count (the SDK's `watchdog.h`).
            CTRL => self.registers[CTRL] | self.loaded,
            REASON => self.reason,
            TICK => {
                self.registers[TICK]
                    | world.rates.tick.map_or(0, |period| {
                        let left = (period - 1 - world.time() % period)
                            * u64::from(self.tick_cycles())
                            / period;
                        RUNNING | COUNT.with(left as u32 + 1)
                    })
            }
            _ => self.registers[offset],
        }
    }

    fn reading(&self, offset: u32) -> Reading {
        if offset == TICK {
            Reading::Moving
        } else {
            Reading::Steady
        }
    }

    fn write(&mut self, offset: u32, write: Write, context: &mut Context) {
        self.registers.store(offset, write);
        self.adapt(context);
        match offset {
            CTRL if write.strobes(TRIGGER) => self.fire(REASON_FORCE, context),
            LOAD => {
                self.loaded = TIME.of(write.bits);
                self.ticks.set(context.world.time(), 0);
            }
            _ => {}
        }
    }

    fn deadline(&self, world: &World) -> u64 {
        if !self.registers.has(CTRL, ENABLE) {
            return NEVER;
        }
        let ticks = u64::from(self.loaded).div_ceil(COUNTS_PER_TICK);
        // An expired counter that is enabled again fires at the next tick.
        world.cycle_at(self.ticks.reaches(ticks.max(self.ticks.start() + 1)))
    }

    fn expire(&mut self, context: &mut Context) {
        self.fire(REASON_TIMER, context);
    }

    fn adapt(&mut self, Context { world, .. }: &mut Context) {
        self.ticks.set_period(
            world.time(),
            world
                .rates
                .tick
                .filter(|_| self.registers.has(CTRL, ENABLE)),
        );
    }
}
