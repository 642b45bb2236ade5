//! Native code for loads and stores. Aligned RAM with no trap set is reached in line.

use dynasmrt::DynamicLabel;

use super::Emitter;
use super::runtime::{OPEN_FLASH_LEN, RAX, RCX, host};
use crate::Size;
use crate::isa::Instruction::{self, *};
use crate::isa::{Operand, Reg, RegList, SingleTransfer, literal_address};
use crate::memory::{Span, trap};

/// What to add to a guest address and the arena's, to reach `span`.
fn displacement(span: Span) -> i32 {
    span.offset as i32 - span.start as i32
}

impl Emitter<'_> {
    pub(super) fn transfer(&mut self, instruction: Instruction) {
        self.with_fallback(|e, slow| match instruction {
            Push(list) => e.store_multiple(Reg::Sp, list, -4 * list.len() as i32, slow),
            Stm(n, list) => e.store_multiple(n, list, 0, slow),
            Pop(list) => e.load_multiple(Reg::Sp, list, slow),
            Ldm(n, list) => e.load_multiple(n, list, slow),
            LdrLiteral(t, offset) => e.load_literal(t, literal_address(e.step.pc, offset), slow),
            _ => e.single(
                instruction
                    .single_transfer()
                    .expect("every other transfer is single"),
                slow,
            ),
        });
    }

    /// Jumps to `slow` unless `count` items at `base + offset` are aligned, in RAM and free of
    /// `traps`. The sum is not wrapped, so that the access can form it again by itself.
    fn check_ram(
        &mut self,
        (base, offset): (u8, i32),
        size: Size,
        count: u32,
        traps: u8,
        slow: DynamicLabel,
    ) {
        let ram = self.memory.ram;
        emit!(self; lea rax, [Rq(base) + offset - ram.start as i32]);
        match size {
            // Rotating turns a misaligned address into one far out of range.
            Size::Word => emit!(self; ror rax, 2),
            Size::Half => emit!(self; test al, 1; jnz =>slow; shr rax, 2),
            Size::Byte => emit!(self; shr rax, 2),
        }
        emit!(self; cmp rax, (ram.len / 4) as i32; jae =>slow);
        if count == 1 {
            return emit!(self; test BYTE [rdx + rax], traps as i8; jnz =>slow);
        }
        for first in (0..count).step_by(4) {
            let mask = u32::from_le_bytes([traps; 4]) >> (8 * 4u32.saturating_sub(count - first));
            emit!(self; test DWORD [rdx + rax + first as i32], mask as i32; jnz =>slow);
        }
    }

    fn single(&mut self, single: SingleTransfer, slow: DynamicLabel) {
        let (base, offset) = match single.offset {
            Operand::Immediate(offset) => (host(single.base), offset.into()),
            Operand::Reg(_) => {
                self.address_into_ecx(single);
                (RCX, 0)
            }
        };
        self.check_ram(
            (base, offset),
            single.size,
            1,
            if single.store {
                trap::STORE
            } else {
                trap::READ
            },
            slow,
        );
        self.access(single, base, displacement(self.memory.ram) + offset);
    }

    fn address_into_ecx(&mut self, single: SingleTransfer) {
        match single.offset {
            Operand::Immediate(offset) => {
                emit!(self; lea ecx, [Rq(host(single.base)) + i32::from(offset)])
            }
            Operand::Reg(index) => emit!(self; lea ecx, [Rq(host(single.base)) + Rq(host(index))]),
        }
    }

    fn access(&mut self, single: SingleTransfer, base: u8, at: i32) {
        let data = host(single.data);
        match (single.store, single.size, single.signed) {
            (true, Size::Word, _) => emit!(self; mov [rdx + Rq(base) + at], Rd(data)),
            (true, Size::Half, _) => emit!(self; mov [rdx + Rq(base) + at], Rw(data)),
            (true, Size::Byte, _) => emit!(self; mov [rdx + Rq(base) + at], Rb(data)),
            (false, Size::Word, _) => emit!(self; mov Rd(data), [rdx + Rq(base) + at]),
            (false, Size::Half, false) => emit!(self; movzx Rd(data), WORD [rdx + Rq(base) + at]),
            (false, Size::Half, true) => emit!(self; movsx Rd(data), WORD [rdx + Rq(base) + at]),
            (false, Size::Byte, false) => emit!(self; movzx Rd(data), BYTE [rdx + Rq(base) + at]),
            (false, Size::Byte, true) => emit!(self; movsx Rd(data), BYTE [rdx + Rq(base) + at]),
        }
    }

    /// Out of line: finishes a load that has missed RAM if it is from flash, and else falls through.
    pub(super) fn try_flash_load(&mut self, instruction: Instruction, resume: DynamicLabel) {
        let Some(single) = instruction
            .single_transfer()
            .filter(|single| !single.store && single.base != Reg::Sp)
        else {
            return;
        };
        let (flash, elsewhere) = (self.memory.flash, self.label());
        self.address_into_ecx(single);
        emit!(self; sub ecx, flash.start as i32; cmp ecx, [rbp + OPEN_FLASH_LEN]; jae =>elsewhere);
        if single.size != Size::Byte {
            emit!(self; test cl, single.size as i8 - 1; jnz =>elsewhere);
        }
        self.access(single, RCX, flash.offset as i32);
        emit!(self; jmp =>resume; =>elsewhere);
    }

    fn load_literal(&mut self, t: Reg, address: u32, slow: DynamicLabel) {
        let ram = self.memory.ram;
        let Some(offset) = ram.locate(address) else {
            return emit!(self; jmp =>slow);
        };
        let word = (address - ram.start) as i32 / 4;
        emit!(self; test BYTE [rdx + word], trap::READ as i8; jnz =>slow; mov Rd(host(t)), [rdx + offset as i32]);
    }

    /// Stores at `base + offset`, and moves `base` to the other end of what it stored.
    fn store_multiple(&mut self, base: Reg, list: RegList, offset: i32, slow: DynamicLabel) {
        let base = host(base);
        self.check_ram((base, offset), Size::Word, list.len(), trap::STORE, slow);
        for (reg, at) in list
            .iter()
            .zip((displacement(self.memory.ram) + offset..).step_by(4))
        {
            emit!(self; mov [rdx + Rq(base) + at], Rd(host(reg)));
        }
        emit!(self; add Rd(base), if offset == 0 { 4 * list.len() as i32 } else { offset });
    }

    /// Leaves the value for the PC, if there is one, in `eax`.
    pub(super) fn load_multiple(&mut self, base: Reg, list: RegList, slow: DynamicLabel) {
        self.check_ram((host(base), 0), Size::Word, list.len(), trap::READ, slow);
        let mut pointer = host(base);
        if list.contains(base) {
            emit!(self; mov ecx, Rd(pointer));
            pointer = RCX;
        }
        for (reg, at) in list
            .iter()
            .zip((displacement(self.memory.ram)..).step_by(4))
        {
            let target = if reg == Reg::Pc { RAX } else { host(reg) };
            emit!(self; mov Rd(target), [rdx + Rq(pointer) + at]);
        }
        emit!(self; add Rd(pointer), 4 * list.len() as i32);
    }
}
