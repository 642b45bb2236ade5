//! Guest flags in native code.
//!
//! Most are never looked at, so they are not written when set. Translation remembers how to
//! derive them from guest registers, and does so only on the way out of the trace or before such
//! a register changes. Only `rcx` is used as scratch.

use super::Emitter;
use super::encoder::Gpr::{self, Rcx};
use super::encoder::Width::{Byte, Dword, Qword};
use super::encoder::{Shift, When, at};
use super::liveness::{C, Effects, FlagSet, NZ, V};
use super::runtime::{CARRY, OVERFLOW, RESULT, host};
use crate::isa::{Condition, Instruction, Operand, Reg};
use crate::jit::trace::Op;

/// What the host's flags say about the guest's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum HostFlags {
    Unrelated,
    /// N and Z are the same.
    Logic,
    /// N, Z and C are the same.
    Shift,
    /// All are the same.
    Add,
    /// All are the same, except that the host's carry is a borrow.
    Subtract,
}

/// An addition or subtraction that can be done again for its flags.
#[derive(Clone, Copy)]
pub(super) struct Arithmetic {
    pub subtract: bool,
    pub left: Reg,
    /// `left` now holds the result, so the operation has to be undone first.
    pub in_place: bool,
    /// What has been added to `left` since.
    pub drift: i32,
    pub right: Operand,
}

impl Arithmetic {
    /// What a step adds to `left`, if that can be undone together with the operation. It spares
    /// writing the flags of a push on a Forth's data stack at the pop that follows.
    fn drift_in(&self, effects: Effects) -> Option<i32> {
        let (base, by) = effects.moved_base?;
        let is_undoable = self.in_place && matches!(self.right, Operand::Immediate(_));
        (is_undoable && base == self.left).then_some(by)
    }

    fn is_lost_in(&self, effects: Effects) -> bool {
        let written = effects.registers;
        written.contains(self.left) && self.drift_in(effects).is_none()
            || matches!(self.right, Operand::Reg(right) if written.contains(right))
            || effects.writes & (C | V) != 0
    }
}

/// Where N and Z come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ResultSource {
    In(Reg),
    /// From the arithmetic, whose result is in no register.
    Compared,
}

/// The flags whose place in the `Cpu` is out of date.
#[derive(Clone, Copy)]
pub(super) struct Unwritten {
    pub nz: Option<ResultSource>,
    pub cv: Option<Arithmetic>,
}

impl Unwritten {
    pub(super) const NONE: Self = Self { nz: None, cv: None };
}

impl Emitter<'_> {
    /// Before a step: writes the flags that it would make underivable, if they are needed.
    pub(super) fn protect_flags(&mut self, effects: Effects) {
        if let Some(ResultSource::In(reg)) = self.unwritten.nz
            && effects.registers.contains(reg)
        {
            if effects.live_before & NZ != 0 {
                self.write_result();
            }
            self.unwritten.nz = None;
        }
        if self.unwritten.cv.is_some_and(|cv| cv.is_lost_in(effects)) {
            let compared = self.unwritten.nz == Some(ResultSource::Compared);
            let mut needed = effects.live_before & (C | V | if compared { NZ } else { 0 });
            if self.takes_carry_from_host() {
                needed &= !C;
            }
            if needed != 0 {
                self.write_arithmetic();
            }
            self.unwritten = Unwritten {
                nz: self.unwritten.nz.filter(|_| !compared),
                cv: None,
            };
        }
    }

    /// Whether the step uses the carry, which the host still has, and then sets every flag.
    fn takes_carry_from_host(&self) -> bool {
        use Instruction::{Adc, Sbc};
        matches!(
            self.step.op,
            Op::SpreadCarry(_) | Op::SelectByCarry(..) | Op::Compute(Adc(..) | Sbc(..))
        ) && matches!(self.host_flags, HostFlags::Add | HostFlags::Subtract)
    }

    /// After a step: follows what it has added to a register that flags are derived from.
    pub(super) fn follow_drift(&mut self, effects: Effects) {
        if let Some(cv) = &mut self.unwritten.cv {
            cv.drift += cv.drift_in(effects).unwrap_or(0);
        }
    }

    /// Brings all flags in the `Cpu` up to date.
    pub(super) fn write_flags(&mut self) {
        self.write_result();
        self.write_arithmetic();
    }

    fn write_result(&mut self) {
        if let Some(ResultSource::In(reg)) = self.unwritten.nz {
            self.asm.mov(Qword, RESULT, host(reg));
            self.unwritten.nz = None;
        }
    }

    pub(super) fn write_arithmetic(&mut self) {
        let Some(arithmetic) = self.unwritten.cv.take() else {
            return;
        };
        let compared = self
            .unwritten
            .nz
            .take_if(|nz| *nz == ResultSource::Compared)
            .is_some();
        if arithmetic.right == Operand::Immediate(0) {
            return self.write_flags_of_zero(arithmetic, compared);
        }
        let in_host = matches!(self.host_flags, HostFlags::Add | HostFlags::Subtract);
        if compared || !in_host {
            self.left_operand_into_ecx(arithmetic);
            self.add_or_subtract(arithmetic.subtract, Rcx, arithmetic.right);
        }
        self.write_host_flags(C | V);
        if compared {
            self.asm.mov(Qword, RESULT, Rcx);
        } else if !in_host {
            // N and Z may have been set since.
            self.host_flags = HostFlags::Unrelated;
        }
    }

    /// Comparing with zero is common, and its C and V do not depend on the other operand.
    fn write_flags_of_zero(&mut self, arithmetic: Arithmetic, compared: bool) {
        self.asm.mov(Byte, CARRY, i32::from(arithmetic.subtract));
        self.asm.mov(Byte, OVERFLOW, 0);
        if compared {
            self.asm.mov(Qword, RESULT, host(arithmetic.left));
        }
    }

    fn left_operand_into_ecx(&mut self, arithmetic: Arithmetic) {
        let Arithmetic {
            subtract,
            left,
            in_place,
            drift,
            right,
        } = arithmetic;
        if let (true, Operand::Immediate(right)) = (in_place, right) {
            let added = if subtract {
                -i32::from(right)
            } else {
                right.into()
            };
            return self.asm.lea(Dword, Rcx, at(host(left)) + -(added + drift));
        }
        self.asm.mov(Dword, Rcx, host(left));
        if in_place {
            self.add_or_subtract(!subtract, Rcx, right);
        }
    }

    /// Writes those of C and V that are `wanted`, from the host's flags.
    pub(super) fn write_host_flags(&mut self, wanted: FlagSet) {
        match self.host_flags {
            _ if wanted & C == 0 => {}
            HostFlags::Subtract => self.asm.set(When::NoCarry, CARRY),
            _ => self.asm.set(When::Carry, CARRY),
        }
        if wanted & V != 0 {
            self.asm.set(When::Overflow, OVERFLOW);
        }
    }

    pub(super) fn add_or_subtract(&mut self, subtract: bool, target: Gpr, right: Operand) {
        match (subtract, right) {
            (false, Operand::Reg(right)) => self.asm.add(Dword, target, host(right)),
            (false, Operand::Immediate(right)) => self.asm.add(Dword, target, i32::from(right)),
            (true, Operand::Reg(right)) => self.asm.sub(Dword, target, host(right)),
            (true, Operand::Immediate(right)) => self.asm.sub(Dword, target, i32::from(right)),
        }
        self.host_flags = if subtract {
            HostFlags::Subtract
        } else {
            HostFlags::Add
        };
    }

    /// Puts the guest's carry, or else its inverse, in the host's.
    pub(super) fn load_carry(&mut self, as_borrow: bool) {
        let is_borrow = match self.host_flags {
            HostFlags::Add | HostFlags::Shift => false,
            HostFlags::Subtract => true,
            HostFlags::Logic | HostFlags::Unrelated => {
                self.asm.cmp(Byte, CARRY, 1);
                true
            }
        };
        if is_borrow != as_borrow {
            self.asm.cmc();
        }
    }

    /// Sets the host's flags, and returns the condition to test them for as if after a subtraction.
    pub(super) fn evaluate(&mut self, condition: Condition) -> Condition {
        use Condition::*;
        let only_nz = matches!(condition, Eq | Ne | Mi | Pl);
        match (self.host_flags, self.unwritten.nz, self.unwritten.cv) {
            (HostFlags::Subtract, ..) => condition,
            (HostFlags::Add | HostFlags::Shift, ..) if matches!(condition, Cs | Cc) => {
                condition.inverse()
            }
            (HostFlags::Add, ..) if !matches!(condition, Hi | Ls) => condition,
            (HostFlags::Logic | HostFlags::Shift, ..) if only_nz => condition,
            (_, Some(ResultSource::In(reg)), _) if only_nz => {
                self.asm.test(Dword, host(reg), host(reg));
                self.host_flags = HostFlags::Logic;
                condition
            }
            (
                _,
                Some(ResultSource::Compared),
                Some(Arithmetic {
                    subtract: true,
                    left,
                    right,
                    ..
                }),
            ) => {
                match right {
                    Operand::Reg(right) => self.asm.cmp(Dword, host(left), host(right)),
                    Operand::Immediate(right) => self.asm.cmp(Dword, host(left), i32::from(right)),
                }
                self.host_flags = HostFlags::Subtract;
                condition
            }
            _ => self.evaluate_written(condition),
        }
    }

    fn evaluate_written(&mut self, condition: Condition) -> Condition {
        use Condition::*;
        self.write_flags();
        self.host_flags = HostFlags::Unrelated;
        // Each arm leaves the host's Z set exactly if the first of its two conditions holds.
        match condition {
            Eq | Ne => self.asm.cmp(Dword, RESULT, 0),
            Cc | Cs => self.asm.cmp(Byte, CARRY, 0),
            Vc | Vs => self.asm.cmp(Byte, OVERFLOW, 0),
            Pl | Mi => {
                self.asm.mov(Qword, Rcx, RESULT);
                self.asm.shift(Shift::Shr, Qword, Rcx, 31);
            }
            Ls | Hi => {
                self.asm.cmp(Dword, RESULT, 0);
                self.asm.set(When::NotZero, Rcx);
                self.asm.test(Byte, CARRY, Rcx);
            }
            Ge | Lt | Gt | Le => {
                self.asm.mov(Qword, Rcx, RESULT);
                self.asm.shift(Shift::Shr, Qword, Rcx, 31);
                self.asm.set(When::NotZero, Rcx);
                self.asm.xor(Byte, Rcx, OVERFLOW);
                if matches!(condition, Gt | Le) {
                    self.asm.cmp(Dword, RESULT, 1);
                    self.asm.adc(Byte, Rcx, 0);
                }
            }
        }
        if matches!(condition, Eq | Cc | Vc | Pl | Ls | Ge | Gt) {
            Eq
        } else {
            Ne
        }
    }
}

/// The host's name for a condition, with its flags set as by a subtraction.
pub(super) fn after_subtraction(condition: Condition) -> When {
    match condition {
        Condition::Eq => When::Zero,
        Condition::Ne => When::NotZero,
        Condition::Cs => When::NoCarry,
        Condition::Cc => When::Carry,
        Condition::Mi => When::Sign,
        Condition::Pl => When::NoSign,
        Condition::Vs => When::Overflow,
        Condition::Vc => When::NoOverflow,
        Condition::Hi => When::Above,
        Condition::Ls => When::BelowOrEqual,
        Condition::Ge => When::GreaterOrEqual,
        Condition::Lt => When::Less,
        Condition::Gt => When::Greater,
        Condition::Le => When::LessOrEqual,
    }
}
