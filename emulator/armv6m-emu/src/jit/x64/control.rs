//! Native code for jumps between traces, and for masking interrupts.

use super::flags::HostFlags;
use super::runtime::{ENABLED, FRAME_TABLE, PENDING, PRIMASK, RAX, UNPRIVILEGED, home, host};
use super::{Detour, Emitter, Exit, TABLE_SLOTS};
use crate::isa::Instruction::{self, *};
use crate::isa::Reg;

impl Emitter<'_> {
    /// Jumps to a fixed guest address. The flags must have been written.
    pub(super) fn goto(&mut self, target: u32) {
        let cell = self.linker.cell(target);
        emit!(self; mov eax, target as i32; mov rcx, QWORD cell as i64; jmp QWORD [rcx]);
    }

    /// Jumps to the guest address in `eax`, Thumb bit included. The flags must have been written.
    pub(super) fn look_up_and_jump(&mut self, otherwise: Exit) {
        let missing = self.label();
        emit!(self
            ; mov ecx, eax
            ; and ecx, (TABLE_SLOTS as i32 - 1) * 2
            ; shl ecx, 3
            ; add rcx, [rsp + FRAME_TABLE]
            ; cmp rax, [rcx]
            ; jne =>missing
            ; jmp QWORD [rcx + 8]
            ; =>missing
            ; mov DWORD [rbp + home(Reg::Pc)], self.step.pc as i32
        );
        self.exit(otherwise);
    }

    pub(super) fn indirect(&mut self, instruction: Instruction, expected: Option<u32>) {
        if expected.is_none() {
            self.write_flags();
        }
        let pc = self.step.pc as i32;
        match instruction {
            Pop(list) => {
                let slow = self.detour(Detour::Interpret { resume: None });
                self.load_multiple(Reg::Sp, list, slow);
            }
            Bx(m) | Blx(m) | MovAny(_, m) | AddAny(_, m) => self.read_into(RAX, m),
            _ => unreachable!("{instruction:?} is not a computed jump"),
        }
        match instruction {
            Blx(_) => emit!(self; mov Rd(host(Reg::Lr)), (pc + 2) | 1),
            MovAny(..) => emit!(self; or eax, 1),
            AddAny(..) => emit!(self; add eax, pc + 4; or eax, 1),
            _ => {}
        }
        self.host_flags = HostFlags::Unrelated;
        match expected {
            Some(expected) => {
                let mispredicted = self.detour(Detour::Mispredicted);
                emit!(self; cmp eax, expected as i32; jne =>mispredicted);
            }
            None if matches!(instruction, Pop(_) | Bx(_)) => {
                self.look_up_and_jump(Exit::ExchangeOrReturn)
            }
            None => self.look_up_and_jump(Exit::Exchange),
        }
    }

    pub(super) fn mask_interrupts(&mut self, mask: bool) {
        self.with_fallback(|e, slow| {
            emit!(e; cmp BYTE [rbp + UNPRIVILEGED], 0; jne =>slow);
            if !mask {
                emit!(e; mov rax, [rbp + PENDING]; test rax, [rbp + ENABLED]; jnz =>slow);
            }
            emit!(e; mov BYTE [rbp + PRIMASK], mask.into());
        });
    }
}
