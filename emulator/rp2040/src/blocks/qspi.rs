//! The function select and pads of the six flash pins (2.19). Only the SSI can use them.

use super::gpio::{CTRL_RESET, CTRL_WRITABLE, FUNCSEL, OUTOVER};
use crate::registers::{Registers, registers};

pub(crate) const PIN_COUNT: u32 = 6;
pub(crate) const PIN_STRIDE: u32 = 8;
pub(crate) const SS_CTRL: u32 = GPIO_QSPI_CTRL + PIN_STRIDE;
const FUNCTION_XIP: u32 = 0;
const FORCE_LOW: u32 = 2;
const FORCE_HIGH: u32 = 3;

registers! {
    GPIO_QSPI_STATUS = 0x00 => LIVE.times(PIN_COUNT, PIN_STRIDE).unmodelled();
    pub(crate) GPIO_QSPI_CTRL = 0x04 => stored(CTRL_RESET, CTRL_WRITABLE).times(PIN_COUNT, PIN_STRIDE);
    INTR = 0x30 => LIVE.unmodelled();
    INTE = 0x34 => stored(0, 0xFF_FFFF).times(3, 12).unmodelled();
    INTF = 0x38 => stored(0, 0xFF_FFFF).times(3, 12).unmodelled();
    INTS = 0x3C => LIVE.times(3, 12).unmodelled();
}

/// `IO_QSPI`.
pub(crate) fn io() -> Stored {
    Registers::new(&LAYOUT)
}

/// `PADS_QSPI`.
pub(crate) mod pads {
    use super::*;

    registers! {
        VOLTAGE_SELECT = 0x00 => stored(0, 1);
        GPIO_QSPI_SCLK = 0x04 => stored(0x56, 0xFF);
        GPIO_QSPI_SD = 0x08 => stored(0x52, 0xFF).times(4, 4);
        GPIO_QSPI_SS = 0x18 => stored(0x5A, 0xFF);
    }

    pub(crate) fn new() -> Stored {
        Registers::new(&LAYOUT)
    }
}

/// How the flash chip is connected to the SSI.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Link {
    /// The pins are not given to the SSI.
    Cut,
    /// The SSI selects the chip for each transfer.
    Automatic,
    Selected,
    Deselected,
}

#[inline]
pub(crate) fn link(io: &Registers) -> Link {
    match OUTOVER.of(io[SS_CTRL]) {
        _ if FUNCSEL.of(io[GPIO_QSPI_CTRL]) != FUNCTION_XIP => Link::Cut,
        FORCE_LOW => Link::Selected,
        FORCE_HIGH => Link::Deselected,
        _ => Link::Automatic,
    }
}
