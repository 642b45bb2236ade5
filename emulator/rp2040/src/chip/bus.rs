//! Loads and stores by the cores, the DMA and the host.

use std::sync::Arc;

use armv6m_emu::{Bus, BusError, Cpu, Size};

use super::address::{AHB, APB, Place, ROM_SIZE, SIO, decode, flash_offset};
use super::map::Id;
use super::{Chip, State};
use crate::FLASH_BASE;
use crate::blocks::sio::{self, Sio};
use crate::blocks::{Block, Reading, usb};
use crate::registers::{Alias, Write, when};
use crate::world::Context;

const APB_READ_WAIT: u32 = 2;
const APB_WRITE_WAIT: u32 = 3;
const CACHE_IN_USE: BusError = BusError("the XIP cache is on, so it is not SRAM");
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
fn replicate(value: u32, size: Size) -> u32 {
    value * (u32::MAX / size.mask())
}

fn on_apb(address: u32) -> bool {
    (APB..AHB).contains(&address)
}

impl Chip {
    /// Reads with no side effect.
    pub fn peek(&self, cpu: &Cpu, address: u32, size: Size) -> Option<u32> {
        let bytes = match decode(address)? {
            Place::Rom => cpu.memory(address, size as usize)?,
            Place::Ram(address) => cpu.memory(address, size as usize)?,
            Place::Flash => &cpu.flash()[flash_offset(address, cpu.flash().len())..],
            Place::XipSram(offset) => &self.state.xip_sram[offset..],
            Place::UsbRam(offset) => &self.state.blocks.usb.ram()[offset..],
            Place::Register(id, _) if self.is_held(id) => return Some(0),
            Place::Register(id, offset) => {
                return Some(lane(
                    self.state.blocks.get(id).peek(offset, &self.state.world),
                    address,
                    size,
                ));
            }
        };
        Some(little_endian(&bytes[..size as usize]))
    }

    /// Returns the value and the wait states.
    fn load(&mut self, cpu: &mut Cpu, address: u32, size: Size) -> Result<(u32, u32), BusError> {
        let waited = match decode(address).ok_or(BusError::UNMAPPED)? {
            Place::Register(id, offset) => {
                let (word, waited) = self.read_register(cpu, id, offset);
                return Ok((
                    lane(word, address, size),
                    waited + when(on_apb(address), APB_READ_WAIT),
                ));
            }
            Place::Flash => self.fetch_flash(address)?,
            Place::XipSram(_) if self.state.blocks.xip.is_caching() => return Err(CACHE_IN_USE),
            _ => 0,
        };
        Ok((
            self.peek(cpu, address, size).ok_or(BusError::UNMAPPED)?,
            waited,
        ))
    }

    #[inline]
    fn fetch_flash(&mut self, address: u32) -> Result<u32, BusError> {
        if let Some(reason) = self.signals.xip_refusal {
            return Err(BusError(reason));
        }
        let blocks = &mut self.state.blocks;
        let missing = if blocks.xip.is_timed() {
            blocks.xip.look_up(address)
        } else {
            0
        };
        Ok(if missing == 0 {
            0
        } else {
            blocks.ssi.xip_cycles(missing)
        })
    }

    /// Returns the wait states.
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
                let write = Write {
                    bits: replicate(value, size),
                    alias: Alias::of(address),
                };
                return Ok(self.write_register(cpu, id, offset, write)
                    + when(on_apb(address), APB_WRITE_WAIT));
            }
            // It is ignored, and widely used drivers rely on that.
            Place::Rom => {}
            Place::Flash if self.state.blocks.xip.faults_write(address) => return Err(READ_ONLY),
            Place::Flash => {
                self.state.blocks.xip.evict(address);
                self.journal
                    .warn(cpu, "a store to flash has no effect on its contents");
            }
            Place::Ram(address) => cpu
                .write_memory(address, bytes)
                .map_err(|_| BusError::UNMAPPED)?,
            Place::XipSram(_) if self.state.blocks.xip.is_caching() => return Err(CACHE_IN_USE),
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

    /// Warns of anything amiss with an access, and says whether the register answers.
    #[inline]
    fn answers(&mut self, cpu: &Cpu, id: Id, offset: u32) -> bool {
        let spec = self.state.blocks.get(id).registers().spec(offset);
        spec.is_some_and(|spec| spec.modelled) && !self.is_held(id)
            || self.complain(cpu, id, offset)
    }

    #[cold]
    fn complain(&mut self, cpu: &Cpu, id: Id, offset: u32) -> bool {
        let (held, spec) = (
            self.is_held(id),
            self.state.blocks.get(id).registers().spec(offset),
        );
        let problem = match spec {
            // Start-up code commonly probes this one, to power the transceiver down.
            _ if (id, offset) == (Id::Usb, usb::SIE_CTRL) => return false,
            // So does the real boot ROM, with two blocks.
            _ if held
                && cpu.core(cpu.current_core()).pc() < ROM_SIZE
                && matches!(id, Id::Syscfg | Id::Tbman) =>
            {
                return false;
            }
            _ if held => "is held in reset: it reads as zero and ignores writes".to_owned(),
            None => format!("has no register at offset {offset:#x}"),
            Some(spec) => format!("{} is not modelled", spec.name),
        };
        self.journal
            .warn(cpu, &format!("{} {problem}", id.wiring().name));
        spec.is_some() && !held
    }

    fn read_register(&mut self, cpu: &mut Cpu, id: Id, offset: u32) -> (u32, u32) {
        if !self.answers(cpu, id, offset) {
            return (0, 0);
        }
        let mut waited = 0;
        if id == Id::Ssi && self.state.blocks.ssi.is_writing() {
            let mut context = Context::new(&mut self.state.world, &mut self.journal, cpu);
            self.state.blocks.ssi.turn_round(&mut context);
            waited = context.waited;
            self.refresh(id);
            self.follow_flash(cpu);
            self.settle(cpu);
        }
        let block = self.state.blocks.get(id);
        let word = block.peek(offset, &self.state.world);
        if block.reading(offset) == Reading::Acting {
            waited += self.act(cpu, id, |block, context| block.after_read(offset, context));
            if id == Id::Ssi {
                self.follow_flash(cpu);
            }
            self.settle(cpu);
        }
        (word, waited)
    }

    fn write_register(&mut self, cpu: &mut Cpu, id: Id, offset: u32, write: Write) -> u32 {
        // Drivers clear whole blocks, gaps and all.
        let fills_gap =
            write.bits == 0 && self.state.blocks.get(id).registers().spec(offset).is_none();
        if fills_gap || !self.answers(cpu, id, offset) {
            return 0;
        }
        let waited = self.act(cpu, id, |block, context| {
            block.write(offset, write, context)
        });
        match id {
            Id::Ssi | Id::Qspi => self.follow_flash(cpu),
            Id::Gpio | Id::Pads => self.follow_routing(cpu),
            Id::Xosc | Id::Rosc | Id::PllSys | Id::PllUsb | Id::Clocks | Id::Watchdog => {
                self.follow_clocks(cpu);
                self.refresh(Id::Clocks);
            }
            Id::Resets => self.follow_resets(cpu),
            Id::Psm => cpu.request_stop(),
            Id::Syscfg => self.signals.delivered = None,
            Id::Usb => self.follow_usb(cpu),
            _ => {}
        }
        self.settle(cpu);
        waited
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

    /// The offset of an SIO register that involves no other block. These are by far the busiest.
    fn private_offset(address: u32, size: Size) -> Option<u32> {
        Some(address.wrapping_sub(SIO))
            .filter(|&offset| size == Size::Word && Sio::is_private(offset))
    }
}

impl Bus for Chip {
    fn read(&mut self, cpu: &mut Cpu, address: u32, size: Size) -> Result<u32, BusError> {
        self.state.world.core = cpu.current_core();
        if let Some(offset) = Self::private_offset(address, size) {
            let State { blocks, world, .. } = &mut self.state;
            let word = blocks.sio.peek(offset, world);
            if blocks.sio.reading(offset) == Reading::Acting {
                blocks
                    .sio
                    .after_read(offset, &mut Context::new(world, &mut self.journal, cpu));
            }
            return Ok(word);
        }
        self.catch_up(cpu);
        let (value, waited) = self.load(cpu, address, size)?;
        cpu.stall(waited);
        Ok(value)
    }

    fn write(
        &mut self,
        cpu: &mut Cpu,
        address: u32,
        size: Size,
        value: u32,
    ) -> Result<(), BusError> {
        self.state.world.core = cpu.current_core();
        if let Some(offset) = Self::private_offset(address, size) {
            let mut context = Context::new(&mut self.state.world, &mut self.journal, cpu);
            self.state.blocks.sio.write(
                offset,
                Write {
                    bits: value,
                    alias: Alias::Plain,
                },
                &mut context,
            );
            return Ok(());
        }
        self.catch_up(cpu);
        let waited = self.store(cpu, address, size, value)?;
        cpu.stall(waited);
        Ok(())
    }

    /// With the XIP cache timed, every instruction in flash comes this way.
    fn fetch(&mut self, cpu: &mut Cpu, address: u32) -> Result<u16, BusError> {
        let direct = cpu
            .flash()
            .get(address.wrapping_sub(FLASH_BASE) as usize..)
            .and_then(<[u8]>::first_chunk);
        let Some(&bytes) = direct else {
            return self.read(cpu, address, Size::Half).map(|half| half as u16);
        };
        let waited = self.fetch_flash(address)?;
        cpu.stall(waited);
        Ok(u16::from_le_bytes(bytes))
    }

    fn next_event(&self) -> u64 {
        self.signals.schedule.next()
    }

    fn run_events(&mut self, cpu: &mut Cpu) {
        self.catch_up(cpu);
    }

    fn is_steady(&self, _: &Cpu, address: u32) -> bool {
        let blocks = &self.state.blocks;
        match decode(address) {
            Some(Place::Register(Id::Gpio, _) | Place::Register(Id::Sio, sio::GPIO_IN)) => {
                !blocks.pwm.is_running()
            }
            Some(Place::Register(Id::Ssi, _)) if blocks.ssi.is_writing() => false,
            Some(Place::Register(id, offset)) => blocks.get(id).reading(offset) == Reading::Steady,
            Some(Place::UsbRam(_)) => true,
            _ => false,
        }
    }
}
