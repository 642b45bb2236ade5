//! Blocks that hold little but settings and identification.

use super::Block;
use crate::ResetCause;
use crate::registers::{Registers, Write, registers};
use crate::world::{Context, World};

/// Chip identification (2.20): a B2 part, as silicon.
pub(crate) mod sysinfo {
    use super::*;

    registers! {
        CHIP_ID = 0x00 => fixed(0x2000_2927);
        PLATFORM = 0x04 => fixed(0b10);
        // The SVD puts it at 0x10, and the datasheet at 0x40.
        GITREF_RP2040 = 0x10 => fixed(0).times(2, 0x30);
    }

    pub(crate) fn new() -> Stored {
        Registers::new(&LAYOUT)
    }
}

/// The testbench manager (2.22), which says that this is silicon.
pub(crate) mod tbman {
    use super::*;

    registers! {
        PLATFORM = 0x0 => fixed(0b01);
    }

    pub(crate) fn new() -> Stored {
        Registers::new(&LAYOUT)
    }
}

/// Bus priorities and performance counters (2.1.5). Masters never contend here.
pub(crate) mod busctrl {
    use super::*;

    registers! {
        BUS_PRIORITY = 0x0 => stored(0, 0x1111);
        BUS_PRIORITY_ACK = 0x4 => fixed(1);
        PERFCTR = 0x8 => LIVE.times(4, 8).unmodelled();
        PERFSEL = 0xC => stored(0x1F, 0x1F).times(4, 8).unmodelled();
    }

    pub(crate) fn new() -> Stored {
        Registers::new(&LAYOUT)
    }
}

/// The offset of `SYSCFG`'s mask of the interrupts that raise a core's NMI.
pub(crate) const fn nmi_mask(core: usize) -> u32 {
    4 * core as u32
}

/// System configuration (2.21).
pub(crate) mod syscfg {
    use super::*;

    registers! {
        PROC_NMI_MASK = nmi_mask(0) => stored(0, u32::MAX).times(2, 4);
        PROC_CONFIG = 0x08 => stored(0x1000_0000, 0xFF00_0000);
        PROC_IN_SYNC_BYPASS = 0x0C => stored(0, 0x3FFF_FFFF);
        PROC_IN_SYNC_BYPASS_HI = 0x10 => stored(0, 0x3F);
        DBGFORCE = 0x14 => stored(0x66, 0xEE).unmodelled();
        MEMPOWERDOWN = 0x18 => stored(0, 0xFF).unmodelled();
    }

    pub(crate) fn new() -> Stored {
        Registers::new(&LAYOUT)
    }
}

registers! {
    VREG = 0x0 => stored(0xB1, 0xF3);
    BOD = 0x4 => stored(0x91, 0xF1);
    CHIP_RESET = 0x8 => LIVE;
}

const ROK: u32 = 1 << 12;
const HAD_POR: u32 = 1 << 8;
const HAD_RUN: u32 = 1 << 16;

/// The core regulator and the record of the last chip-level reset (2.10, 2.12).
#[derive(Clone, Hash)]
pub(crate) struct Vreg {
    registers: Stored,
    cause: ResetCause,
}

impl Vreg {
    pub fn new(cause: ResetCause) -> Self {
        Self {
            registers: Registers::new(&LAYOUT),
            cause,
        }
    }
}

impl Block for Vreg {
    fn registers(&self) -> &Registers {
        &self.registers
    }

    fn peek(&self, offset: u32, _: &World) -> u32 {
        match offset {
            VREG => self.registers[VREG] | ROK,
            CHIP_RESET if self.cause == ResetCause::Pin => HAD_RUN,
            CHIP_RESET => HAD_POR,
            _ => self.registers[offset],
        }
    }

    fn write(&mut self, offset: u32, write: Write, _: &mut Context) {
        self.registers.store(offset, write);
    }
}
