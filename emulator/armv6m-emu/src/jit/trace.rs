//! What is translated: one path through the code, as a list of steps.

use std::ops::Range;

use crate::CallKind;
use crate::isa::{Condition, Instruction, Reg};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Op {
    /// Works on registers and flags, and goes on to the next instruction.
    Compute(Instruction),
    /// Loads or stores, and goes on to the next instruction.
    Transfer(Instruction),
    /// Sets a register to a value that is known already.
    Constant(Reg, u32),
    /// Sets every bit of a register to the carry, as `SBCS` and `MVNS` do to make a Forth flag.
    SpreadCarry(Reg),
    /// The same and then `ANDS`: copies the second register if the carry is set, and else zero.
    SelectByCarry(Reg, Reg),
    /// Only takes time, like a branch that the trace follows.
    Nothing,
    MaskInterrupts(bool),
    /// `MRS` and `MSR` of `PRIMASK`, with a low register.
    SaveMask(Reg),
    RestoreMask(Reg),
    /// Is left to the interpreter.
    Interpret,
    /// A conditional branch, and the cycles that it takes if it leaves the trace.
    LeaveIf {
        condition: Condition,
        target: u32,
        cycles: u32,
    },
    /// Jumps to a computed address. The trace goes on if that is the expected one.
    Indirect {
        instruction: Instruction,
        expected: Option<u32>,
    },
}

/// Where a load or store is expected to go, and so what its code tries first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Likely {
    Ram,
    Flash,
    CoreId,
    Register(RegisterArea),
    /// The System Control Space, which only Rust reaches.
    System,
}

/// An area that holds only registers of the bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct RegisterArea {
    pub start: u32,
    /// The cycles of every access there, if native code may count them by itself.
    pub cycles: Option<u32>,
}

/// One guest instruction.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub pc: u32,
    /// Its first halfword.
    pub encoding: u16,
    pub op: Op,
    pub cycles: u32,
    pub cached: CachedReads,
    pub likely: Likely,
    /// Its entry in the call trace, and the target unless that is computed.
    pub logs: Option<(CallKind, Option<u32>)>,
}

/// What a step reads through the flash cache: its own halfwords, and a literal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct CachedReads {
    pub reads: u8,
    /// The lines that no earlier step has just read.
    pub new_lines: [Option<u32>; 2],
}

/// Names a trace. There can be two for each address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Head {
    pub pc: u32,
    /// It looks before each step whether the slice is over. That is slower, so it runs only where
    /// the other, which pays for all its steps at once, does not fit.
    pub stepwise: bool,
}

impl Head {
    pub(super) fn whole(pc: u32) -> Self {
        Self {
            pc,
            stepwise: false,
        }
    }

    pub(super) fn stepwise(pc: u32) -> Self {
        Self { pc, stepwise: true }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Trace {
    pub head: Head,
    pub steps: Vec<Step>,
    /// Where to go after the last step, unless that decides for itself.
    pub next: Option<u32>,
    /// The instructions and literals that it was made from.
    pub sources: Vec<Range<u32>>,
    /// Whether flash is read through free lines.
    pub free_lines: bool,
}
