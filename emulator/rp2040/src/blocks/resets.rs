//! The subsystem reset controller (2.14).

use super::Block;
use crate::registers::{Registers, Write, registers};
use crate::world::{Context, World};

const ALL_BLOCKS: u32 = 0x01FF_FFFF;

registers! {
    pub(crate) RESET = 0x0 => stored(ALL_BLOCKS, ALL_BLOCKS);
    WDSEL = 0x4 => stored(0, ALL_BLOCKS);
    RESET_DONE = 0x8 => LIVE;
}

#[derive(Clone, Hash)]
pub(crate) struct Resets(Registers);

impl Resets {
    pub fn new() -> Self {
        Self(Registers::new(&LAYOUT))
    }

    pub fn held(&self) -> u32 {
        self.0[RESET]
    }

    /// Puts the blocks that `WDSEL` names into reset.
    pub fn watchdog_fired(&mut self) {
        self.0[RESET] |= self.0[WDSEL];
    }
}

impl Block for Resets {
    fn registers(&self) -> &Registers {
        &self.0
    }

    fn peek(&self, offset: u32, _: &World) -> u32 {
        match offset {
            RESET_DONE => !self.held() & ALL_BLOCKS,
            _ => self.0[offset],
        }
    }

    fn write(&mut self, offset: u32, write: Write, _: &mut Context) {
        self.0.store(offset, write);
    }
}
