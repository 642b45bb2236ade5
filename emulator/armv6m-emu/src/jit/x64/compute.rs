//! Native code for instructions that work on registers and flags.

use super::Emitter;
use super::encoder::Gpr::{self, Rax, Rcx};
use super::encoder::Width::{Byte, Dword, Qword, Word};
use super::encoder::{Shift, When, at};
use super::flags::{Arithmetic, HostFlags, ResultSource, Unwritten};
use super::liveness::{C, FlagSet, V};
use super::runtime::{CARRY, OVERFLOW, RESULT, home, host, pinned};
use crate::isa::Instruction::{self, *};
use crate::isa::{Operand, Reg};

/// Shifting a register further than this changes neither result nor carry.
const LONGEST_SHIFT: i32 = 33;

impl Emitter<'_> {
    /// `live` holds the flags that may be looked at afterwards.
    pub(super) fn compute(&mut self, instruction: Instruction, live: FlagSet) {
        let immediate = |value: u8| Operand::Immediate(value.into());
        match instruction {
            Movs(d, m) => {
                self.asm.mov(Dword, host(d), host(m));
                self.set_result(d, HostFlags::Unrelated);
            }
            MovsImm(d, imm) => {
                self.asm.mov(Dword, host(d), i32::from(imm));
                self.set_result(d, HostFlags::Unrelated);
            }
            And(d, m) => {
                self.asm.and(Dword, host(d), host(m));
                self.set_result(d, HostFlags::Logic);
            }
            Eor(d, m) => {
                self.asm.xor(Dword, host(d), host(m));
                self.set_result(d, HostFlags::Logic);
            }
            Orr(d, m) => {
                self.asm.or(Dword, host(d), host(m));
                self.set_result(d, HostFlags::Logic);
            }
            Bic(d, m) => {
                self.asm.mov(Dword, Rax, host(m));
                self.asm.not(Dword, Rax);
                self.asm.and(Dword, host(d), Rax);
                self.set_result(d, HostFlags::Logic);
            }
            Mvn(d, m) => {
                self.copy(d, m);
                self.asm.not(Dword, host(d));
                self.set_result(d, HostFlags::Unrelated);
            }
            Mul(d, m) => {
                self.asm.imul(Dword, host(d), host(m));
                self.set_result(d, HostFlags::Unrelated);
            }
            Tst(n, m) if n == m => self.set_result(n, HostFlags::Unrelated),
            Tst(n, m) => {
                self.asm.mov(Dword, Rax, host(n));
                self.asm.and(Dword, Rax, host(m));
                self.asm.mov(Qword, RESULT, Rax);
                (self.unwritten.nz, self.host_flags) = (None, HostFlags::Logic);
            }
            LslImm(d, m, by) | LsrImm(d, m, by) | AsrImm(d, m, by) => {
                self.shift_by_immediate(instruction, d, m, by, live)
            }
            Lsl(d, m) | Lsr(d, m) | Asr(d, m) | Ror(d, m) => {
                self.shift_by_register(instruction, d, m)
            }
            Adds(d, n, m) if d == m => self.arithmetic(false, d, m, Operand::Reg(n), live),
            Adds(d, n, m) => self.arithmetic(false, d, n, Operand::Reg(m), live),
            Subs(d, n, m) => self.arithmetic(true, d, n, Operand::Reg(m), live),
            AddsImm(d, n, imm) => self.arithmetic(false, d, n, immediate(imm), live),
            SubsImm(d, n, imm) => self.arithmetic(true, d, n, immediate(imm), live),
            Neg(d, m) => {
                self.copy(d, m);
                self.asm.neg(Dword, host(d));
                self.set_result(d, HostFlags::Subtract);
                self.write_host_flags(live);
            }
            Adc(d, m) => {
                self.load_carry(false);
                self.asm.adc(Dword, host(d), host(m));
                self.set_result(d, HostFlags::Add);
                self.write_host_flags(live);
            }
            Sbc(d, m) => {
                self.load_carry(true);
                self.asm.sbb(Dword, host(d), host(m));
                self.set_result(d, HostFlags::Subtract);
                self.write_host_flags(live);
            }
            Cmp(n, m) => self.compare(true, n, Operand::Reg(m)),
            CmpImm(n, imm) => self.compare(true, n, immediate(imm)),
            Cmn(n, m) => self.compare(false, n, Operand::Reg(m)),
            CmpAny(n, m) => {
                self.read_into(Rax, n);
                self.read_into(Rcx, m);
                self.asm.sub(Dword, Rax, Rcx);
                self.asm.mov(Qword, RESULT, Rax);
                (self.unwritten, self.host_flags) = (Unwritten::NONE, HostFlags::Subtract);
                self.write_host_flags(live);
            }
            _ => self.compute_without_flags(instruction),
        }
    }

    /// The carry stays as it is and V is cleared, on the host as on the guest.
    pub(super) fn spread_carry(&mut self, d: Reg, live: FlagSet) {
        self.load_carry(false);
        self.asm.sbb(Dword, host(d), host(d));
        self.set_result(d, HostFlags::Add);
        self.write_host_flags(live);
    }

    /// The same holds here.
    pub(super) fn select_by_carry(&mut self, d: Reg, m: Reg, live: FlagSet) {
        self.load_carry(false);
        self.asm.mov(Dword, host(d), 0);
        self.asm.cmov(When::Carry, Dword, host(d), host(m));
        self.set_result(d, HostFlags::Unrelated);
        self.write_host_flags(live & C);
        if live & V != 0 {
            self.asm.mov(Byte, OVERFLOW, 0);
        }
    }

    fn compute_without_flags(&mut self, instruction: Instruction) {
        let sp = host(Reg::Sp);
        match instruction {
            MovAny(d, m) => {
                let value = self.read(Rax, m);
                self.write(d, value);
            }
            AddAny(d, m) => {
                let (left, right) = (self.read(Rax, d), self.read(Rcx, m));
                self.asm.lea(Dword, Rax, at(left) + right);
                self.write(d, Rax);
            }
            AddSp(d, offset) => self.asm.lea(Dword, host(d), at(sp) + i32::from(offset)),
            AdjustSp(by) => self.asm.lea(Dword, sp, at(sp) + i32::from(by)),
            Sxth(d, m) => self.asm.movsx(Word, host(d), host(m)),
            Sxtb(d, m) => self.asm.movsx(Byte, host(d), host(m)),
            Uxth(d, m) => self.asm.movzx(Word, host(d), host(m)),
            Uxtb(d, m) => self.asm.movzx(Byte, host(d), host(m)),
            Rev(d, m) | Rev16(d, m) | Revsh(d, m) => {
                self.copy(d, m);
                self.asm.bswap(Dword, host(d));
                match instruction {
                    Rev16(..) => self.asm.shift(Shift::Ror, Dword, host(d), 16),
                    Revsh(..) => self.asm.shift(Shift::Sar, Dword, host(d), 16),
                    _ => {}
                }
                self.host_flags = HostFlags::Unrelated;
            }
            _ => unreachable!("{instruction:?} is not a computation"),
        }
    }

    fn set_result(&mut self, result: Reg, host_flags: HostFlags) {
        (self.unwritten.nz, self.host_flags) = (Some(ResultSource::In(result)), host_flags);
    }

    fn copy(&mut self, d: Reg, m: Reg) {
        if d != m {
            self.asm.mov(Dword, host(d), host(m));
        }
    }

    /// Copies any guest register to a host register.
    pub(super) fn read_into(&mut self, target: Gpr, reg: Reg) {
        match pinned(reg) {
            Some(source) => self.asm.mov(Dword, target, source),
            None if reg == Reg::Pc => self.asm.mov(Dword, target, self.step.pc as i32 + 4),
            None => self.asm.mov(Dword, target, home(reg)),
        }
    }

    /// Returns a host register with the value of any guest register, using `scratch` if need be.
    fn read(&mut self, scratch: Gpr, reg: Reg) -> Gpr {
        pinned(reg).unwrap_or_else(|| {
            self.read_into(scratch, reg);
            scratch
        })
    }

    /// Writes any guest register but the PC.
    fn write(&mut self, reg: Reg, value: Gpr) {
        match pinned(reg) {
            Some(target) => self.asm.mov(Dword, target, value),
            None => self.asm.mov(Dword, home(reg), value),
        }
        if reg == Reg::Sp {
            self.asm.and(Dword, host(reg), !3);
            self.host_flags = HostFlags::Unrelated;
        }
    }

    fn arithmetic(&mut self, subtract: bool, d: Reg, n: Reg, right: Operand, live: FlagSet) {
        if right == Operand::Reg(d) {
            // An operand is lost, so the flags cannot be derived later.
            self.asm.mov(Dword, Rax, host(n));
            self.add_or_subtract(subtract, Rax, right);
            self.asm.mov(Dword, host(d), Rax);
            self.write_host_flags(live);
        } else {
            self.copy(d, n);
            self.add_or_subtract(subtract, host(d), right);
            self.unwritten.cv = Some(Arithmetic {
                subtract,
                left: d,
                in_place: true,
                drift: 0,
                right,
            });
        }
        self.unwritten.nz = Some(ResultSource::In(d));
    }

    /// A comparison is put off altogether, until a branch needs it.
    fn compare(&mut self, subtract: bool, left: Reg, right: Operand) {
        let arithmetic = Arithmetic {
            subtract,
            left,
            in_place: false,
            drift: 0,
            right,
        };
        self.unwritten = Unwritten {
            nz: Some(ResultSource::Compared),
            cv: Some(arithmetic),
        };
        self.host_flags = HostFlags::Unrelated;
    }

    fn shift_by_immediate(
        &mut self,
        instruction: Instruction,
        d: Reg,
        m: Reg,
        by: u8,
        live: FlagSet,
    ) {
        self.copy(d, m);
        // The host cannot shift a word by 32 at once.
        for part in [by.min(31), by / 32].into_iter().filter(|&part| part != 0) {
            match instruction {
                LslImm(..) => self.asm.shift(Shift::Shl, Dword, host(d), part),
                LsrImm(..) => self.asm.shift(Shift::Shr, Dword, host(d), part),
                _ => self.asm.shift(Shift::Sar, Dword, host(d), part),
            }
        }
        self.set_result(d, HostFlags::Shift);
        self.write_host_flags(live & C);
    }

    fn shift_by_register(&mut self, instruction: Instruction, d: Reg, m: Reg) {
        let (value, done) = (host(d), self.asm.label());
        self.asm.movzx(Byte, Rcx, host(m));
        self.asm.test(Dword, Rcx, Rcx);
        self.asm.jump_if(When::Zero, done);
        if !matches!(instruction, Ror(..)) {
            self.asm.mov(Dword, Rax, LONGEST_SHIFT);
            self.asm.cmp(Dword, Rcx, Rax);
            self.asm.cmov(When::Above, Dword, Rcx, Rax);
        }
        match instruction {
            Lsl(..) => {
                self.asm.shift_by_cl(Shift::Shl, Qword, value);
                self.asm.bt(Qword, value, 32);
            }
            Lsr(..) => self.asm.shift_by_cl(Shift::Shr, Qword, value),
            Asr(..) => {
                self.asm.movsxd(value, value);
                self.asm.shift_by_cl(Shift::Sar, Qword, value);
            }
            _ => {
                self.asm.shift_by_cl(Shift::Ror, Dword, value);
                self.asm.bt(Dword, value, 31);
            }
        }
        self.asm.set(When::Carry, CARRY);
        self.asm.mov(Dword, value, value);
        self.asm.bind(done);
        self.set_result(d, HostFlags::Unrelated);
    }
}
