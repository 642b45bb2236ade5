//! Native code that has Rust make an access, or execute a whole instruction.

use std::mem::offset_of;

use super::encoder::Gpr::{Rax, Rbx, Rcx};
use super::encoder::Width::{Byte, Dword, Qword};
use super::encoder::{Label, Shift, When, at};
use super::flags::HostFlags;
use super::runtime::{ANY_HELD, AREAS, Callback, HELD, LANDING, REFUSED, home, host};
use super::{Charge, Detour, Emitter, Exit};
use crate::Size;
use crate::exec::{HELD_WORDS, HeldWord};
use crate::isa::{Reg, SingleTransfer};
use crate::jit::trace::{Op, RegisterArea};
use crate::memory::areas::{AREA_BYTES, Areas};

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
            let (data, missing) = (single.data, self.asm.label());
            let some_held = self.detour(Detour::HeldWord {
                data,
                resume,
                missing,
            });
            self.asm.cmp(Dword, ANY_HELD, 0);
            self.asm.jump_if(When::NotZero, some_held);
            self.asm.bind(missing);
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
        self.count_reads(due.reads);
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

    /// Loads the word at the address in `ecx` if it is held, and pays for its wait. Otherwise it
    /// jumps, with `ecx` as it was.
    pub(super) fn take_held_word(&mut self, data: Reg, missing: Label) {
        let (paid, asm) = (self.own_charge() + self.charged_after, &mut self.asm);
        let [address, value, least_fuel, extra_fuel] = [
            offset_of!(HeldWord, address),
            offset_of!(HeldWord, value),
            offset_of!(HeldWord, least_fuel),
            offset_of!(HeldWord, extra_fuel),
        ]
        .map(|field| HELD + Rax + field as i32);
        asm.mov(Dword, Rax, Rcx);
        asm.and(Dword, Rax, 4 * (HELD_WORDS as i32 - 1));
        asm.shift(
            Shift::Shl,
            Dword,
            Rax,
            (size_of::<HeldWord>() / 4).ilog2() as u8,
        );
        asm.cmp(Dword, Rcx, address);
        asm.jump_if(When::NotZero, missing);
        asm.lea(Qword, Rcx, at(Rbx) + paid.fuel);
        asm.cmp(Qword, Rcx, least_fuel);
        asm.mov(Dword, Rcx, address);
        asm.jump_if(When::Less, missing);
        // The rest of the trace must still fit in the slice.
        asm.cmp(Qword, Rbx, extra_fuel);
        asm.jump_if(When::Less, missing);
        asm.sub(Qword, Rbx, extra_fuel);
        asm.mov(Dword, host(data), value);
    }

    pub(super) fn load_held_word(&mut self, single: SingleTransfer, elsewhere: Label) {
        self.address_into_ecx(single);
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
