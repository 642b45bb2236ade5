//! Native code for loads and stores. Aligned RAM with no trap set is reached in line.

use super::Emitter;
use super::checks::is_clear_of_zero;
use super::encoder::Gpr::{self, Rax, Rbx, Rcx, Rdx};
use super::encoder::Width::{Byte, Dword, Qword, Word};
use super::encoder::{Address, Assembler, Label, Shift, When, at};
use super::flags::HostFlags;
use super::runtime::{
    CORE_ID, OPEN_CORE_ID, OPEN_FLASH_LEN, UNGUARDED_FLASH, UNGUARDED_ROM, host, in_arena,
};
use crate::Size;
use crate::clock::fuel_for;
use crate::isa::Instruction::{self, *};
use crate::isa::{Operand, Reg, RegList, SingleTransfer, cycles, literal_address};
use crate::jit::trace::Likely;
use crate::memory::{Span, trap};

fn guest_address(single: SingleTransfer) -> Address {
    match single.offset {
        Operand::Immediate(offset) => at(host(single.base)) + i32::from(offset),
        Operand::Reg(index) => at(host(single.base)) + host(index),
    }
}

impl Emitter<'_> {
    pub(super) fn transfer(&mut self, instruction: Instruction) {
        if self.check.is_made {
            self.transfer_or_jump(instruction, None);
            self.host_flags = HostFlags::Unrelated;
        } else {
            self.with_fallback(|e, slow| e.transfer_or_jump(instruction, Some(slow)));
        }
    }

    /// There is no label where the check has been made.
    fn transfer_or_jump(&mut self, instruction: Instruction, slow: Option<Label>) {
        match (instruction, slow) {
            (Push(list), _) => self.store_multiple(Reg::Sp, list, -4 * list.len() as i32, slow),
            (Stm(n, list), _) => self.store_multiple(n, list, 0, slow),
            (Pop(list), _) => self.load_multiple(Reg::Sp, list, slow),
            (Ldm(n, list), _) => self.load_multiple(n, list, slow),
            (LdrLiteral(t, offset), Some(slow)) => {
                self.load_literal(t, literal_address(self.step.pc, offset), slow)
            }
            _ => {
                let single = instruction.single_transfer();
                let single = single.expect("every other transfer is single");
                match (self.first_try(single), slow) {
                    (Likely::Flash, Some(slow)) => self.load_from_flash(single, slow),
                    (Likely::CoreId, Some(slow)) => self.load_core_id(single, slow),
                    (Likely::Register(area), Some(slow)) => {
                        self.access_register(single, area, slow)
                    }
                    _ => self.single(single, slow),
                }
            }
        }
    }

    fn first_try(&self, single: SingleTransfer) -> Likely {
        match self.step.likely {
            _ if single.base == Reg::Sp => Likely::Ram,
            Likely::Flash if !single.store => Likely::Flash,
            Likely::CoreId if !single.store && single.size == Size::Word => Likely::CoreId,
            Likely::Register(area) if self.step.cached.reads == 0 => Likely::Register(area),
            _ => Likely::Ram,
        }
    }

    /// Jumps to `slow` unless `count` items at `base + offset` are aligned, in RAM and free of
    /// `traps`. The sum is not wrapped, so that the access can form it again by itself.
    fn check_ram(
        &mut self,
        (base, offset): (Gpr, i32),
        size: Size,
        count: u32,
        traps: u8,
        slow: Option<Label>,
    ) {
        let Some(slow) = slow else { return };
        let (ram, traps) = (self.memory.ram, traps | self.check.traps_for_later);
        // The shorter instructions wrap, which cannot then lead into RAM.
        let width = if is_clear_of_zero(ram) { Dword } else { Qword };
        self.asm
            .lea(width, Rax, at(base) + (offset - ram.start as i32));
        match size {
            // Rotating turns a misaligned address into one far out of range.
            Size::Word => self.asm.shift(Shift::Ror, width, Rax, 2),
            Size::Half => {
                self.asm.test(Byte, Rax, 1);
                self.asm.jump_if(When::NotZero, slow);
                self.asm.shift(Shift::Shr, width, Rax, 2);
            }
            Size::Byte => self.asm.shift(Shift::Shr, width, Rax, 2),
        }
        let marks = in_arena(self.memory, 0) + Rax;
        let test = |asm: &mut Assembler, first: u32| {
            let mask = u32::from_le_bytes([traps; 4]) >> (8 * 4u32.saturating_sub(count - first));
            asm.test(
                if count == 1 { Byte } else { Dword },
                marks + first as i32,
                mask as i32,
            );
        };
        // Above RAM, Z is clear as it is for a trap. So one long jump serves for both.
        self.asm.cmp(width, Rax, (ram.len / 4) as i32 - 1);
        self.asm.skip_if(When::Above, |asm| test(asm, 0));
        self.asm.jump_if(When::NotZero, slow);
        for first in (4..count).step_by(4) {
            test(&mut self.asm, first);
            self.asm.jump_if(When::NotZero, slow);
        }
    }

    fn single(&mut self, single: SingleTransfer, slow: Option<Label>) {
        let (base, offset) = match single.offset {
            Operand::Immediate(offset) => (host(single.base), offset.into()),
            Operand::Reg(_) => {
                self.address_into_ecx(single);
                (Rcx, 0)
            }
        };
        self.check_ram(
            (base, offset),
            single.size,
            1,
            if single.store {
                trap::STORE
            } else {
                trap::LOAD
            },
            slow,
        );
        self.access(single, at(Rdx) + base + offset);
    }

    pub(super) fn address_into_ecx(&mut self, single: SingleTransfer) {
        self.asm.lea(Dword, Rcx, guest_address(single));
    }

    fn access(&mut self, single: SingleTransfer, place: Address) {
        let data = host(single.data);
        let width = match single.size {
            Size::Byte => Byte,
            Size::Half => Word,
            Size::Word => Dword,
        };
        if single.store {
            self.asm.mov(width, place, data);
        } else if width == Dword {
            self.asm.mov(width, data, place);
        } else if single.signed {
            self.asm.movsx(width, data, place);
        } else {
            self.asm.movzx(width, data, place);
        }
    }

    /// Out of line: finishes an access that has failed its first try if it is to RAM, or a load from
    /// flash, ROM, the core's number or a held word. Any other falls through.
    pub(super) fn try_other_memories(&mut self, instruction: Instruction, resume: Label) {
        if let Ldm(base, list) = instruction {
            return self.try_multiple_from_flash(base, list, resume);
        }
        let single = instruction.single_transfer();
        let Some(single) = single.filter(|single| single.base != Reg::Sp) else {
            return;
        };
        let tried = self.first_try(single);
        let mut attempt = |wanted: bool, emit: fn(&mut Self, SingleTransfer, Label)| {
            if wanted {
                let elsewhere = self.asm.label();
                emit(self, single, elsewhere);
                self.asm.jump(resume);
                self.asm.bind(elsewhere);
            }
        };
        let (loads, loads_word) = (!single.store, !single.store && single.size == Size::Word);
        attempt(tried != Likely::Ram, |e, single, elsewhere| {
            e.single(single, Some(elsewhere))
        });
        attempt(loads && tried != Likely::Flash, Self::load_from_flash);
        attempt(loads, Self::load_from_rom);
        attempt(loads_word && tried != Likely::CoreId, Self::load_core_id);
        attempt(loads_word, Self::load_held_word);
    }

    fn load_from_flash(&mut self, single: SingleTransfer, elsewhere: Label) {
        let flash = self.memory.flash;
        if self.free_lines {
            self.offset_into_ecx(single, flash, UNGUARDED_FLASH, elsewhere);
            self.count_free_load(elsewhere);
        } else {
            self.offset_into_ecx(single, flash, OPEN_FLASH_LEN, elsewhere);
        }
        self.access(single, in_arena(self.memory, flash.offset) + Rcx);
    }

    fn load_from_rom(&mut self, single: SingleTransfer, elsewhere: Label) {
        let rom = self.memory.rom;
        self.offset_into_ecx(single, rom, UNGUARDED_ROM, elsewhere);
        self.access(single, in_arena(self.memory, rom.offset) + Rcx);
    }

    fn try_multiple_from_flash(&mut self, base: Reg, list: RegList, resume: Label) {
        let (flash, elsewhere) = (self.memory.flash, self.asm.label());
        let last = 4 * (list.len() as i32 - 1);
        self.asm.mov(Dword, Rcx, host(base));
        self.asm.sub(Dword, Rcx, flash.start as i32);
        self.asm.cmp(Dword, Rcx, OPEN_FLASH_LEN);
        self.asm.jump_if(When::NoCarry, elsewhere);
        self.asm.lea(Dword, Rax, at(Rcx) + last);
        self.asm.cmp(Dword, Rax, OPEN_FLASH_LEN);
        self.asm.jump_if(When::NoCarry, elsewhere);
        self.asm.test(Byte, Rcx, 3);
        self.asm.jump_if(When::NotZero, elsewhere);
        // If the base is in the list, what is loaded replaces this.
        self.asm.add(Dword, host(base), last + 4);
        for (reg, place) in list.iter().zip((flash.offset..).step_by(4)) {
            self.asm
                .mov(Dword, host(reg), in_arena(self.memory, place) + Rcx);
        }
        self.asm.jump(resume);
        self.asm.bind(elsewhere);
    }

    fn load_core_id(&mut self, single: SingleTransfer, elsewhere: Label) {
        self.address_into_ecx(single);
        self.asm.cmp(Qword, Rcx, OPEN_CORE_ID);
        self.asm.jump_if(When::NotZero, elsewhere);
        self.asm.mov(Dword, host(single.data), CORE_ID);
        let overpaid = fuel_for(cycles::LOAD_STORE) - fuel_for(cycles::SIMPLE);
        self.asm.add(Qword, Rbx, overpaid as i32);
    }

    /// Jumps unless the access is aligned and in the first bytes of `memory`.
    fn offset_into_ecx(
        &mut self,
        single: SingleTransfer,
        memory: Span,
        length: Address,
        elsewhere: Label,
    ) {
        self.asm
            .lea(Dword, Rcx, guest_address(single) + -(memory.start as i32));
        self.asm.cmp(Dword, Rcx, length);
        self.asm.jump_if(When::NoCarry, elsewhere);
        if single.size != Size::Byte {
            self.asm.test(Byte, Rcx, single.size as i32 - 1);
            self.asm.jump_if(When::NotZero, elsewhere);
        }
    }

    fn load_literal(&mut self, t: Reg, address: u32, slow: Label) {
        let ram = self.memory.ram;
        let Some(offset) = ram.locate(address) else {
            return self.asm.jump(slow);
        };
        let marks = in_arena(self.memory, (address - ram.start) as usize / 4);
        self.asm.test(Byte, marks, trap::LOAD as i32);
        self.asm.jump_if(When::NotZero, slow);
        self.asm.mov(Dword, host(t), in_arena(self.memory, offset));
    }

    /// Stores at `base + offset`, and moves `base` to the other end of what it stored.
    fn store_multiple(&mut self, base: Reg, list: RegList, offset: i32, slow: Option<Label>) {
        let base = host(base);
        self.check_ram((base, offset), Size::Word, list.len(), trap::STORE, slow);
        for (reg, place) in list.iter().zip((offset..).step_by(4)) {
            self.asm.mov(Dword, at(Rdx) + base + place, host(reg));
        }
        self.asm.add(
            Dword,
            base,
            if offset == 0 {
                4 * list.len() as i32
            } else {
                offset
            },
        );
    }

    /// Leaves the value for the PC, if there is one, in `eax`.
    pub(super) fn load_multiple(&mut self, base: Reg, list: RegList, slow: Option<Label>) {
        self.check_ram((host(base), 0), Size::Word, list.len(), trap::LOAD, slow);
        let mut pointer = host(base);
        if list.contains(base) {
            self.asm.mov(Dword, Rcx, pointer);
            pointer = Rcx;
        }
        for (reg, place) in list.iter().zip((0..).step_by(4)) {
            let target = if reg == Reg::Pc { Rax } else { host(reg) };
            self.asm.mov(Dword, target, at(Rdx) + pointer + place);
        }
        self.asm.add(Dword, pointer, 4 * list.len() as i32);
    }
}
