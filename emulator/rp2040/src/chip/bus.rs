//! Loads and stores by the cores, the DMA and the host.

use std::sync::Arc;

use armv6m_emu::{Bus, BusError, Cpu, Size};

use super::address::{AHB, APB, Place, SIO, decode, flash_offset};
use super::map::Id;
use super::words::UART0_DATA;
use super::{Chip, State};
use crate::FLASH_BASE;
use crate::blocks::{Reading, ssi};
use crate::registers::{Alias, Write, when};

const APB_READ_WAIT: u32 = 2;
const APB_WRITE_WAIT: u32 = 3;
pub(super) const SSI_DATA: u32 = Id::Ssi.wiring().base + ssi::DR;
const CACHE_IN_USE: BusError = BusError("the XIP cache is on or powered down, so it is not SRAM");
const READ_ONLY: BusError = BusError("flash cannot be written by a store");

pub(crate) fn little_endian(bytes: &[u8]) -> u32 {
    bytes
        .iter()
        .rfold(0, |value, &byte| value << 8 | u32::from(byte))
}

fn lane(word: u32, address: u32, size: Size) -> u32 {
    word >> (8 * (address % 4)) & size.mask()
}

/// Registers take whole words, with a narrow store repeated across them (datasheet 2.1.4).
pub(super) fn replicate(value: u32, size: Size) -> u32 {
    match size {
        Size::Byte => value * 0x0101_0101,
        Size::Half => value * 0x0001_0001,
        Size::Word => value,
    }
}

fn on_apb(address: u32) -> bool {
    (APB..AHB).contains(&address)
}

pub(super) fn read_wait(address: u32) -> u32 {
    when(on_apb(address), APB_READ_WAIT)
}

pub(super) fn write_wait(address: u32) -> u32 {
    when(on_apb(address), APB_WRITE_WAIT)
}

impl Chip {
    #[inline(always)]
    pub(super) fn store_register(
        &mut self,
        cpu: &mut Cpu,
        (id, offset): (Id, u32),
        address: u32,
        size: Size,
        value: u32,
    ) -> u32 {
        let write = Write {
            bits: replicate(value, size),
            alias: Alias::of(address),
        };
        self.write_register(cpu, id, offset, write) + write_wait(address)
    }

    /// Reads what a core would, with no side effect.
    pub fn peek(&self, cpu: &Cpu, core: usize, address: u32, size: Size) -> Option<u32> {
        let bytes = match decode(address)? {
            Place::Rom => cpu.memory(address, size as usize)?,
            Place::Ram(address) => cpu.memory(address, size as usize)?,
            Place::Flash => &cpu.flash()[flash_offset(address, cpu.flash().len())..],
            Place::XipSram(offset) => &self.state.xip_sram[offset..],
            Place::UsbRam(offset) => &self.state.blocks.usb.ram()[offset..],
            Place::Register(id, _) if self.is_held(id) => return Some(0),
            Place::Register(id, offset) => {
                let State { blocks, world, .. } = &self.state;
                let word = match id {
                    Id::Sio => blocks.sio.peek_as(core, offset, world),
                    _ => blocks.get(id).peek(offset, world),
                };
                return Some(lane(word, address, size));
            }
        };
        Some(little_endian(&bytes[..size as usize]))
    }

    /// Returns the value and the wait states.
    fn load(&mut self, cpu: &mut Cpu, address: u32, size: Size) -> Result<(u32, u32), BusError> {
        let waited = match decode(address).ok_or(BusError::UNMAPPED)? {
            Place::Register(id, offset) => {
                let (word, waited) = self.read_register(cpu, id, offset);
                return Ok((lane(word, address, size), waited + read_wait(address)));
            }
            Place::Flash => self.read_through_xip(cpu, address)?,
            Place::XipSram(_) if !self.state.blocks.xip.is_sram() => return Err(CACHE_IN_USE),
            _ => 0,
        };
        Ok((
            self.peek(cpu, 0, address, size).ok_or(BusError::UNMAPPED)?,
            waited,
        ))
    }

    /// Returns the wait states.
    #[inline(never)]
    pub fn store(
        &mut self,
        cpu: &mut Cpu,
        address: u32,
        size: Size,
        value: u32,
    ) -> Result<u32, BusError> {
        let bytes = &value.to_le_bytes()[..size as usize];
        match decode(address).ok_or(BusError::UNMAPPED)? {
            Place::Register(id, offset) => {
                return Ok(self.store_register(cpu, (id, offset), address, size, value));
            }
            // It is ignored, and widely used drivers rely on that.
            Place::Rom => {}
            Place::Flash if self.state.blocks.xip.faults_write(address) => return Err(READ_ONLY),
            Place::Flash => {
                self.state.blocks.xip.evict(address);
                cpu.charge_flash_line(address);
                self.journal
                    .warn(cpu, "a store to flash has no effect on its contents");
            }
            Place::Ram(address) => cpu
                .write_memory(address, bytes)
                .map_err(|_| BusError::UNMAPPED)?,
            Place::XipSram(_) if !self.state.blocks.xip.is_sram() => return Err(CACHE_IN_USE),
            Place::XipSram(offset) => Arc::make_mut(&mut self.state.xip_sram)[offset..]
                [..bytes.len()]
                .copy_from_slice(bytes),
            Place::UsbRam(offset) => {
                self.state
                    .blocks
                    .usb
                    .write_ram(offset, bytes, &self.state.world);
                self.refresh(Id::Usb);
            }
        }
        Ok(0)
    }

    /// The DMA cannot reach the SIO, which belongs to the cores.
    pub(super) fn load_for_dma(&mut self, cpu: &mut Cpu, address: u32, size: Size) -> Option<u32> {
        (address < SIO).then(|| Some(self.load(cpu, address, size).ok()?.0))?
    }

    pub(super) fn store_for_dma(
        &mut self,
        cpu: &mut Cpu,
        address: u32,
        size: Size,
        value: u32,
    ) -> Option<()> {
        (address < SIO).then(|| self.store(cpu, address, size, value).ok().map(drop))?
    }

    /// Delays poll the timer many times in each tick.
    pub(super) fn hold_count(&self, cpu: &mut Cpu, offset: u32, word: u32) {
        let State { blocks, world, .. } = &self.state;
        let change = blocks
            .timer
            .next_change(offset, world.timebase.time_at(cpu.cycles()));
        if let Some(change) = change.filter(|_| self.lazy.enabled) {
            let address = Id::Timer.wiring().base + offset;
            cpu.hold_word(address, word, APB_READ_WAIT, world.cycle_at(change));
        }
    }

    #[inline(never)]
    fn read_slowly(&mut self, cpu: &mut Cpu, address: u32, size: Size) -> Result<u32, BusError> {
        self.catch_up(cpu);
        let loaded = self.load(cpu, address, size);
        self.hide_events(cpu);
        let (value, waited) = loaded?;
        if matches!(decode(address), Some(Place::Flash)) {
            self.wait_for_flash(cpu, waited);
        } else {
            cpu.stall(waited);
        }
        Ok(value)
    }
}

impl Bus for Chip {
    fn read_word(&mut self, cpu: &mut Cpu, address: u32) -> u32 {
        self.load_word(cpu, address)
    }

    fn write_word(&mut self, cpu: &mut Cpu, address: u32, value: u32) {
        self.store_word(cpu, address, value)
    }

    #[inline(never)]
    fn read(&mut self, cpu: &mut Cpu, address: u32, size: Size) -> Result<u32, BusError> {
        self.state.world.core = cpu.current_core();
        if let Some(offset) = Self::private_offset(address, size) {
            return Ok(self.read_private(cpu, offset));
        }
        if address == SSI_DATA && self.only_swaps(cpu) {
            return Ok(self.take_from_flash(cpu));
        }
        if address == UART0_DATA && self.lazy.enabled {
            return Ok(self.read_and_follow::<{ Id::Uart0 as usize }>(cpu, address) & size.mask());
        }
        let now = cpu.cycles();
        match decode(address) {
            Some(Place::Register(id, offset)) if self.is_current(id, offset, now) => {
                if let Some(word) = self.glance(id, offset, now) {
                    if id == Id::Timer {
                        self.hold_count(cpu, offset, word);
                    }
                    cpu.stall(read_wait(address));
                    return Ok(lane(word, address, size));
                }
            }
            Some(Place::UsbRam(offset)) if now < self.horizon() => {
                let bytes = &self.state.blocks.usb.ram()[offset..];
                return Ok(little_endian(&bytes[..size as usize]));
            }
            _ => {}
        }
        self.read_slowly(cpu, address, size)
    }

    #[inline(never)]
    fn write(
        &mut self,
        cpu: &mut Cpu,
        address: u32,
        size: Size,
        value: u32,
    ) -> Result<(), BusError> {
        self.state.world.core = cpu.current_core();
        if let Some(offset) = Self::private_offset(address, size) {
            self.write_private(cpu, offset, value);
            return Ok(());
        }
        if address == SSI_DATA && self.only_swaps(cpu) {
            self.give_to_flash(cpu, replicate(value, size));
            return Ok(());
        }
        if address == UART0_DATA && self.lazy.enabled {
            self.write_and_follow::<{ Id::Uart0 as usize }>(cpu, address, replicate(value, size));
            return Ok(());
        }
        self.catch_up(cpu);
        let waited = self.store(cpu, address, size, value);
        self.hide_events(cpu);
        cpu.stall(waited?);
        Ok(())
    }

    /// With the XIP cache timed, an instruction in flash comes this way unless its line is free.
    fn fetch(&mut self, cpu: &mut Cpu, address: u32) -> Result<u16, BusError> {
        let direct = cpu
            .flash()
            .get(address.wrapping_sub(FLASH_BASE) as usize..)
            .and_then(<[u8]>::first_chunk);
        let Some(&bytes) = direct else {
            return self.read(cpu, address, Size::Half).map(|half| half as u16);
        };
        // The reason for a refusal says whether a write is still under way.
        if self.signals.flash_ends_unseen {
            self.run_events(cpu);
        }
        let waited = self.read_through_xip(cpu, address)?;
        self.wait_for_flash(cpu, waited);
        Ok(u16::from_le_bytes(bytes))
    }

    fn load_flash_line(&mut self, cpu: &mut Cpu, address: u32, most_wait: u32) -> Option<u32> {
        self.load_line(cpu, address, most_wait)
    }

    fn next_event(&self) -> u64 {
        self.horizon()
    }

    fn run_events(&mut self, cpu: &mut Cpu) {
        self.catch_up(cpu);
        self.hide_events(cpu);
    }

    fn reclaim_memory(&mut self, cpu: &mut Cpu) {
        self.run_events(cpu);
    }

    fn is_steady(&self, cpu: &Cpu, address: u32) -> bool {
        let blocks = &self.state.blocks;
        cpu.cycles() < self.horizon()
            && match decode(address) {
                Some(Place::Register(id, offset)) => {
                    let block = blocks.get(id);
                    self.is_up_to_date(id, offset)
                        && !self.shows_hidden_events(id, offset)
                        && block.registers().is_modelled(offset)
                        && block.reading(offset) == Reading::Steady
                }
                Some(Place::UsbRam(_)) => true,
                _ => false,
            }
    }
}
