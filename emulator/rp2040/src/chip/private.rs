//! The SIO registers that involve no other block: the dividers, interpolators and spinlocks.
//!
//! These are by far the busiest, so the commonest accesses have their own copies of the general code.

use armv6m_emu::{Cpu, Size};

use super::address::SIO;
use super::{Chip, State};
use crate::blocks::sio::{
    self, DIV_QUOTIENT, DIV_REMAINDER, DIV_SDIVIDEND, DIV_SDIVISOR, DIV_UDIVIDEND, DIV_UDIVISOR,
    SPINLOCK, Sio,
};
use crate::blocks::{Block, Reading};
use crate::registers::{Alias, Write};
use crate::world::Context;

impl Chip {
    /// The offset in the SIO, if the access is to such a register.
    pub(super) fn private_offset(address: u32, size: Size) -> Option<u32> {
        Some(address.wrapping_sub(SIO))
            .filter(|&offset| size == Size::Word && Sio::is_private(offset))
    }

    #[inline(always)]
    pub(super) fn read_private(&mut self, cpu: &mut Cpu, offset: u32) -> u32 {
        match offset {
            DIV_QUOTIENT => self.read_sio(cpu, DIV_QUOTIENT),
            DIV_REMAINDER => self.read_sio(cpu, DIV_REMAINDER),
            SPINLOCK..sio::END => self.read_sio(cpu, offset),
            _ => self.read_any_private(cpu, offset),
        }
    }

    #[inline(never)]
    fn read_any_private(&mut self, cpu: &mut Cpu, offset: u32) -> u32 {
        self.read_sio(cpu, offset)
    }

    #[inline(always)]
    fn read_sio(&mut self, cpu: &mut Cpu, offset: u32) -> u32 {
        let State { blocks, world, .. } = &mut self.state;
        world.core = cpu.current_core() % 2;
        let word = blocks.sio.peek(offset, world);
        if blocks.sio.reading(offset) == Reading::Acting {
            let mut context = Context::new(world, &mut self.journal, cpu);
            blocks.sio.after_read(offset, &mut context);
        }
        word
    }

    #[inline(always)]
    pub(super) fn write_private(&mut self, cpu: &mut Cpu, offset: u32, bits: u32) {
        match offset {
            DIV_UDIVIDEND => self.write_divider::<DIV_UDIVIDEND>(cpu, bits),
            DIV_UDIVISOR => self.write_divider::<DIV_UDIVISOR>(cpu, bits),
            DIV_SDIVIDEND => self.write_divider::<DIV_SDIVIDEND>(cpu, bits),
            DIV_SDIVISOR => self.write_divider::<DIV_SDIVISOR>(cpu, bits),
            SPINLOCK..sio::END => self.write_sio(cpu, offset, bits),
            _ => self.write_any_private(cpu, offset, bits),
        }
    }

    #[inline(never)]
    fn write_divider<const OFFSET: u32>(&mut self, cpu: &mut Cpu, bits: u32) {
        self.write_sio(cpu, OFFSET, bits);
    }

    #[inline(never)]
    fn write_any_private(&mut self, cpu: &mut Cpu, offset: u32, bits: u32) {
        self.write_sio(cpu, offset, bits);
    }

    #[inline(always)]
    fn write_sio(&mut self, cpu: &mut Cpu, offset: u32, bits: u32) {
        let State { blocks, world, .. } = &mut self.state;
        world.core = cpu.current_core() % 2;
        let (alias, mut context) = (Alias::Plain, Context::new(world, &mut self.journal, cpu));
        blocks
            .sio
            .write(offset, Write { bits, alias }, &mut context);
    }
}
