//! Which registers and flags each step writes, and which flags anything may still look at.

use super::checks::{Check, movement};
use crate::isa::Instruction::{self, *};
use crate::isa::{Reg, RegList};
use crate::jit::trace::{Op, Trace};

/// A set of flags. N and Z are always written together.
pub(super) type FlagSet = u8;
pub(super) const NZ: FlagSet = 1;
pub(super) const C: FlagSet = 2;
pub(super) const V: FlagSet = 4;
pub(super) const ALL: FlagSet = NZ | C | V;

#[derive(Clone, Copy)]
pub(super) struct Effects {
    pub registers: RegList,
    /// One of those that only has a constant added to it.
    pub moved_base: Option<(Reg, i32)>,
    pub writes: FlagSet,
    pub live_before: FlagSet,
    pub live_after: FlagSet,
}

pub(super) fn analyse(trace: &Trace, checks: &[Check]) -> Vec<Effects> {
    let mut live = ALL;
    let backwards = trace.steps.iter().zip(checks).rev().map(|(step, check)| {
        let (registers, writes, reads) = match (step.op, operation(step.op)) {
            (Op::Transfer(_), (registers, ..)) if check.is_made => (registers, 0, 0),
            (_, effects) => effects,
        };
        let live_after = live;
        let live_before = live & !writes | reads;
        let may_leave_first = trace.head.stepwise || step.cached.new_lines != [None; 2];
        live = if may_leave_first { ALL } else { live_before };
        Effects {
            registers: RegList(registers),
            moved_base: movement(step.op).filter(|_| matches!(step.op, Op::Transfer(_))),
            writes,
            live_before,
            live_after,
        }
    });
    let mut effects: Vec<_> = backwards.collect();
    effects.reverse();
    effects
}

pub(super) fn registers_written(op: Op) -> RegList {
    RegList(operation(op).0)
}

/// Registers written, flags written and flags read. Wherever the trace can be left, an exception
/// may stack every flag.
fn operation(op: Op) -> (u16, FlagSet, FlagSet) {
    match op {
        Op::Compute(instruction) => computation(instruction),
        Op::Constant(reg, _) => (bit(reg), 0, 0),
        Op::SpreadCarry(reg) | Op::SelectByCarry(reg, _) => (bit(reg), ALL, C),
        Op::Nothing => (0, 0, 0),
        Op::Transfer(instruction) | Op::Indirect { instruction, .. } => {
            (loaded(instruction), 0, ALL)
        }
        Op::SaveMask(reg) => (bit(reg), 0, ALL),
        Op::MaskInterrupts(_) | Op::RestoreMask(_) | Op::Interpret | Op::LeaveIf { .. } => {
            (0, 0, ALL)
        }
    }
}

fn bit(reg: Reg) -> u16 {
    1 << reg as u16
}

fn computation(instruction: Instruction) -> (u16, FlagSet, FlagSet) {
    match instruction {
        Movs(d, _)
        | MovsImm(d, _)
        | And(d, _)
        | Eor(d, _)
        | Orr(d, _)
        | Bic(d, _)
        | Mvn(d, _)
        | Mul(d, _) => (bit(d), NZ, 0),
        LslImm(d, ..) | LsrImm(d, ..) | AsrImm(d, ..) => (bit(d), NZ | C, 0),
        // A shift by zero keeps the carry.
        Lsl(d, _) | Lsr(d, _) | Asr(d, _) | Ror(d, _) => (bit(d), NZ | C, C),
        Adds(d, ..) | Subs(d, ..) | AddsImm(d, ..) | SubsImm(d, ..) | Neg(d, _) => (bit(d), ALL, 0),
        Adc(d, _) | Sbc(d, _) => (bit(d), ALL, C),
        Tst(..) => (0, NZ, 0),
        Cmp(..) | CmpImm(..) | CmpAny(..) | Cmn(..) => (0, ALL, 0),
        AddAny(d, _) | MovAny(d, _) | AddSp(d, _) => (bit(d), 0, 0),
        Sxth(d, _)
        | Sxtb(d, _)
        | Uxth(d, _)
        | Uxtb(d, _)
        | Rev(d, _)
        | Rev16(d, _)
        | Revsh(d, _) => (bit(d), 0, 0),
        AdjustSp(_) => (bit(Reg::Sp), 0, 0),
        _ => unreachable!("{instruction:?} is not a computation"),
    }
}

/// The registers that a transfer or a computed jump writes.
fn loaded(instruction: Instruction) -> u16 {
    match instruction {
        Push(_) => bit(Reg::Sp),
        Pop(list) => bit(Reg::Sp) | list.0,
        Stm(n, _) => bit(n),
        Ldm(n, list) => bit(n) | list.0,
        LdrLiteral(t, _) => bit(t),
        Blx(_) => bit(Reg::Lr),
        _ => instruction
            .single_transfer()
            .filter(|single| !single.store)
            .map_or(0, |single| bit(single.data)),
    }
}
