//! The subsystem reset controller (2.14).

use super::{Block, Reading};
use crate::registers::{Registers, Write, registers, when};
use crate::time::Rates;
use crate::world::{Context, World};

const ALL_BLOCKS: u32 = 0x01FF_FFFF;

registers! {
    pub(crate) RESET = 0x0 => stored(ALL_BLOCKS, ALL_BLOCKS);
    WDSEL = 0x4 => stored(0, ALL_BLOCKS);
    RESET_DONE = 0x8 => LIVE;
}

/// The blocks that have a clock of their own, without which they do not leave reset.
const CLOCKED: [(u32, &str, &str); 7] = [
    (0, "ADC", "clk_adc"),
    (15, "RTC", "clk_rtc"),
    (16, "SPI0", "clk_peri"),
    (17, "SPI1", "clk_peri"),
    (22, "UART0", "clk_peri"),
    (23, "UART1", "clk_peri"),
    (24, "USBCTRL", "clk_usb"),
];
/// After this many reads of `RESET_DONE` in vain, the firmware is surely waiting for such a block.
const PATIENCE: u32 = 1000;

fn unclocked(rates: &Rates) -> u32 {
    let Rates {
        adc,
        rtc,
        peri,
        usb,
        ..
    } = *rates;
    let clocks = CLOCKED.iter().zip([adc, rtc, peri, peri, peri, peri, usb]);
    clocks.map(|((bit, ..), hz)| when(hz == 0, 1 << bit)).sum()
}

#[derive(Clone, Hash)]
pub(crate) struct Resets {
    registers: Stored,
    /// The blocks that are held, or have had no clock since they were released.
    unfinished: u32,
    /// The reads of `RESET_DONE` since the last write, while a block lacks its clock.
    polls: u32,
}

impl Resets {
    pub fn new() -> Self {
        Self {
            registers: Registers::new(&LAYOUT),
            unfinished: ALL_BLOCKS,
            polls: 0,
        }
    }

    pub fn held(&self) -> u32 {
        self.registers[RESET]
    }

    /// Puts the blocks that `WDSEL` names into reset.
    pub fn watchdog_fired(&mut self) {
        self.registers[RESET] |= self.registers[WDSEL];
    }

    fn waiting_for_clocks(&self) -> u32 {
        self.unfinished & !self.held()
    }
}

impl Block for Resets {
    fn registers(&self) -> &Registers {
        &self.registers
    }

    fn peek(&self, offset: u32, _: &World) -> u32 {
        match offset {
            RESET_DONE => !self.unfinished & ALL_BLOCKS,
            _ => self.registers[offset],
        }
    }

    fn reading(&self, offset: u32) -> Reading {
        if offset == RESET_DONE && self.waiting_for_clocks() != 0 && self.polls < PATIENCE {
            Reading::Acting
        } else {
            Reading::Steady
        }
    }

    fn after_read(&mut self, _: u32, context: &mut Context) {
        self.polls += 1;
        for (bit, block, clock) in CLOCKED {
            if self.polls == PATIENCE && self.waiting_for_clocks() >> bit & 1 != 0 {
                context.warn(&format!(
                    "RESET_DONE never comes for {block}: {clock} is stopped"
                ));
            }
        }
    }

    fn write(&mut self, offset: u32, write: Write, context: &mut Context) {
        self.registers.store(offset, write);
        self.polls = 0;
        self.adapt(context);
    }

    fn adapt(&mut self, Context { world, .. }: &mut Context) {
        self.unfinished = self.held() | self.unfinished & unclocked(&world.rates);
    }
}
