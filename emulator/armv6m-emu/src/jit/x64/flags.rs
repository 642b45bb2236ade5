//! Guest flags in native code.
//!
//! Most are never looked at, so they are not written when set. Translation remembers how to
//! derive them from guest registers, and does so only on the way out of the trace or before such
//! a register changes. Only `rcx` is used as scratch.

use dynasmrt::DynamicLabel;

use super::Emitter;
use super::liveness::{C, Effects, FlagSet, NZ, V};
use super::runtime::{CARRY, OVERFLOW, RCX, RESULT, host};
use crate::isa::{Condition, Operand, Reg, RegList};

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
    pub right: Operand,
}

impl Arithmetic {
    fn uses(&self, registers: RegList) -> bool {
        registers.contains(self.left)
            || matches!(self.right, Operand::Reg(right) if registers.contains(right))
    }
}

/// Where N and Z come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outcome {
    In(Reg),
    /// From the arithmetic, whose result is in no register.
    Compared,
}

/// The flags whose place in the `Cpu` is out of date.
#[derive(Clone, Copy)]
pub(super) struct Unwritten {
    pub nz: Option<Outcome>,
    pub cv: Option<Arithmetic>,
}

impl Unwritten {
    pub(super) const NONE: Self = Self { nz: None, cv: None };
}

impl Emitter<'_> {
    /// Before a step: writes the flags that it would make underivable, if they are needed.
    pub(super) fn protect_flags(&mut self, effects: Effects) {
        if let Some(Outcome::In(reg)) = self.unwritten.nz
            && effects.registers.contains(reg)
        {
            if effects.live_before & NZ != 0 {
                self.write_outcome();
            }
            self.unwritten.nz = None;
        }
        if self
            .unwritten
            .cv
            .is_some_and(|cv| cv.uses(effects.registers) || effects.writes & (C | V) != 0)
        {
            let compared = self.unwritten.nz == Some(Outcome::Compared);
            if effects.live_before & (C | V | if compared { NZ } else { 0 }) != 0 {
                self.write_arithmetic();
            }
            self.unwritten = Unwritten {
                nz: self.unwritten.nz.filter(|_| !compared),
                cv: None,
            };
        }
    }

    /// Brings all flags in the `Cpu` up to date.
    pub(super) fn write_flags(&mut self) {
        self.write_outcome();
        self.write_arithmetic();
    }

    fn write_outcome(&mut self) {
        if let Some(Outcome::In(reg)) = self.unwritten.nz {
            emit!(self; mov [rbp + RESULT], Rq(host(reg)));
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
            .take_if(|nz| *nz == Outcome::Compared)
            .is_some();
        let in_host = matches!(self.host_flags, HostFlags::Add | HostFlags::Subtract);
        if compared || !in_host {
            emit!(self; mov ecx, Rd(host(arithmetic.left)));
            if arithmetic.in_place {
                self.add_or_subtract(!arithmetic.subtract, RCX, arithmetic.right);
            }
            self.add_or_subtract(arithmetic.subtract, RCX, arithmetic.right);
        }
        self.write_host_flags(C | V);
        if compared {
            emit!(self; mov [rbp + RESULT], rcx);
        } else if !in_host {
            // N and Z may have been set since.
            self.host_flags = HostFlags::Unrelated;
        }
    }

    /// Writes those of C and V that are `wanted`, from the host's flags.
    pub(super) fn write_host_flags(&mut self, wanted: FlagSet) {
        match self.host_flags {
            _ if wanted & C == 0 => {}
            HostFlags::Subtract => emit!(self; setnc [rbp + CARRY]),
            _ => emit!(self; setc [rbp + CARRY]),
        }
        if wanted & V != 0 {
            emit!(self; seto [rbp + OVERFLOW]);
        }
    }

    pub(super) fn add_or_subtract(&mut self, subtract: bool, target: u8, right: Operand) {
        match (subtract, right) {
            (false, Operand::Reg(right)) => emit!(self; add Rd(target), Rd(host(right))),
            (false, Operand::Immediate(right)) => emit!(self; add Rd(target), right.into()),
            (true, Operand::Reg(right)) => emit!(self; sub Rd(target), Rd(host(right))),
            (true, Operand::Immediate(right)) => emit!(self; sub Rd(target), right.into()),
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
                emit!(self; cmp BYTE [rbp + CARRY], 1);
                true
            }
        };
        if is_borrow != as_borrow {
            emit!(self; cmc);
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
            (_, Some(Outcome::In(reg)), _) if only_nz => {
                emit!(self; test Rd(host(reg)), Rd(host(reg)));
                self.host_flags = HostFlags::Logic;
                condition
            }
            (
                _,
                Some(Outcome::Compared),
                Some(Arithmetic {
                    subtract: true,
                    left,
                    right,
                    ..
                }),
            ) => {
                match right {
                    Operand::Reg(right) => emit!(self; cmp Rd(host(left)), Rd(host(right))),
                    Operand::Immediate(right) => emit!(self; cmp Rd(host(left)), right.into()),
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
            Eq | Ne => emit!(self; cmp DWORD [rbp + RESULT], 0),
            Cc | Cs => emit!(self; cmp BYTE [rbp + CARRY], 0),
            Vc | Vs => emit!(self; cmp BYTE [rbp + OVERFLOW], 0),
            Pl | Mi => emit!(self; mov rcx, [rbp + RESULT]; shr rcx, 31),
            Ls | Hi => emit!(self; cmp DWORD [rbp + RESULT], 0; setne cl; test cl, [rbp + CARRY]),
            Ge | Lt | Gt | Le => {
                emit!(self; mov rcx, [rbp + RESULT]; shr rcx, 31; setnz cl; xor cl, [rbp + OVERFLOW]);
                if matches!(condition, Gt | Le) {
                    emit!(self; cmp DWORD [rbp + RESULT], 1; adc cl, 0);
                }
            }
        }
        if matches!(condition, Eq | Cc | Vc | Pl | Ls | Ge | Gt) {
            Eq
        } else {
            Ne
        }
    }

    pub(super) fn jump_if(&mut self, condition: Condition, label: DynamicLabel) {
        match condition {
            Condition::Eq => emit!(self; je =>label),
            Condition::Ne => emit!(self; jne =>label),
            Condition::Cs => emit!(self; jae =>label),
            Condition::Cc => emit!(self; jb =>label),
            Condition::Mi => emit!(self; js =>label),
            Condition::Pl => emit!(self; jns =>label),
            Condition::Vs => emit!(self; jo =>label),
            Condition::Vc => emit!(self; jno =>label),
            Condition::Hi => emit!(self; ja =>label),
            Condition::Ls => emit!(self; jbe =>label),
            Condition::Ge => emit!(self; jge =>label),
            Condition::Lt => emit!(self; jl =>label),
            Condition::Gt => emit!(self; jg =>label),
            Condition::Le => emit!(self; jle =>label),
        }
    }
}
