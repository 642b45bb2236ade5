//! The power-on state machine (2.13).

use super::Block;
use crate::registers::{Registers, Write, registers};
use crate::world::{Context, World};

/// The stages that reset something here, by their bit. Each restarts all that follow it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Stage {
    Rosc = 0,
    Xosc = 1,
    Clocks = 2,
    Resets = 3,
    Xip = 12,
    Sio = 14,
    Proc0 = 15,
    Proc1 = 16,
}

const ALL_STAGES: u32 = 0x1_FFFF;
const SIO: u32 = 1 << Stage::Sio as u32;
const PROC0: u32 = 1 << Stage::Proc0 as u32;
const PROC1: u32 = 1 << Stage::Proc1 as u32;

registers! {
    FRCE_ON = 0x0 => stored(0, ALL_STAGES);
    FRCE_OFF = 0x4 => stored(0, ALL_STAGES);
    WDSEL = 0x8 => stored(0, ALL_STAGES);
    DONE = 0xC => LIVE;
}

#[derive(Clone, Hash)]
pub(crate) struct Psm(Stored);

impl Psm {
    pub fn new() -> Self {
        Self(Registers::new(&LAYOUT))
    }

    pub fn holds_core_1(&self) -> bool {
        self.0.has(FRCE_OFF, PROC1) || self.holds_sio() && !self.0.has(FRCE_ON, PROC1)
    }

    pub fn holds_sio(&self) -> bool {
        self.0.has(FRCE_OFF, SIO)
    }

    /// The number of the first stage that the watchdog resets.
    pub fn watchdog_stage(&self) -> u32 {
        self.0[WDSEL].trailing_zeros()
    }
}

impl Block for Psm {
    fn registers(&self) -> &Registers {
        &self.0
    }

    fn peek(&self, offset: u32, _: &World) -> u32 {
        match offset {
            DONE => ALL_STAGES & !self.0[FRCE_OFF],
            _ => self.0[offset],
        }
    }

    fn write(&mut self, offset: u32, write: Write, context: &mut Context) {
        self.0.store(offset, write);
        context.unmodelled(
            self.0.has(FRCE_OFF, !(PROC1 | SIO)),
            "PSM FRCE_OFF of anything but SIO and PROC1",
        );
        context.unmodelled(
            self.holds_sio() && !self.0.has(FRCE_ON, PROC0),
            "the reset of core 0 that follows from PSM FRCE_OFF of SIO",
        );
    }
}
