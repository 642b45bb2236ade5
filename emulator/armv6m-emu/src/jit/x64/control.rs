//! Native code for jumps between traces, for their call trace, and for masking interrupts.

use std::mem::offset_of;

use super::encoder::Gpr::{Rax, Rbx, Rcx, Rsp};
use super::encoder::Width::{Byte, Dword, Qword, Word};
use super::encoder::{Label, Shift, When, at};
use super::flags::HostFlags;
use super::runtime::{
    ACTIVE, CALL_CURSOR, ENABLED, FRAME_TABLE, OUTRANKED, PENDING, PRIMASK, UNPRIVILEGED, home,
    host, in_arena,
};
use super::{Detour, Emitter, Exit, TABLE_SLOTS};
use crate::CallKind;
use crate::calls::NativeEntry;
use crate::isa::Instruction::{self, *};
use crate::isa::Reg;
use crate::jit::trace::Head;
use crate::memory::Span;

impl Emitter<'_> {
    /// Jumps to a fixed guest address. The flags must have been written.
    pub(super) fn goto(&mut self, target: Head) {
        let cell = self.linker.cell(target);
        self.asm.mov(Dword, Rax, target.pc as i32);
        self.asm.movabs(Rcx, cell);
        self.asm.jump_through(at(Rcx));
    }

    /// Jumps to the guest address in `eax`, Thumb bit included. The flags must have been written.
    pub(super) fn look_up_and_jump(&mut self, otherwise: Exit) {
        let missing = self.asm.label();
        self.asm.mov(Dword, Rcx, Rax);
        self.asm.and(Dword, Rcx, (TABLE_SLOTS as i32 - 1) * 2);
        self.asm.shift(Shift::Shl, Dword, Rcx, 3);
        self.asm.add(Qword, Rcx, at(Rsp) + FRAME_TABLE);
        self.asm.cmp(Qword, Rax, at(Rcx));
        self.asm.jump_if(When::NotZero, missing);
        self.asm.jump_through(at(Rcx) + 8);
        self.asm.bind(missing);
        self.asm.mov(Dword, home(Reg::Pc), self.step.pc as i32);
        self.exit(otherwise);
    }

    pub(super) fn indirect(&mut self, instruction: Instruction, expected: Option<u32>) {
        if expected.is_none() {
            self.write_flags();
        }
        let pc = self.step.pc as i32;
        match instruction {
            Pop(list) => {
                let slow =
                    (!self.check.is_made).then(|| self.detour(Detour::Interpret { resume: None }));
                self.load_multiple(Reg::Sp, list, slow);
            }
            Bx(m) | Blx(m) | MovAny(_, m) | AddAny(_, m) => self.read_into(Rax, m),
            _ => unreachable!("{instruction:?} is not a computed jump"),
        }
        match instruction {
            Blx(_) => self.asm.mov(Dword, host(Reg::Lr), (pc + 2) | 1),
            MovAny(..) => self.asm.or(Dword, Rax, 1),
            AddAny(..) => {
                self.asm.add(Dword, Rax, pc + 4);
                self.asm.or(Dword, Rax, 1);
            }
            _ => {}
        }
        self.host_flags = HostFlags::Unrelated;
        self.log_call();
        let exit = match instruction {
            Pop(_) | Bx(_) => Exit::ExchangeOrReturn,
            _ => Exit::Exchange,
        };
        let Some(expected) = expected else {
            return self.look_up_and_jump(exit);
        };
        let mispredicted = self.detour(Detour::Mispredicted(exit));
        self.asm.cmp(Dword, Rax, expected as i32);
        self.asm.jump_if(When::NotZero, mispredicted);
        let stays_in = |memory: Span| {
            memory
                .locate(expected)
                .and(memory.locate(self.step.pc))
                .is_some()
        };
        if !stays_in(self.memory.flash) && !stays_in(self.memory.rom) {
            self.check_memory(expected, mispredicted);
        }
    }

    /// After a step: writes its entry of the call trace, if it has one. A computed target is in
    /// `eax`. The host's flags stay as they are.
    pub(super) fn log_call(&mut self) {
        let Some((kind, target)) = self.step.logs else {
            return;
        };
        let entry = in_arena(self.memory, self.memory.call_ring()) + Rcx;
        let field = |offset: usize| entry + offset as i32;
        let asm = &mut self.asm;
        asm.movzx(Word, Rcx, CALL_CURSOR);
        if let Some(target) = target {
            asm.mov(Dword, Rax, target as i32);
        }
        asm.mov(Qword, field(offset_of!(NativeEntry, fuel)), Rbx);
        asm.mov(Dword, field(offset_of!(NativeEntry, target)), Rax);
        asm.mov(Dword, field(offset_of!(NativeEntry, sp)), host(Reg::Sp));
        for (offset, value) in [
            (offset_of!(NativeEntry, fuel_after), self.charged_after.fuel),
            (offset_of!(NativeEntry, pc), self.step.pc as i32),
            (
                offset_of!(NativeEntry, is_call),
                (kind == CallKind::Call).into(),
            ),
        ] {
            asm.mov(Dword, field(offset), value);
        }
        asm.lea(Dword, Rcx, at(Rcx) + size_of::<NativeEntry>() as i32);
        asm.mov(Word, CALL_CURSOR, Rcx);
    }

    pub(super) fn mask_interrupts(&mut self, mask: bool) {
        self.if_privileged(|e, slow| {
            if !mask {
                e.jump_if_pending(slow);
            }
            e.asm.mov(Byte, PRIMASK, i32::from(mask));
        });
    }

    pub(super) fn save_mask(&mut self, reg: Reg) {
        self.if_privileged(|e, _| e.asm.movzx(Byte, host(reg), PRIMASK));
    }

    pub(super) fn restore_mask(&mut self, reg: Reg) {
        self.if_privileged(|e, slow| {
            e.jump_if_pending(slow);
            e.asm.test(Byte, host(reg), 1);
            e.asm.set(When::NotZero, PRIMASK);
        });
    }

    fn if_privileged(&mut self, quick: impl FnOnce(&mut Self, Label)) {
        self.with_fallback(|e, slow| {
            e.asm.cmp(Byte, UNPRIVILEGED, 0);
            e.asm.jump_if(When::NotZero, slow);
            quick(e, slow);
        });
    }

    /// An exception that is active cannot be taken again, and a handler often pends its own.
    fn jump_if_pending(&mut self, label: Label) {
        self.asm.mov(Qword, Rax, OUTRANKED);
        self.asm.or(Qword, Rax, ACTIVE);
        self.asm.not(Qword, Rax);
        self.asm.and(Qword, Rax, PENDING);
        self.asm.test(Qword, ENABLED, Rax);
        self.asm.jump_if(When::NotZero, label);
    }
}
