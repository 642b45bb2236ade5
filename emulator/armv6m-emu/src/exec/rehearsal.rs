//! Runs instructions on a copy of the registers, to guess which memory each will use and
//! where each will jump.
//! A wrong guess costs only time.

use super::Aborted;
use super::operations::{Flow, Machine, execute};
use crate::core::{Flags, RegisterFile};
use crate::isa::{Instruction, WideInstruction};
use crate::{Cpu, Size};

pub(crate) struct Rehearsal<'a> {
    cpu: &'a Cpu,
    regs: RegisterFile,
    flags: Flags,
    /// The words that have been stored, with their addresses.
    stored: Vec<(u32, u32)>,
    accessed: Option<u32>,
}

/// What an instruction did in the rehearsal.
#[derive(Clone, Copy, Default)]
pub(crate) struct Guess {
    /// The address of its last load or store.
    pub accessed: Option<u32>,
    pub jumped_to: Option<u32>,
}

impl<'a> Rehearsal<'a> {
    pub(crate) fn new(cpu: &'a Cpu) -> Self {
        Self {
            cpu,
            regs: cpu.core.regs,
            flags: cpu.core.flags,
            stored: Vec::new(),
            accessed: None,
        }
    }

    pub(crate) fn step(&mut self, instruction: &Instruction, pc: u32) -> Guess {
        let flow = execute(self, instruction, pc);
        Guess {
            accessed: self.accessed.take(),
            jumped_to: match flow {
                Ok(Flow::Jump(target)) => Some(target),
                _ => None,
            },
        }
    }

    /// Registers of peripherals read as zero.
    fn read(&self, address: u32, size: Size) -> u32 {
        let bytes = self.cpu.memory.get(address, size as usize);
        let append = |value, &byte| value << 8 | u32::from(byte);
        bytes.unwrap_or_default().iter().rfold(0, append)
    }
}

impl Machine for Rehearsal<'_> {
    fn state(&mut self) -> (&mut RegisterFile, &mut Flags) {
        (&mut self.regs, &mut self.flags)
    }

    fn retire(&mut self, _: u32) {}

    fn access_cycles(&self, _: u32) -> u32 {
        0
    }

    #[inline(never)]
    fn fetch(&mut self, address: u32) -> Result<u16, Aborted> {
        Ok(self.read(address, Size::Half) as u16)
    }

    #[inline(never)]
    fn load(&mut self, address: u32, size: Size) -> Result<u32, Aborted> {
        self.accessed = Some(address);
        let stored = self.stored.iter().rfind(|word| word.0 == address);
        Ok(stored.map_or_else(|| self.read(address, size), |word| word.1 & size.mask()))
    }

    #[inline(never)]
    fn store(&mut self, address: u32, size: Size, value: u32) -> Result<(), Aborted> {
        self.accessed = Some(address);
        self.stored
            .extend((size == Size::Word).then_some((address, value)));
        Ok(())
    }

    fn admit_target(&self, _: u32) -> Result<(), Aborted> {
        Ok(())
    }

    fn exchange(&mut self, target: u32, _: bool) -> Result<Flow, Aborted> {
        let is_thumb = target & 1 != 0;
        is_thumb.then_some(Flow::Jump(target & !1)).ok_or(Aborted)
    }

    fn system(&mut self, _: Instruction) -> Result<(), Aborted> {
        Ok(())
    }

    fn wide_system(&mut self, _: WideInstruction) -> Result<(), Aborted> {
        Ok(())
    }
}
