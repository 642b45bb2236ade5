//! Memory and registers, as a debugger sees them.

use std::ops::Range;

use armv6m_emu::{Size, State};

use super::Machine;
use crate::chip::address::{Place, decode, flash_offset};
use crate::chip::bus::little_endian;
use crate::{Diagnosis, FLASH_BASE, NoMemory};

/// A core's own NVIC, SysTick and MPU.
const SYSTEM_CONTROL: Range<u32> = 0xE000_E000..0xE000_F000;

/// A register of a core.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Register {
    /// `R(0)` to `R(15)`.
    R(u8),
    /// Flags, Thumb bit and exception number.
    Xpsr,
    /// The main stack pointer.
    Msp,
    /// The process stack pointer.
    Psp,
    /// The interrupt mask.
    Primask,
    /// Privilege and stack selection.
    Control,
}

impl Register {
    /// The stack pointer in use.
    pub const SP: Self = Self::R(13);
    /// The link register.
    pub const LR: Self = Self::R(14);
    /// The address of the next instruction.
    pub const PC: Self = Self::R(15);
}

/// What a core is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CoreStatus {
    /// Executing instructions.
    Running,
    /// In `WFI` or `WFE`. Core 1 waits so in the boot ROM until it is launched.
    Sleeping,
    /// Stopped by a fault that it could not handle.
    LockedUp,
    /// Held in reset.
    Off,
}

impl Register {
    fn in_processor(self) -> armv6m_emu::Register {
        match self {
            Self::R(number) => armv6m_emu::Register::R(number),
            Self::Xpsr => armv6m_emu::Register::Xpsr,
            Self::Msp => armv6m_emu::Register::Msp,
            Self::Psp => armv6m_emu::Register::Psp,
            Self::Primask => armv6m_emu::Register::Primask,
            Self::Control => armv6m_emu::Register::Control,
        }
    }
}

/// The addresses of `length` bytes, unless they run off the end of the address space.
fn addresses(address: u32, length: usize) -> Result<Range<u32>, NoMemory> {
    let end = u32::try_from(length)
        .ok()
        .and_then(|length| address.checked_add(length));
    end.map(|end| address..end).ok_or(NoMemory(address))
}

impl Machine {
    /// Reads ROM, flash, RAM or registers with no side effect, as core 0 sees them. Flash reads
    /// even while XIP is off.
    pub fn peek(&self, address: u32, bytes: &mut [u8]) -> Result<(), NoMemory> {
        self.peek_as(0, address, bytes)
    }

    /// [`Self::peek`] as one core sees it: with its own System Control Space and side of the SIO.
    pub fn peek_as(&self, core: usize, address: u32, bytes: &mut [u8]) -> Result<(), NoMemory> {
        if let Some(memory) = self.cpu.memory(address, bytes.len()) {
            bytes.copy_from_slice(memory);
            return Ok(());
        }
        for (at, byte) in addresses(address, bytes.len())?.zip(bytes) {
            let value = self.chip.peek(&self.cpu, core, at, Size::Byte);
            let in_core = || {
                self.cpu
                    .peek(core, at & !3, Size::Word)
                    .map(|word| word >> (8 * (at % 4)))
            };
            *byte = value.or_else(in_core).ok_or(NoMemory(at))? as u8;
        }
        Ok(())
    }

    /// [`Self::peek`] for one little-endian word.
    pub fn peek_u32(&self, address: u32) -> Result<u32, NoMemory> {
        let mut bytes = [0; 4];
        self.peek(address, &mut bytes)
            .map(|()| u32::from_le_bytes(bytes))
    }

    /// Writes RAM or flash outright, or registers as a store by core 0 would. Loads images too.
    /// Nothing is written unless there is somewhere for all of it.
    pub fn poke(&mut self, address: u32, bytes: &[u8]) -> Result<(), NoMemory> {
        self.poke_as(0, address, bytes)
    }

    /// [`Self::poke`], with registers written as a store by this core would.
    pub fn poke_as(&mut self, core: usize, address: u32, bytes: &[u8]) -> Result<(), NoMemory> {
        assert!(core < 2, "there is no core {core}");
        if address >= FLASH_BASE && self.cpu.write_memory(address, bytes).is_ok() {
            let in_flash = matches!(decode(address), Some(Place::Flash));
            self.flash_replacements = self.flash_replacements.wrapping_add(in_flash.into());
            return Ok(());
        }
        let flash_size = self.flash().len();
        let writable = |at: u32| match decode(at) {
            Some(Place::Flash) => flash_offset(at, usize::MAX) < flash_size,
            Some(Place::Rom) => false,
            place => place.is_some() || SYSTEM_CONTROL.contains(&at),
        };
        if let Some(missing) = addresses(address, bytes.len())?.find(|&at| !writable(at)) {
            return Err(NoMemory(missing));
        }
        let size = if (address as usize | bytes.len()).is_multiple_of(4) {
            Size::Word
        } else {
            Size::Byte
        };
        for (at, chunk) in (address..)
            .step_by(size as usize)
            .zip(bytes.chunks(size as usize))
        {
            let value = little_endian(chunk);
            match decode(at) {
                Some(Place::Flash) => {
                    self.poke(FLASH_BASE + flash_offset(at, flash_size) as u32, chunk)?
                }
                Some(_) => {
                    self.chip.state.world.core = core;
                    let stored = self.chip.store(&mut self.cpu, at, size, value);
                    self.chip.state.world.core = 0;
                    stored.map_err(|_| NoMemory(at))?;
                }
                None => self.cpu.poke_system(core, at, value << (8 * (at % 4))),
            }
        }
        self.come_to_rest();
        Ok(())
    }

    /// All of SRAM.
    #[inline]
    pub fn ram(&self) -> &[u8] {
        self.cpu.ram()
    }

    /// The boot flash's contents, as a dump would give them. An operation shows when it ends.
    #[inline]
    pub fn flash(&self) -> &[u8] {
        self.cpu.flash()
    }

    /// Reads a register of core 0 or 1.
    pub fn register(&self, core: usize, register: Register) -> u32 {
        self.cpu.core(core).register(register.in_processor())
    }

    /// Writes a register of core 0 or 1.
    pub fn set_register(&mut self, core: usize, register: Register, value: u32) {
        self.cpu.set_register(core, register.in_processor(), value);
    }

    /// Ends a core's sleep, as a debug probe does when it halts the core and lets it go.
    pub fn wake(&mut self, core: usize) {
        self.cpu.wake(core);
    }

    /// What a core is doing.
    pub fn core_status(&self, core: usize) -> CoreStatus {
        match self.cpu.core(core).state() {
            State::Running => CoreStatus::Running,
            State::LockedUp => CoreStatus::LockedUp,
            State::Off => CoreStatus::Off,
            _ => CoreStatus::Sleeping,
        }
    }

    /// The cause of the core's latest HardFault since it was reset.
    pub fn last_fault(&self, core: usize) -> Option<&Diagnosis> {
        self.chip.state.faults[core].as_ref()
    }
}
