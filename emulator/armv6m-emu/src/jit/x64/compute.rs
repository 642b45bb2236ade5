//! Native code for instructions that work on registers and flags.

use super::Emitter;
use super::flags::{Arithmetic, HostFlags, Outcome, Unwritten};
use super::liveness::{C, FlagSet};
use super::runtime::{CARRY, RAX, RCX, RESULT, home, host, pinned};
use crate::isa::Instruction::{self, *};
use crate::isa::{Operand, Reg};

/// Shifting a register further than this changes neither result nor carry.
const LONGEST_SHIFT: i32 = 33;

impl Emitter<'_> {
    /// `live` holds the flags that may be looked at afterwards.
    pub(super) fn compute(&mut self, instruction: Instruction, live: FlagSet) {
        // Emits the code for a result whose N and Z the host then has, or does not have.
        macro_rules! logic {
            ($d:ident, $flags:ident; $($code:tt)*) => {{
                emit!(self; $($code)*);
                self.set_outcome($d, HostFlags::$flags);
            }};
        }
        let immediate = |value: u8| Operand::Immediate(value.into());
        match instruction {
            Movs(d, m) => logic!(d, Unrelated; mov Rd(host(d)), Rd(host(m))),
            MovsImm(d, imm) => logic!(d, Unrelated; mov Rd(host(d)), imm.into()),
            And(d, m) => logic!(d, Logic; and Rd(host(d)), Rd(host(m))),
            Eor(d, m) => logic!(d, Logic; xor Rd(host(d)), Rd(host(m))),
            Orr(d, m) => logic!(d, Logic; or Rd(host(d)), Rd(host(m))),
            Bic(d, m) => logic!(d, Logic; mov eax, Rd(host(m)); not eax; and Rd(host(d)), eax),
            Mvn(d, m) => {
                self.copy(d, m);
                logic!(d, Unrelated; not Rd(host(d)));
            }
            Mul(d, m) => logic!(d, Unrelated; imul Rd(host(d)), Rd(host(m))),
            Tst(n, m) if n == m => self.set_outcome(n, HostFlags::Unrelated),
            Tst(n, m) => {
                emit!(self; mov eax, Rd(host(n)); and eax, Rd(host(m)); mov [rbp + RESULT], rax);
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
                logic!(d, Subtract; neg Rd(host(d)));
                self.write_host_flags(live);
            }
            Adc(d, m) => {
                self.load_carry(false);
                logic!(d, Add; adc Rd(host(d)), Rd(host(m)));
                self.write_host_flags(live);
            }
            Sbc(d, m) => {
                self.load_carry(true);
                logic!(d, Subtract; sbb Rd(host(d)), Rd(host(m)));
                self.write_host_flags(live);
            }
            Cmp(n, m) => self.compare(true, n, Operand::Reg(m)),
            CmpImm(n, imm) => self.compare(true, n, immediate(imm)),
            Cmn(n, m) => self.compare(false, n, Operand::Reg(m)),
            CmpAny(n, m) => {
                self.read_into(RAX, n);
                self.read_into(RCX, m);
                emit!(self; sub eax, ecx; mov [rbp + RESULT], rax);
                (self.unwritten, self.host_flags) = (Unwritten::NONE, HostFlags::Subtract);
                self.write_host_flags(live);
            }
            _ => self.compute_without_flags(instruction),
        }
    }

    /// The carry stays as it is and V is cleared, on the host as on the guest.
    pub(super) fn spread_carry(&mut self, d: Reg, live: FlagSet) {
        self.load_carry(false);
        emit!(self; sbb Rd(host(d)), Rd(host(d)));
        self.set_outcome(d, HostFlags::Add);
        self.write_host_flags(live);
    }

    fn compute_without_flags(&mut self, instruction: Instruction) {
        let sp = host(Reg::Sp);
        match instruction {
            MovAny(d, m) => {
                let value = self.read(RAX, m);
                self.write(d, value);
            }
            AddAny(d, m) => {
                let (left, right) = (self.read(RAX, d), self.read(RCX, m));
                emit!(self; lea eax, [Rq(left) + Rq(right)]);
                self.write(d, RAX);
            }
            AddSp(d, offset) => emit!(self; lea Rd(host(d)), [Rq(sp) + i32::from(offset)]),
            AdjustSp(by) => emit!(self; lea Rd(sp), [Rq(sp) + i32::from(by)]),
            Sxth(d, m) => emit!(self; movsx Rd(host(d)), Rw(host(m))),
            Sxtb(d, m) => emit!(self; movsx Rd(host(d)), Rb(host(m))),
            Uxth(d, m) => emit!(self; movzx Rd(host(d)), Rw(host(m))),
            Uxtb(d, m) => emit!(self; movzx Rd(host(d)), Rb(host(m))),
            Rev(d, m) | Rev16(d, m) | Revsh(d, m) => {
                self.copy(d, m);
                emit!(self; bswap Rd(host(d)));
                match instruction {
                    Rev16(..) => emit!(self; ror Rd(host(d)), 16),
                    Revsh(..) => emit!(self; sar Rd(host(d)), 16),
                    _ => {}
                }
                self.host_flags = HostFlags::Unrelated;
            }
            _ => unreachable!("{instruction:?} is not a computation"),
        }
    }

    fn set_outcome(&mut self, result: Reg, host_flags: HostFlags) {
        (self.unwritten.nz, self.host_flags) = (Some(Outcome::In(result)), host_flags);
    }

    fn copy(&mut self, d: Reg, m: Reg) {
        if d != m {
            emit!(self; mov Rd(host(d)), Rd(host(m)));
        }
    }

    /// Copies any guest register to a host register.
    pub(super) fn read_into(&mut self, target: u8, reg: Reg) {
        match pinned(reg) {
            Some(source) => emit!(self; mov Rd(target), Rd(source)),
            None if reg == Reg::Pc => emit!(self; mov Rd(target), self.step.pc as i32 + 4),
            None => emit!(self; mov Rd(target), [rbp + home(reg)]),
        }
    }

    /// Returns a host register with the value of any guest register, using `scratch` if need be.
    fn read(&mut self, scratch: u8, reg: Reg) -> u8 {
        pinned(reg).unwrap_or_else(|| {
            self.read_into(scratch, reg);
            scratch
        })
    }

    /// Writes any guest register but the PC.
    fn write(&mut self, reg: Reg, value: u8) {
        match pinned(reg) {
            Some(target) => emit!(self; mov Rd(target), Rd(value)),
            None => emit!(self; mov [rbp + home(reg)], Rd(value)),
        }
        if reg == Reg::Sp {
            emit!(self; and Rd(host(reg)), !3);
            self.host_flags = HostFlags::Unrelated;
        }
    }

    fn arithmetic(&mut self, subtract: bool, d: Reg, n: Reg, right: Operand, live: FlagSet) {
        if right == Operand::Reg(d) {
            // An operand is lost, so the flags cannot be derived later.
            emit!(self; mov eax, Rd(host(n)));
            self.add_or_subtract(subtract, RAX, right);
            emit!(self; mov Rd(host(d)), eax);
            self.write_host_flags(live);
        } else {
            self.copy(d, n);
            self.add_or_subtract(subtract, host(d), right);
            self.unwritten.cv = Some(Arithmetic {
                subtract,
                left: d,
                in_place: true,
                right,
            });
        }
        self.unwritten.nz = Some(Outcome::In(d));
    }

    /// A comparison is put off altogether, until a branch needs it.
    fn compare(&mut self, subtract: bool, left: Reg, right: Operand) {
        let arithmetic = Arithmetic {
            subtract,
            left,
            in_place: false,
            right,
        };
        self.unwritten = Unwritten {
            nz: Some(Outcome::Compared),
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
                LslImm(..) => emit!(self; shl Rd(host(d)), part as i8),
                LsrImm(..) => emit!(self; shr Rd(host(d)), part as i8),
                _ => emit!(self; sar Rd(host(d)), part as i8),
            }
        }
        self.set_outcome(d, HostFlags::Shift);
        self.write_host_flags(live & C);
    }

    fn shift_by_register(&mut self, instruction: Instruction, d: Reg, m: Reg) {
        let (value, done) = (host(d), self.label());
        emit!(self; movzx ecx, Rb(host(m)); test ecx, ecx; jz =>done);
        if !matches!(instruction, Ror(..)) {
            emit!(self; mov eax, LONGEST_SHIFT; cmp ecx, eax; cmova ecx, eax);
        }
        match instruction {
            Lsl(..) => emit!(self; shl Rq(value), cl; bt Rq(value), 32),
            Lsr(..) => emit!(self; shr Rq(value), cl),
            Asr(..) => emit!(self; movsxd Rq(value), Rd(value); sar Rq(value), cl),
            _ => emit!(self; ror Rd(value), cl; bt Rd(value), 31),
        }
        emit!(self; setc [rbp + CARRY]; mov Rd(value), Rd(value); =>done);
        self.set_outcome(d, HostFlags::Unrelated);
    }
}
