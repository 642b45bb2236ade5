//! Chooses what to translate: one likely path from a hot address, through calls and returns.

use std::ops::Range;

use crate::isa::Instruction::{self, *};
use crate::isa::{
    Condition, Reg, WideInstruction, branch_target, cycles, decode_wide, literal_address,
};
use crate::memory::Span;
use crate::{Cpu, Size};

/// A longer trace leaves more of each slice's end to the interpreter.
const MOST_CYCLES: u32 = 96;
/// A loop is repeated within its trace until the trace has this many steps.
const UNROLL_STEPS: usize = 12;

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
    /// Only takes time, like a branch that the trace follows.
    Nothing,
    MaskInterrupts(bool),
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

/// One guest instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Step {
    pub pc: u32,
    /// Its first halfword.
    pub encoding: u16,
    pub op: Op,
    pub cycles: u32,
}

/// Equal traces have interchangeable translations.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Trace {
    pub start: u32,
    pub steps: Vec<Step>,
    /// Where to go after the last step, unless that decides for itself.
    pub next: Option<u32>,
    /// The instructions and literals that it was made from.
    pub sources: Vec<Range<u32>>,
}

struct Tracer<'a> {
    cpu: &'a Cpu,
    trace: Trace,
    window: Span,
    /// The return addresses of the calls that have been followed.
    calls: Vec<u32>,
    /// The value of LR, while it is certain.
    link: Option<u32>,
}

impl Cpu {
    /// The trace is empty if the first instruction cannot be translated.
    pub(super) fn select_trace(&self, start: u32) -> Trace {
        let trace = Trace {
            start,
            steps: Vec::new(),
            next: Some(start),
            sources: Vec::new(),
        };
        let mut tracer = Tracer {
            cpu: self,
            trace,
            window: Span::default(),
            calls: Vec::new(),
            link: None,
        };
        let mut total = 0;
        while let Some(pc) = tracer
            .trace
            .next
            .filter(|&pc| total < MOST_CYCLES && tracer.should_enter(pc))
        {
            let Some((step, next)) = tracer.step(pc) else {
                break;
            };
            total += step.cycles;
            tracer.trace.steps.push(step);
            tracer.trace.next = next;
        }
        tracer.trace
    }
}

impl Tracer<'_> {
    /// A jump backwards is probably to a loop, which deserves a trace of its own.
    fn should_enter(&self, pc: u32) -> bool {
        let Some(last) = self.trace.steps.last() else {
            return true;
        };
        let is_local_jump = matches!(
            self.cpu.decoded[usize::from(last.encoding)],
            B(_) | BranchIf(..)
        );
        if pc == self.trace.start {
            is_local_jump && self.trace.steps.len() < UNROLL_STEPS
        } else {
            !is_local_jump || pc > last.pc
        }
    }

    fn depend_on(&mut self, range: Range<u32>) {
        match self
            .trace
            .sources
            .iter_mut()
            .find(|known| (known.start..=known.end).contains(&range.start))
        {
            Some(known) => known.end = known.end.max(range.end),
            None => self.trace.sources.push(range),
        }
    }

    /// Whether flash can be read is checked once, on entry, so a trace keeps to one memory.
    fn in_own_memory(&self, address: u32) -> Option<usize> {
        self.cpu.memory.direct(self.trace.start)?.locate(address)
    }

    fn fetch(&mut self, address: u32) -> Option<u16> {
        let offset = self.in_own_memory(address)?;
        if self.window.locate(address).is_none() {
            self.window = self.cpu.window_around(address)?;
        }
        self.depend_on(address..address + 2);
        Some(self.cpu.memory.read_at(offset, Size::Half) as u16)
    }

    /// A literal in ROM or flash. One in RAM may as well be a variable.
    fn fixed_literal(&mut self, address: u32) -> Option<u32> {
        let memory = &self.cpu.memory;
        let offset = self
            .in_own_memory(address)
            .filter(|_| memory.ram.locate(address).is_none())?;
        memory.guards.read.gap_around(address)?;
        self.depend_on(address..address + 4);
        Some(memory.read_at(offset, Size::Word))
    }

    /// The step at `pc`, and the address after it.
    fn step(&mut self, pc: u32) -> Option<(Step, Option<u32>)> {
        let encoding = self.fetch(pc)?;
        let instruction = self.cpu.decoded[usize::from(encoding)];
        let after = Some(pc + 2);
        let (op, cycles, next) = match instruction {
            Svc(_) | Bkpt(_) | Undefined(_) | Wfi => return None,
            Wide(first) => self.wide(pc, first)?,
            Wfe => (Op::Interpret, cycles::SLEEP, after),
            Sev => (Op::Interpret, cycles::SIMPLE, after),
            Hint(_) => (Op::Nothing, cycles::SIMPLE, after),
            MaskInterrupts(mask) => (Op::MaskInterrupts(mask), cycles::SIMPLE, after),
            Adr(d, offset) => (
                Op::Constant(d, literal_address(pc, offset)),
                cycles::SIMPLE,
                after,
            ),
            B(offset) => (
                Op::Nothing,
                cycles::BRANCH,
                Some(branch_target(pc, offset.into())),
            ),
            BranchIf(condition, offset) => {
                conditional(pc, condition, branch_target(pc, offset.into()))
            }
            Bx(Reg::Lr) if self.link.is_some() => {
                self.calls.pop();
                (Op::Nothing, cycles::BRANCH, self.link.map(|link| link & !1))
            }
            Bx(Reg::Lr) => self.probable_return(instruction, cycles::BRANCH),
            Pop(list) if list.contains(Reg::Pc) => {
                self.probable_return(instruction, cycles::multiple(list))
            }
            Bx(_) | Blx(_) | MovAny(Reg::Pc, _) | AddAny(Reg::Pc, _) => (
                Op::Indirect {
                    instruction,
                    expected: None,
                },
                cycles::BRANCH,
                None,
            ),
            Push(list) | Pop(list) | Stm(_, list) | Ldm(_, list) => {
                (Op::Transfer(instruction), cycles::multiple(list), after)
            }
            LdrLiteral(t, offset) => {
                let known = self.fixed_literal(literal_address(pc, offset));
                (
                    known.map_or(Op::Transfer(instruction), |value| Op::Constant(t, value)),
                    cycles::LOAD_STORE,
                    after,
                )
            }
            Mvn(d, m) if d == m && self.absorb_last(Sbc(d, d)) => {
                (Op::SpreadCarry(d), cycles::SIMPLE, after)
            }
            _ if instruction.single_transfer().is_some() => {
                (Op::Transfer(instruction), cycles::LOAD_STORE, after)
            }
            _ => (Op::Compute(instruction), cycles::SIMPLE, after),
        };
        if matches!(instruction, MovAny(Reg::Lr, _) | AddAny(Reg::Lr, _)) || op == Op::Interpret {
            self.link = None;
        }
        Some((
            Step {
                pc,
                encoding,
                op,
                cycles,
            },
            next,
        ))
    }

    /// If the last step is `instruction`, leaves its work to the next.
    fn absorb_last(&mut self, instruction: Instruction) -> bool {
        let last = self
            .trace
            .steps
            .last_mut()
            .filter(|last| last.op == Op::Compute(instruction));
        last.map(|last| last.op = Op::Nothing).is_some()
    }

    fn wide(&mut self, pc: u32, first: u16) -> Option<(Op, u32, Option<u32>)> {
        let after = pc + 4;
        let (op, next) = match decode_wide(first, self.fetch(pc + 2)?) {
            WideInstruction::Bl(offset) => {
                self.calls.push(after | 1);
                self.link = Some(after | 1);
                (Op::Constant(Reg::Lr, after | 1), branch_target(pc, offset))
            }
            WideInstruction::Barrier(_) => (Op::Nothing, after),
            WideInstruction::Msr(..) | WideInstruction::Mrs(..) => (Op::Interpret, after),
            WideInstruction::Undefined(_) => return None,
        };
        Some((op, cycles::WIDE, Some(next)))
    }

    fn probable_return(&mut self, instruction: Instruction, cycles: u32) -> (Op, u32, Option<u32>) {
        let expected = self.calls.pop();
        (
            Op::Indirect {
                instruction,
                expected,
            },
            cycles,
            expected.map(|link| link & !1),
        )
    }
}

/// Expects a branch to be taken if it goes backwards.
fn conditional(pc: u32, condition: Condition, target: u32) -> (Op, u32, Option<u32>) {
    if target <= pc {
        let leave = Op::LeaveIf {
            condition: condition.inverse(),
            target: pc + 2,
            cycles: cycles::SIMPLE,
        };
        (leave, cycles::BRANCH, Some(target))
    } else {
        (
            Op::LeaveIf {
                condition,
                target,
                cycles: cycles::BRANCH,
            },
            cycles::SIMPLE,
            Some(pc + 2),
        )
    }
}
