//! The crystal oscillator (2.16).

use super::{Block, Reading};
use crate::registers::{Field, Registers, Write, field, registers, when};
use crate::time::{Counter, NEVER, Picos, span};
use crate::world::{Context, World};

registers! {
    pub(crate) CTRL = 0x00 => stored(0, 0xFF_FFFF);
    STATUS = 0x04 => LIVE;
    DORMANT = 0x08 => stored(0, u32::MAX).unmodelled();
    STARTUP = 0x0C => stored(0, 0x10_3FFF);
    COUNT = 0x1C => LIVE;
}

pub(crate) const ENABLE: Field = field(23, 12);
pub(crate) const ENABLE_CODE: u32 = 0xFAB;
pub(crate) const DISABLE_CODE: u32 = 0xD1E;
pub(super) const STABLE: u32 = 1 << 31;
pub(super) const BADWRITE: u32 = 1 << 24;
pub(super) const FREQ_RANGE: Field = field(11, 0);
pub(super) const DEFAULT_RANGE: u32 = 0xAA0;
pub(super) const ENABLED: u32 = 1 << 12;
const X4: u32 = 1 << 20;
const DELAY: Field = field(13, 0);
const CYCLES_PER_DELAY: u64 = 256;

/// Whether a value of either oscillator's `CTRL` has a valid code in `ENABLE`.
pub(super) fn has_enable_code(control: u32) -> bool {
    matches!(ENABLE.of(control), ENABLE_CODE | DISABLE_CODE)
}

/// An oscillator's `COUNT` register, which counts its cycles down to zero.
#[derive(Clone, Default, Hash)]
pub(super) struct Countdown {
    from: u8,
    cycles: Counter,
}

impl Countdown {
    pub fn start(&mut self, from: u8, hz: u32, now: Picos) {
        self.from = from;
        self.cycles.set_period(now, span(1, hz));
        self.cycles.set(now, 0);
    }

    pub fn left(&self, now: Picos) -> u32 {
        u64::from(self.from).saturating_sub(self.cycles.at(now)) as u32
    }
}

#[derive(Clone, Hash)]
pub(crate) struct Xosc {
    registers: Stored,
    enabled: bool,
    bad_write: bool,
    /// When it becomes stable, while it is starting.
    starting: Option<Picos>,
    countdown: Countdown,
}

impl Xosc {
    pub fn new() -> Self {
        Self {
            registers: Registers::new(&LAYOUT),
            enabled: false,
            bad_write: false,
            starting: None,
            countdown: Countdown::default(),
        }
    }

    pub fn hz(&self, world: &World) -> u32 {
        when(self.enabled, world.crystal_hz)
    }
}

impl Block for Xosc {
    fn registers(&self) -> &Registers {
        &self.registers
    }

    fn peek(&self, offset: u32, world: &World) -> u32 {
        match offset {
            STATUS => {
                when(self.bad_write, BADWRITE)
                    | when(
                        self.enabled,
                        ENABLED | when(self.starting.is_none(), STABLE),
                    )
            }
            COUNT => self.countdown.left(world.time()),
            _ => self.registers[offset],
        }
    }

    fn reading(&self, offset: u32) -> Reading {
        if offset == COUNT {
            Reading::Moving
        } else {
            Reading::Steady
        }
    }

    fn write(&mut self, offset: u32, write: Write, Context { world, .. }: &mut Context) {
        self.registers.store(offset, write);
        let control = self.registers[CTRL];
        self.bad_write |= offset == CTRL
            && !(has_enable_code(control) && FREQ_RANGE.of(control) == DEFAULT_RANGE);
        match (offset, ENABLE.of(control)) {
            (STATUS, _) => self.bad_write &= write.bits & BADWRITE == 0,
            (CTRL, DISABLE_CODE) => (self.enabled, self.starting) = (false, None),
            // Drivers set the range first and the enable code after, with zeros here in between.
            (CTRL, 1..) if !self.enabled => {
                let factor = if self.registers.has(STARTUP, X4) {
                    4
                } else {
                    1
                };
                let cycles =
                    u64::from(DELAY.of(self.registers[STARTUP])) * CYCLES_PER_DELAY * factor;
                self.enabled = true;
                self.starting = span(cycles, world.crystal_hz).map(|delay| world.time() + delay);
            }
            (COUNT, _) => self
                .countdown
                .start(write.bits as u8, self.hz(world), world.time()),
            _ => {}
        }
    }

    fn deadline(&self, world: &World) -> u64 {
        world.cycle_at(self.starting.unwrap_or(NEVER))
    }

    fn expire(&mut self, _: &mut Context) {
        self.starting = None;
    }
}
