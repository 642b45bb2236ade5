//! The cores' loads and stores of whole words, which nearly all register accesses are.
//!
//! Each of the busiest blocks has its own copy of the general code, from which the optimiser drops
//! all that concerns other blocks.

use armv6m_emu::{Access, Bus, Cpu, Size};

use super::address::SLOT;
use super::bus::{SSI_DATA, read_wait, write_wait};
use super::map::Id;
use super::{Chip, State};
use crate::blocks::{Block, qspi, ssi, uart};
use crate::registers::{Alias, WINDOW, Write};
use crate::world::Context;

const XIP: u32 = Id::Xip.wiring().base;
const SSI: u32 = Id::Ssi.wiring().base;
const QSPI: u32 = Id::Qspi.wiring().base;
const UART0: u32 = Id::Uart0.wiring().base;
pub(super) const UART0_DATA: u32 = UART0 + uart::UARTDR;
const SPI0: u32 = Id::Spi0.wiring().base;
const SPI1: u32 = Id::Spi1.wiring().base;
const TIMER: u32 = Id::Timer.wiring().base;

impl Chip {
    /// What changes no block cannot bring the next event forward.
    #[inline(always)]
    pub(super) fn load_word(&mut self, cpu: &mut Cpu, address: u32) -> u32 {
        if let Some(offset) = Self::private_offset(address, Size::Word) {
            return self.read_private(cpu, offset);
        }
        match address - address % SLOT {
            _ if !self.may_hurry(cpu) => self.read_any_word(cpu, address),
            SSI if address == SSI_DATA && self.only_swaps(cpu) => self.take_from_flash(cpu),
            SSI => self.read_word_of::<{ Id::Ssi as usize }>(cpu, address),
            QSPI => self.read_word_of::<{ Id::Qspi as usize }>(cpu, address),
            XIP => self.read_word_of::<{ Id::Xip as usize }>(cpu, address),
            UART0 if address == UART0_DATA => {
                self.read_and_follow::<{ Id::Uart0 as usize }>(cpu, address)
            }
            UART0 => self.read_word_of::<{ Id::Uart0 as usize }>(cpu, address),
            SPI0 => self.read_spi::<0>(cpu, address),
            SPI1 => self.read_spi::<1>(cpu, address),
            TIMER => self.read_word_of::<{ Id::Timer as usize }>(cpu, address),
            _ => self.read_any_word(cpu, address),
        }
    }

    #[inline(always)]
    pub(super) fn store_word(&mut self, cpu: &mut Cpu, address: u32, value: u32) {
        if let Some(offset) = Self::private_offset(address, Size::Word) {
            return self.write_private(cpu, offset, value);
        }
        match address - address % SLOT {
            _ if !self.may_hurry(cpu) => self.write_any_word(cpu, address, value),
            SSI if address == SSI_DATA && self.only_swaps(cpu) => self.give_to_flash(cpu, value),
            SSI => self.write_word_of::<{ Id::Ssi as usize }>(cpu, address, value),
            QSPI => self.write_word_of::<{ Id::Qspi as usize }>(cpu, address, value),
            XIP => self.write_word_of::<{ Id::Xip as usize }>(cpu, address, value),
            UART0 => self.write_word_of::<{ Id::Uart0 as usize }>(cpu, address, value),
            SPI0 => self.write_spi::<0>(cpu, address, value),
            SPI1 => self.write_spi::<1>(cpu, address, value),
            _ => self.write_any_word(cpu, address, value),
        }
    }

    #[inline(never)]
    fn read_spi<const INDEX: usize>(&mut self, cpu: &mut Cpu, address: u32) -> u32 {
        let word = self.read_polled_spi(cpu, INDEX, address);
        word.unwrap_or_else(|| self.read_any_word(cpu, address))
    }

    #[inline(never)]
    fn write_spi<const INDEX: usize>(&mut self, cpu: &mut Cpu, address: u32, value: u32) {
        if self.write_polled_spi(cpu, INDEX, address, value).is_none() {
            self.write_any_word(cpu, address, value);
        }
    }

    /// Whether short cuts are on, and no event is due but hidden ones.
    #[inline(always)]
    pub(super) fn may_hurry(&self, cpu: &Cpu) -> bool {
        self.lazy.enabled && cpu.is_surely_before_event()
    }

    #[inline(never)]
    fn read_word_of<const ID: usize>(&mut self, cpu: &mut Cpu, address: u32) -> u32 {
        let (id, offset) = (Id::ALL[ID], address % WINDOW);
        let is_current = !self.shows_hidden_events(id, offset);
        let Some(word) = is_current
            .then(|| self.glance(id, offset, cpu.cycles()))
            .flatten()
        else {
            return self.read_any_word(cpu, address);
        };
        if id == Id::Timer {
            self.hold_count(cpu, offset, word);
        }
        cpu.stall(read_wait(id.wiring().base));
        word
    }

    #[inline(never)]
    fn write_word_of<const ID: usize>(&mut self, cpu: &mut Cpu, address: u32, bits: u32) {
        let (id, offset, alias) = (Id::ALL[ID], address % WINDOW, Alias::of(address));
        let write = Write { bits, alias };
        if !self.is_quiet_write(id, offset) {
            return self.write_and_follow::<ID>(cpu, address, bits);
        }
        cpu.stall(write_wait(id.wiring().base));
        let State { blocks, world, .. } = &mut self.state;
        match id {
            Id::Qspi => {
                blocks.qspi.store(offset, write);
                let mut context = Context::new(world, &mut self.journal, cpu);
                blocks.ssi.connect(qspi::link(&blocks.qspi), &mut context);
            }
            Id::Ssi => {
                blocks.ssi.store(offset, write);
                if offset == ssi::SSIENR && blocks.ssi.reads_words() {
                    self.follow_xip(cpu);
                }
            }
            Id::Xip => blocks.xip.store(offset, write),
            _ => {
                blocks.uart0.store(offset, write);
                let levels = blocks.uart0.interrupts();
                id.wiring()
                    .interrupts
                    .set(&mut self.signals.interrupts, levels);
                self.follow_interrupts(cpu);
            }
        }
    }

    /// Whether a write changes no event, request or pin. Most writes of a flash driver are such,
    /// and so are changes to a UART's interrupt mask.
    #[inline(always)]
    fn is_quiet_write(&self, id: Id, offset: u32) -> bool {
        let State { blocks, world, .. } = &self.state;
        let is_quiet = match id {
            Id::Qspi => {
                offset == qspi::SS_CTRL && !blocks.ssi.reads_words() && world.flash.is_passive()
            }
            Id::Ssi => blocks.ssi.is_quiet_write(offset, world),
            Id::Xip => blocks.xip.is_quiet_write(offset),
            Id::Uart0 => blocks.uart0.is_quiet_write(offset),
            _ => false,
        };
        is_quiet && !self.hides_events() && !self.is_held(id)
    }

    #[inline(never)]
    pub(super) fn read_and_follow<const ID: usize>(&mut self, cpu: &mut Cpu, address: u32) -> u32 {
        self.state.world.core = cpu.current_core();
        self.catch_up(cpu);
        let (word, waited) = self.read_register(cpu, Id::ALL[ID], address % WINDOW);
        self.hide_events(cpu);
        cpu.stall(waited + read_wait(address));
        cpu.expect_event(self.horizon());
        word
    }

    #[inline(never)]
    pub(super) fn write_and_follow<const ID: usize>(
        &mut self,
        cpu: &mut Cpu,
        address: u32,
        value: u32,
    ) {
        self.state.world.core = cpu.current_core();
        self.catch_up(cpu);
        let register = (Id::ALL[ID], address % WINDOW);
        let waited = self.store_register(cpu, register, address, Size::Word, value);
        self.hide_events(cpu);
        cpu.stall(waited);
        cpu.expect_event(self.horizon());
    }

    #[inline(never)]
    fn read_any_word(&mut self, cpu: &mut Cpu, address: u32) -> u32 {
        let word = self.read(cpu, address, Size::Word);
        cpu.expect_event(self.horizon());
        cpu.unless_refused(word, Access::Read, address)
    }

    #[inline(never)]
    fn write_any_word(&mut self, cpu: &mut Cpu, address: u32, value: u32) {
        let result = self.write(cpu, address, Size::Word, value);
        cpu.expect_event(self.horizon());
        cpu.unless_refused(result, Access::Write, address)
    }
}
