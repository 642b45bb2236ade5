//! The chip's register blocks, one to a file. Section numbers are the RP2040 datasheet's.
//!
//! A block is never ticked. It says when it next has something to do, and works out everything
//! else from the time of the access.

pub(crate) mod adc;
pub(crate) mod clocks;
pub(crate) mod divider;
pub(crate) mod dma;
pub(crate) mod gpio;
pub(crate) mod i2c;
pub(crate) mod interpolator;
pub(crate) mod pio;
pub(crate) mod pll;
pub(crate) mod psm;
pub(crate) mod pwm;
pub(crate) mod qspi;
pub(crate) mod resets;
pub(crate) mod rosc;
pub(crate) mod rtc;
pub(crate) mod sio;
pub(crate) mod spi;
pub(crate) mod ssi;
pub(crate) mod system;
pub(crate) mod timer;
pub(crate) mod uart;
pub(crate) mod usb;
pub(crate) mod watchdog;
pub(crate) mod xip;
pub(crate) mod xosc;

use crate::registers::{Registers, Write};
use crate::time::NEVER;
use crate::wires::Drive;
use crate::world::{Context, World};

/// What reading a register involves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reading {
    /// It changes nothing, and gives the same until the next event or write.
    Steady,
    /// It changes nothing, but its value moves with time.
    Moving,
    /// It has a side effect: see [`Block::after_read`].
    Acting,
}

pub(crate) trait Block {
    fn registers(&self) -> &Registers;

    /// The value that a read would give.
    fn peek(&self, offset: u32, _: &World) -> u32 {
        self.registers()[offset]
    }

    fn reading(&self, _offset: u32) -> Reading {
        Reading::Steady
    }

    /// The side effect of reading a register that is [`Reading::Acting`].
    fn after_read(&mut self, _offset: u32, _: &mut Context) {}

    fn write(&mut self, offset: u32, write: Write, context: &mut Context);

    /// The levels of its interrupt lines, its first in bit 0.
    fn interrupts(&self) -> u32 {
        0
    }

    /// The levels of its DMA requests, its first in bit 0.
    fn requests(&self) -> u32 {
        0
    }

    /// The cycle at which [`Block::expire`] is due.
    fn deadline(&self, _: &World) -> u64 {
        NEVER
    }

    fn expire(&mut self, _: &mut Context) {}

    /// What it drives on every pin that could be given to it.
    fn drive(&self) -> Drive {
        Drive::default()
    }

    /// These pin inputs have changed.
    fn sense(&mut self, _changed: u32, _: &mut Context) {}

    /// Clocks, pin routing or the console have changed, or the block has just left reset.
    fn adapt(&mut self, _: &mut Context) {}
}

/// Registers that only hold settings, which the rest of the chip looks up.
impl<const N: usize> Block for Registers<[u32; N]> {
    fn registers(&self) -> &Registers {
        self
    }

    fn write(&mut self, offset: u32, write: Write, _: &mut Context) {
        self.store(offset, write);
    }
}
