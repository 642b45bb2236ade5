//! Finds the loads and stores that need no check, because an earlier step has checked their words.
//!
//! Forth code pushes a cell and pops it a moment later, all the time. Only Rust changes the traps,
//! so a check holds until native code next calls Rust.

use std::ops::Range;

use super::liveness::registers_written;
use crate::Size;
use crate::isa::Instruction::*;
use crate::isa::{Operand, Reg};
use crate::jit::trace::{Likely, Op, Step};
use crate::memory::{Span, trap};

/// No trace moves a register this far. If RAM starts above it, an address cannot wrap on the way.
const FURTHEST_MOVE: u32 = 1 << 17;

pub(super) fn is_clear_of_zero(ram: Span) -> bool {
    ram.start >= FURTHEST_MOVE
}

#[derive(Clone, Copy, Default)]
pub(super) struct Check {
    /// An earlier step has made it.
    pub is_made: bool,
    /// The traps that it tests on behalf of later steps.
    pub traps_for_later: u8,
    /// Later steps rely on a check by this or an earlier one, so no call to Rust may return here.
    pub is_relied_on: bool,
}

/// A register's value, as a distance from some value that is not known.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Value {
    origin: usize,
    distance: i32,
}

/// Words that a step loads or stores.
struct Words {
    base: Reg,
    offsets: Range<i32>,
    traps: u8,
}

pub(super) fn plan(steps: &[Step], ram: Span) -> Vec<Check> {
    let mut checks = vec![Check::default(); steps.len()];
    if !is_clear_of_zero(ram) {
        return checks;
    }
    let fresh = |origin| Value {
        origin,
        distance: 0,
    };
    let mut values: [Value; 16] = std::array::from_fn(fresh);
    // Only a register that moves like a stack pointer is sure enough to point into RAM.
    let mut stacks = vec![Reg::Sp as usize];
    // Each word that has been checked, and by which step.
    let mut checked: Vec<(Value, usize)> = Vec::new();
    for (index, step) in steps.iter().enumerate() {
        if is_likely_to_call_rust(step) {
            checked.clear();
        } else if let Some(Words {
            base,
            offsets,
            traps,
        }) = words_of(step)
        {
            let Value { origin, distance } = values[base as usize];
            let words = offsets.step_by(4).map(|offset| Value {
                origin,
                distance: distance + offset,
            });
            let checker = |word| Some(checked.iter().rfind(|known| known.0 == word)?.1);
            let checkers: Option<Vec<usize>> = words.clone().map(checker).collect();
            match checkers.filter(|_| stacks.contains(&origin)) {
                Some(checkers) => {
                    checks[index].is_made = true;
                    for checker in checkers {
                        checks[checker].traps_for_later |= traps;
                        checks[checker..index]
                            .iter_mut()
                            .for_each(|check| check.is_relied_on = true);
                    }
                }
                None => checked.extend(words.map(|word| (word, index))),
            }
        }
        let moved = movement(step.op).map(|(reg, by)| (reg, values[reg as usize], by));
        for reg in registers_written(step.op).iter() {
            values[reg as usize] = fresh(values.len() * (index + 1) + reg as usize);
        }
        if let Some((reg, Value { origin, distance }, by)) = moved {
            values[reg as usize] = Value {
                origin,
                distance: distance + by,
            };
            stacks.push(origin);
        }
    }
    checks
}

fn is_likely_to_call_rust(step: &Step) -> bool {
    matches!(step.likely, Likely::Register(_) | Likely::System)
        || matches!(
            step.op,
            Op::Interpret | Op::MaskInterrupts(false) | Op::RestoreMask(_)
        )
}

fn words_of(step: &Step) -> Option<Words> {
    let (Op::Transfer(instruction) | Op::Indirect { instruction, .. }) = step.op else {
        return None;
    };
    let (base, offsets, store) = match instruction {
        Push(list) => (Reg::Sp, -4 * list.len() as i32..0, true),
        Pop(list) => (Reg::Sp, 0..4 * list.len() as i32, false),
        Stm(base, list) => (base, 0..4 * list.len() as i32, true),
        Ldm(base, list) => (base, 0..4 * list.len() as i32, false),
        _ => {
            let single = instruction.single_transfer()?;
            let (Size::Word, Operand::Immediate(offset)) = (single.size, single.offset) else {
                return None;
            };
            (
                single.base,
                offset.into()..i32::from(offset) + 4,
                single.store,
            )
        }
    };
    let traps = if store { trap::STORE } else { trap::LOAD };
    (step.likely == Likely::Ram).then_some(Words {
        base,
        offsets,
        traps,
    })
}

/// The register that a step adds a constant to, and that constant.
pub(super) fn movement(op: Op) -> Option<(Reg, i32)> {
    let (Op::Compute(instruction) | Op::Transfer(instruction) | Op::Indirect { instruction, .. }) =
        op
    else {
        return None;
    };
    match instruction {
        AddsImm(d, n, by) if d == n => Some((d, by.into())),
        SubsImm(d, n, by) if d == n => Some((d, -i32::from(by))),
        AdjustSp(by) => Some((Reg::Sp, by.into())),
        Push(list) => Some((Reg::Sp, -4 * list.len() as i32)),
        Pop(list) => Some((Reg::Sp, 4 * list.len() as i32)),
        Ldm(base, list) | Stm(base, list) if !list.contains(base) => {
            Some((base, 4 * list.len() as i32))
        }
        _ => None,
    }
}
