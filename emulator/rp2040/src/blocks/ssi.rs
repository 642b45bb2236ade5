//! The serial interface to the boot flash (4.10).
//!
//! A frame is exchanged as it is written, and the core waits for as long as that takes. So the
//! transmit FIFO is always empty, and an automatic chip select rises at the next read of any
//! register here, or when the SSI is switched off.

use std::collections::VecDeque;

use super::qspi::Link;
use super::{Block, Reading};
use crate::Timing;
use crate::registers::{Alias, Field, Registers, Write, field, registers, when};
use crate::time::NEVER;
use crate::world::{Context, World};

registers! {
    pub(crate) CTRLR0 = 0x00 => stored(0, 0x017F_FFFF);
    CTRLR1 = 0x04 => stored(0, 0xFFFF);
    pub(crate) SSIENR = 0x08 => stored(0, 1);
    MWCR = 0x0C => stored(0, 0x7).unmodelled();
    SER = 0x10 => stored(0, 1);
    pub(crate) BAUDR = 0x14 => stored(0, 0xFFFF);
    TXFTLR = 0x18 => stored(0, 0xFF);
    RXFTLR = 0x1C => stored(0, 0xFF);
    TXFLR = 0x20 => fixed(0);
    RXFLR = 0x24 => LIVE;
    SR = 0x28 => LIVE;
    IMR = 0x2C => stored(0, 0x3F);
    ISR = 0x30 => LIVE.unmodelled();
    RISR = 0x34 => LIVE.unmodelled();
    ICR = 0x38 => LIVE.times(5, 4);
    DMACR = 0x4C => stored(0, 0x3);
    DMATDLR = 0x50 => stored(0, 0xFF);
    DMARDLR = 0x54 => stored(0, 0xFF);
    IDR = 0x58 => fixed(0x5153_5049);
    SSI_VERSION_ID = 0x5C => fixed(0x3430_312A);
    pub(crate) DR = 0x60 => LIVE.times(36, 4);
    RX_SAMPLE_DLY = 0xF0 => stored(0, 0xFF);
    pub(crate) SPI_CTRLR0 = 0xF4 => stored(0x0300_0000, 0xFF07_FB3F);
    TXD_DRIVE_EDGE = 0xF8 => stored(0, 0xFF);
}

const SPI_FRF: Field = field(22, 21);
pub(crate) const DFS_32: Field = field(20, 16);
pub(crate) const TMOD: Field = field(9, 8);
const SRL: u32 = 1 << 11;
const FRF: Field = field(5, 4);
const LOOPBACK_OR_NOT_SPI: u32 = SRL | FRF.mask();
const TX_AND_RX: u32 = 0;
const TX_ONLY: u32 = 1;
pub(crate) const EEPROM_READ: u32 = 3;

pub(crate) const XIP_CMD: Field = field(31, 24);
const DDR_ENABLES: u32 = 0b11 << 16;
const WAIT_CYCLES: Field = field(15, 11);
pub(crate) const INST_L: Field = field(9, 8);
pub(crate) const INST_8_BITS: u32 = 2;
pub(crate) const ADDR_L: Field = field(5, 2);
const TRANS_TYPE: Field = field(1, 0);
const WIDE_ADDRESS: u32 = 1;
const WIDE_COMMAND: u32 = 2;

const TFNF: u32 = 1 << 1;
const TFE: u32 = 1 << 2;
const RFNE: u32 = 1 << 3;
const RFF: u32 = 1 << 4;
const RDMAE: u32 = 1 << 0;
const TDMAE: u32 = 1 << 1;
const FIFO_DEPTH: usize = 16;

#[derive(Clone, Hash)]
pub(crate) struct Ssi {
    registers: Stored,
    link: Link,
    received: VecDeque<u32>,
    /// Frames written in the transfer under way.
    written: u32,
    /// Frames that a read transfer has yet to fetch.
    to_fetch: u32,
}

impl Ssi {
    pub fn new() -> Self {
        Self {
            registers: Registers::new(&LAYOUT),
            link: Link::Cut,
            received: VecDeque::new(),
            written: 0,
            to_fetch: 0,
        }
    }

    #[inline]
    pub fn connect(&mut self, link: Link, context: &mut Context) {
        if link != self.link {
            deselect(context);
            (self.link, self.written) = (link, 0);
        }
    }

    fn control(&self, field: Field) -> u32 {
        field.of(self.registers[CTRLR0])
    }

    fn format(&self, field: Field) -> u32 {
        field.of(self.registers[SPI_CTRLR0])
    }

    fn enabled(&self) -> bool {
        self.registers[SSIENR] != 0
    }

    fn lanes(&self) -> u32 {
        1 << self.control(SPI_FRF).min(2)
    }

    fn lanes_from(&self, transfer_type: u32) -> u32 {
        if self.format(TRANS_TYPE) >= transfer_type {
            self.lanes()
        } else {
            1
        }
    }

    pub fn is_set_for_xip(&self) -> bool {
        self.enabled() && self.reads_words()
    }

    /// Whether it has the format that XIP needs.
    #[inline]
    pub fn reads_words(&self) -> bool {
        self.control(TMOD) == EEPROM_READ && self.control(DFS_32) == 31
    }

    /// Whether [`Self::store`] is all that a write does, but for switching XIP on or off.
    #[inline]
    pub fn is_quiet_write(&self, offset: u32, world: &World) -> bool {
        match offset {
            CTRLR0 | CTRLR1 | SER | BAUDR | SPI_CTRLR0 => !self.enabled(),
            SSIENR => {
                self.registers[DMACR] == 0
                    && !self.registers.has(CTRLR0, LOOPBACK_OR_NOT_SPI)
                    && !self.registers.has(SPI_CTRLR0, DDR_ENABLES)
                    && world.flash.is_deselected()
                    && (!self.reads_words() || world.flash.busy_until() == NEVER)
            }
            _ => false,
        }
    }

    #[inline]
    pub fn store(&mut self, offset: u32, write: Write) {
        self.registers.store(offset, write);
        if offset == SSIENR && !self.enabled() {
            (self.written, self.to_fetch) = (0, 0);
            self.received.clear();
        }
    }

    /// Why flash cannot be read through the XIP window now.
    pub fn refuses_xip(&self, world: &World) -> Option<&'static str> {
        if !self.is_set_for_xip() {
            let busy = world.flash.operation().and(world.flash.refuses_read(None));
            return busy.or(Some("the SSI is not set up for execute-in-place"));
        }
        match self.link {
            Link::Cut => Some("the QSPI pins are not given to the SSI"),
            Link::Selected | Link::Deselected => Some("the flash chip select is forced"),
            Link::Automatic => world
                .flash
                .refuses_read((self.format(INST_L) != 0).then_some(self.format(XIP_CMD) as u8)),
        }
    }

    /// Cycles of `clk_sys` that XIP takes to read this many bytes in one transfer.
    pub fn xip_cycles(&self, bytes: u32) -> u32 {
        let command = when(self.format(INST_L) != 0, 8) / self.lanes_from(WIDE_COMMAND);
        let address = 4 * self.format(ADDR_L) / self.lanes_from(WIDE_ADDRESS);
        (command + address + self.format(WAIT_CYCLES) + 8 * bytes / self.lanes())
            * self.registers[BAUDR]
    }

    /// Exchanges whole bytes, most significant first.
    fn exchange(&self, value: u32, bits: u32, lanes: u32, context: &mut Context) -> u32 {
        if context.world.timing == Timing::Real {
            context.wait((bits >> lanes.trailing_zeros()) * self.registers[BAUDR]);
        }
        let mut received = 0;
        for index in (0..(bits / 8).min(4)).rev() {
            let byte = self.swap((value >> (8 * index)) as u8, lanes > 1, context);
            received = received << 8 | u32::from(byte);
        }
        received
    }

    #[inline(always)]
    fn swap(&self, byte: u8, wide: bool, context: &mut Context) -> u8 {
        if matches!(self.link, Link::Cut | Link::Deselected) {
            return 0;
        }
        let flash = &mut context.world.flash;
        let received = flash.output(context.cpu);
        flash.input(byte, wide);
        received
    }

    fn frame_bits(&self) -> u32 {
        self.control(DFS_32) + 1
    }

    /// A write of the data register while it [only swaps](Self::only_swaps).
    #[inline]
    pub fn write_data(&mut self, value: u32, context: &mut Context) {
        let is_plain_byte = self.frame_bits() == 8 && self.control(SPI_FRF) == 0;
        if !self.enabled() || !is_plain_byte || self.received.len() == FIFO_DEPTH {
            let write = Write {
                bits: value,
                alias: Alias::Plain,
            };
            return self.write(DR, write, context);
        }
        if context.world.timing == Timing::Real {
            context.wait(8 * self.registers[BAUDR]);
        }
        let received = self.swap(value as u8, false, context);
        self.received.push_back(received.into());
        self.written = self.written.saturating_add(1);
    }

    fn send(&mut self, value: u32, context: &mut Context) {
        context.unmodelled(
            !self.frame_bits().is_multiple_of(8),
            "an SSI frame that is not whole bytes",
        );
        let mode = self.control(TMOD);
        let has_command = self.format(INST_L) != 0;
        let header = u32::from(has_command) + u32::from(self.format(ADDR_L) != 0);
        let structured = self.lanes() > 1 || mode == EEPROM_READ && self.frame_bits() == 32;
        if structured && self.written < header {
            if has_command && self.written == 0 {
                self.exchange(value, 8, self.lanes_from(WIDE_COMMAND), context);
            } else {
                self.exchange(
                    value,
                    4 * self.format(ADDR_L),
                    self.lanes_from(WIDE_ADDRESS),
                    context,
                );
            }
        } else {
            let received = self.exchange(value, self.frame_bits(), self.lanes(), context);
            if mode == TX_AND_RX && self.received.len() < FIFO_DEPTH {
                self.received.push_back(received);
            }
        }
        self.written = self.written.saturating_add(1);
        if structured && self.written == header && mode > TX_ONLY {
            self.exchange(
                0,
                self.format(WAIT_CYCLES) * self.lanes_from(WIDE_ADDRESS),
                self.lanes(),
                context,
            );
            self.turn_round(context);
        }
    }

    /// Nothing more is written: fetches what a read transfer asks for, and ends the transfer.
    pub fn turn_round(&mut self, context: &mut Context) {
        if self.written == 0 && self.to_fetch == 0 {
            return;
        }
        if std::mem::take(&mut self.written) > 0 && self.control(TMOD) > TX_ONLY {
            self.to_fetch = self.registers[CTRLR1] + 1;
        }
        while self.to_fetch > 0 && self.received.len() < FIFO_DEPTH {
            self.to_fetch -= 1;
            let frame = self.exchange(0, self.frame_bits(), self.lanes(), context);
            self.received.push_back(frame);
        }
        if self.to_fetch == 0 && self.link == Link::Automatic {
            deselect(context);
        }
    }

    /// Whether an access to this register can select or deselect the flash, or set XIP up. The
    /// format changes only while the SSI is off.
    pub fn may_end_command(&self, offset: u32) -> bool {
        offset == SSIENR || self.link == Link::Automatic && (DR..RX_SAMPLE_DLY).contains(&offset)
    }

    pub fn link(&self) -> Link {
        self.link
    }

    /// Whether the data register only swaps frames with the flash, and nothing else follows from
    /// that: the chip select is worked by hand, and no DMA is involved.
    #[inline]
    pub fn only_swaps(&self) -> bool {
        self.link != Link::Automatic
            && self.control(TMOD) == TX_AND_RX
            && self.registers[DMACR] == 0
    }

    /// Whether the next read ends a transfer that is being written.
    pub fn is_writing(&self) -> bool {
        self.written > 0 && (self.link == Link::Automatic || self.control(TMOD) > TX_ONLY)
    }
}

#[inline]
fn deselect(context: &mut Context) {
    if context.world.flash.is_deselected() {
        return;
    }
    let (flash, mut around) = context.flash();
    flash.deselect(&mut around);
}

impl Block for Ssi {
    fn registers(&self) -> &Registers {
        &self.registers
    }

    fn peek(&self, offset: u32, _: &World) -> u32 {
        let level = self.received.len();
        match offset {
            RXFLR => level as u32,
            SR => TFNF | TFE | when(level > 0, RFNE) | when(level == FIFO_DEPTH, RFF),
            DR..RX_SAMPLE_DLY => self.received.front().copied().unwrap_or(0),
            _ => self.registers[offset],
        }
    }

    fn reading(&self, offset: u32) -> Reading {
        if (DR..RX_SAMPLE_DLY).contains(&offset) {
            Reading::Acting
        } else {
            Reading::Steady
        }
    }

    fn after_read(&mut self, _: u32, context: &mut Context) {
        self.received.pop_front();
        if self.to_fetch > 0 {
            self.turn_round(context);
        }
    }

    fn write(&mut self, offset: u32, write: Write, context: &mut Context) {
        match offset {
            DR..RX_SAMPLE_DLY if self.enabled() => self.send(write.bits, context),
            CTRLR0 | CTRLR1 | BAUDR | SPI_CTRLR0 if self.enabled() => {
                context.warn("the SSI ignored a change of its format while SSIENR was set");
            }
            _ => self.store(offset, write),
        }
        if offset == SSIENR && self.enabled() {
            context.unmodelled(
                self.registers.has(CTRLR0, LOOPBACK_OR_NOT_SPI),
                "SSI loopback or a format other than SPI",
            );
            context.unmodelled(
                self.registers.has(SPI_CTRLR0, DDR_ENABLES),
                "the SSI's double data rate",
            );
        } else if offset == IMR {
            context.unmodelled(self.registers[IMR] != 0, "the SSI's interrupt");
        } else if offset == SSIENR && self.link == Link::Automatic {
            deselect(context);
        }
    }

    fn requests(&self) -> u32 {
        let receive = self.registers.has(DMACR, RDMAE) && !self.received.is_empty();
        u32::from(self.registers.has(DMACR, TDMAE)) | u32::from(receive) << 1
    }
}
