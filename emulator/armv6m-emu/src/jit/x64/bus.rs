//! Native code that has Rust make an access, or execute a whole instruction.

use std::mem::offset_of;

use super::encoder::Gpr::{Rax, Rbx, Rcx};
use super::encoder::Width::{Byte, Dword, Qword};
use super::encoder::{Address, Label, Shift, When, at};
use super::flags::HostFlags;
use super::runtime::{AREAS, Callback, HELD, LANDING, REFUSED, home, host};
use super::{Charge, Detour, Emitter, Exit};
use crate::Size;
use crate::exec::{HELD_WORDS, HeldWord};
use crate::isa::{Reg, SingleTransfer};
use crate::jit::trace::{Op, RegisterArea};
use crate::memory::areas::{AREA_BYTES, Areas};

/// A field of the held word whose place is in `rax`.
fn held(offset: usize) -> Address {
    HELD + Rax + offset as i32
}

impl Emitter<'_> {
    /// In line, for a step that reads no free line. Rust would be right for any address, but much
    /// slower for memory and for held words.
    pub(super) fn access_register(
        &mut self,
        single: SingleTransfer,
        area: RegisterArea,
        elsewhere: Label,
    ) {
        let resume = self.asm.label();
        self.address_into_ecx(single);
        if !single.store && single.size == Size::Word {
            let (data, expired) = (single.data, self.asm.label());
            let found = self.detour(Detour::HeldWord {
                data,
                resume,
                expired,
            });
            self.find_held_word();
            self.asm.jump_if(When::Zero, found);
            self.asm.bind(expired);
        }
        let outside_or_unaligned = !(AREA_BYTES - 1) | (single.size.bytes() - 1);
        self.asm
            .lea(Dword, Rax, at(Rcx) + area.start.wrapping_neg() as i32);
        self.asm.test(Dword, Rax, outside_or_unaligned as i32);
        self.asm.jump_if(When::NotZero, elsewhere);
        let cycles = area.cycles.filter(|_| !single.signed);
        if cycles.is_some() {
            let (index, open) = Areas::place(area.start, single.store);
            self.asm.test(Byte, AREAS + index as i32, i32::from(open));
            self.asm.jump_if(When::Zero, elsewhere);
        }
        // The other ways through this step leave the flags unwritten.
        let unwritten = self.unwritten;
        self.host_flags = HostFlags::Unrelated;
        self.write_flags();
        self.refund(self.own_charge() + self.charged_after);
        if let Some(cycles) = cycles {
            self.access_open_register(single, Charge::new(cycles, 0) + self.charged_after);
        } else {
            self.hand_over();
            self.pay(self.charged_after, Detour::Overrun);
        }
        self.asm.bind(resume);
        self.unwritten = unwritten;
    }

    fn pay(&mut self, due: Charge, overrun: Detour) {
        let overrun = self.detour(overrun);
        self.asm.sub(Qword, Rbx, due.fuel);
        self.asm.jump_if(When::Sign, overrun);
    }

    fn access_open_register(&mut self, single: SingleTransfer, due: Charge) {
        if single.store {
            self.operands_into_rcx(single);
            self.call_back(Callback::StoreRegister(single.size));
        } else {
            self.address_into_ecx(single);
            self.call_back(Callback::LoadRegister(single.size));
        }
        self.pay(due, Detour::OverrunInAccess { single, due });
        self.keep_loaded(single);
    }

    fn keep_loaded(&mut self, single: SingleTransfer) {
        if !single.store {
            self.asm.mov(Dword, host(single.data), Rax);
        }
    }

    /// Out of line: finishes the step or faults, where `due` has overdrawn the fuel.
    pub(super) fn leave_after_access(&mut self, single: SingleTransfer, due: Charge) {
        let (refused, next) = (self.asm.label(), self.step.pc.wrapping_add(2) as i32);
        self.asm.cmp(Byte, REFUSED, 0);
        self.asm.jump_if(When::NotZero, refused);
        self.keep_loaded(single);
        self.asm.mov(Dword, home(Reg::Pc), next);
        self.asm.mov(Dword, LANDING, next);
        self.leave_after_step();
        self.asm.bind(refused);
        self.refund(due);
        self.exit(Exit::Faulted);
    }

    /// Puts the place for the address in `ecx` into `rax`, and sets Z if that word is there.
    fn find_held_word(&mut self) {
        let spread = (size_of::<HeldWord>() / 4).ilog2() as u8;
        self.asm.mov(Dword, Rax, Rcx);
        self.asm.and(Dword, Rax, 4 * (HELD_WORDS as i32 - 1));
        self.asm.shift(Shift::Shl, Dword, Rax, spread);
        self.asm
            .cmp(Dword, Rcx, held(offset_of!(HeldWord, address)));
    }

    /// Loads the word that has been found and pays for its wait, or else jumps with `ecx` as it was.
    pub(super) fn take_held_word(&mut self, data: Reg, expired: Label) {
        let (paid, extra) = (
            self.own_charge() + self.charged_after,
            held(offset_of!(HeldWord, extra_fuel)),
        );
        self.asm.lea(Qword, Rcx, at(Rbx) + paid.fuel);
        self.asm
            .cmp(Qword, Rcx, held(offset_of!(HeldWord, least_fuel)));
        self.asm
            .mov(Dword, Rcx, held(offset_of!(HeldWord, address)));
        self.asm.jump_if(When::Less, expired);
        // The rest of the trace must still fit in the slice.
        self.asm.cmp(Qword, Rbx, extra);
        self.asm.jump_if(When::Less, expired);
        self.asm.sub(Qword, Rbx, extra);
        self.asm
            .mov(Dword, host(data), held(offset_of!(HeldWord, value)));
    }

    pub(super) fn load_held_word(&mut self, single: SingleTransfer, elsewhere: Label) {
        self.address_into_ecx(single);
        self.find_held_word();
        self.asm.jump_if(When::NotZero, elsewhere);
        self.take_held_word(single.data, elsewhere);
    }

    /// Has Rust execute the step.
    pub(super) fn hand_over(&mut self) {
        let single = match self.step.op {
            Op::Transfer(instruction) => instruction.single_transfer(),
            _ => None,
        };
        let Some(word) = single.filter(|single| single.size == Size::Word) else {
            self.asm.mov(Dword, Rcx, i32::from(self.step.encoding));
            return self.call_back(Callback::Interpret);
        };
        self.operands_into_rcx(word);
        if word.store {
            self.call_back(Callback::StoreWord);
        } else {
            self.call_back(Callback::LoadWord);
            self.asm.mov(Dword, host(word.data), Rax);
        }
    }

    fn operands_into_rcx(&mut self, word: SingleTransfer) {
        self.address_into_ecx(word);
        self.asm.mov(Dword, Rax, host(word.data));
        self.asm.shift(Shift::Shl, Qword, Rax, 32);
        self.asm.or(Qword, Rcx, Rax);
    }
}
