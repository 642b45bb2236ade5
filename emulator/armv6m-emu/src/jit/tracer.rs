//! Chooses what to translate: one likely path from a hot address, through calls and returns.

use std::ops::Range;

use super::trace::{CachedReads, Head, Likely, Op, RegisterArea, Step, Trace};
use crate::core::scs;
use crate::exec::{Guess, Rehearsal};
use crate::isa::Instruction::{self, *};
use crate::isa::{
    Condition, Reg, WideInstruction, branch_target, cycles, decode_wide, literal_address, special,
};
use crate::memory::Span;
use crate::memory::areas::AREA_BYTES;
use crate::memory::lines::line_of;
use crate::{CallKind, Cpu, Size, calls};

/// A longer trace leaves more of each slice's end to be run step by step.
const MOST_CYCLES: u32 = 96;
/// From this many on, a trace ends at a computed jump that is within none of its calls. Traces then
/// tend to start at the same places, so less code is translated twice.
const ENOUGH_CYCLES: u32 = 32;
/// A loop is repeated within its trace until the trace has this many steps.
const UNROLL_STEPS: usize = 12;

struct Tracer<'a> {
    cpu: &'a Cpu,
    trace: Trace,
    /// Whether a memory can be read is checked where a trace starts or a computed jump enters it,
    /// so no other step may lead out of this one.
    memory: Span,
    /// Whether that is flash behind a cache, the line that was read last, and the step's reads.
    is_cached: bool,
    line: Option<u32>,
    cached: CachedReads,
    window: Span,
    /// The return addresses of the calls that have been followed.
    calls: Vec<u32>,
    /// The value of LR, while it is certain.
    link: Option<u32>,
    rehearsal: Rehearsal<'a>,
    follows_pointers: bool,
}

impl Cpu {
    /// The trace is empty if the first instruction cannot be translated. If it `follows_pointers`,
    /// it goes on where a computed call or jump would lead now.
    pub(super) fn select_trace(&self, head: Head, follows_pointers: bool) -> Trace {
        let trace = Trace {
            head,
            steps: Vec::new(),
            next: Some(head.pc),
            sources: Vec::new(),
            free_lines: self.lines.in_use,
        };
        let mut tracer = Tracer {
            cpu: self,
            trace,
            memory: Span::default(),
            is_cached: false,
            line: None,
            cached: CachedReads::default(),
            window: Span::default(),
            calls: Vec::new(),
            link: None,
            rehearsal: Rehearsal::new(self),
            follows_pointers,
        };
        tracer.enter_memory_at(head.pc);
        let mut total = 0;
        while let Some(pc) = tracer
            .trace
            .next
            .filter(|&pc| total < MOST_CYCLES && tracer.should_enter(pc, total))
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

    /// Whether a trace whose bytes are as they were is still right. It errs towards no.
    pub(super) fn may_run(&self, trace: &Trace) -> bool {
        let is_open = |source: &Range<u32>| {
            let whole = Span {
                start: source.start,
                len: source.len() as u32,
                offset: 0,
            };
            let readable = self.memory.guards.read.gap_around(source.start);
            self.window_around(whole, source.start) == Some(whole)
                && readable.is_some_and(|gap| source.end <= gap.end)
        };
        trace.free_lines == self.lines.in_use && trace.sources.iter().all(is_open)
    }
}

impl Tracer<'_> {
    /// A jump backwards is probably to a loop, which deserves a trace of its own.
    fn should_enter(&self, pc: u32, cycles: u32) -> bool {
        let Some(last) = self.trace.steps.last() else {
            return true;
        };
        let instruction = self.cpu.decoded[usize::from(last.encoding)];
        let has_jumped = calls::kind_of(instruction) == Some(CallKind::Jump);
        if has_jumped && self.calls.is_empty() && cycles > ENOUGH_CYCLES {
            return false;
        }
        let is_local_jump = matches!(instruction, B(_) | BranchIf(..));
        if pc == self.trace.head.pc {
            is_local_jump && self.trace.steps.len() < UNROLL_STEPS
        } else {
            !is_local_jump || pc > last.pc
        }
    }

    /// Tells whether there is one that code can be read from.
    fn enter_memory_at(&mut self, address: u32) -> bool {
        let (memory, lines) = (&self.cpu.memory, &self.cpu.lines);
        let is_cached = lines.in_use && memory.flash.locate(address).is_some();
        let found = is_cached.then_some(memory.flash).or(memory.direct(address));
        if let Some(found) = found.filter(|&found| found != self.memory) {
            (self.memory, self.is_cached, self.line) = (found, is_cached, None);
        }
        found.is_some()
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

    fn note_read(&mut self, address: u32) {
        if self.is_cached {
            let line = Some(line_of(address));
            if std::mem::replace(&mut self.line, line) != line {
                self.cached.new_lines[usize::from(self.cached.reads)] = line;
            }
            self.cached.reads += 1;
        }
    }

    fn fetch(&mut self, address: u32) -> Option<u16> {
        let offset = self.memory.locate(address)?;
        if self.window.locate(address).is_none() {
            self.window = self.cpu.window_around(self.memory, address)?;
        }
        self.depend_on(address..address + 2);
        self.note_read(address);
        Some(self.cpu.memory.read_at(offset, Size::Half) as u16)
    }

    /// A literal in ROM or flash. One in RAM may as well be a variable.
    fn fixed_literal(&mut self, address: u32) -> Option<u32> {
        let memory = &self.cpu.memory;
        let offset = self
            .memory
            .locate(address)
            .filter(|_| memory.ram.locate(address).is_none())?;
        memory.guards.read.gap_around(address)?;
        self.depend_on(address..address + 4);
        self.note_read(address);
        Some(memory.read_at(offset, Size::Word))
    }

    /// The step at `pc`, and the address after it.
    fn step(&mut self, pc: u32) -> Option<(Step, Option<u32>)> {
        let encoding = self.fetch(pc)?;
        let instruction = self.cpu.decoded[usize::from(encoding)];
        let after = Some(pc + 2);
        let guess = self.rehearsal.step(&instruction, pc);
        let pointed_at = guess.jumped_to.filter(|_| self.follows_pointers);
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
                conditional(pc, condition, branch_target(pc, offset.into()), guess)
            }
            Bx(Reg::Lr)
                if self
                    .link
                    .is_some_and(|link| self.memory.locate(link).is_some()) =>
            {
                self.calls.pop();
                (Op::Nothing, cycles::BRANCH, self.link.map(|link| link & !1))
            }
            Bx(Reg::Lr) => self.probable_return(instruction, cycles::BRANCH, guess),
            Pop(list) if list.contains(Reg::Pc) => {
                self.probable_return(instruction, cycles::multiple(list), guess)
            }
            Blx(_) => {
                self.note_call(pc + 2);
                self.computed_jump(instruction, cycles::BRANCH, pointed_at)
            }
            Bx(_) | MovAny(Reg::Pc, _) | AddAny(Reg::Pc, _) => {
                self.computed_jump(instruction, cycles::BRANCH, pointed_at)
            }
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
            Mvn(d, m) if d == m && self.absorb_last(Op::Compute(Sbc(d, d))) => {
                (Op::SpreadCarry(d), cycles::SIMPLE, after)
            }
            And(d, m) if d != m && self.absorb_last(Op::SpreadCarry(d)) => {
                (Op::SelectByCarry(d, m), cycles::SIMPLE, after)
            }
            _ if instruction.single_transfer().is_some() => {
                (Op::Transfer(instruction), cycles::LOAD_STORE, after)
            }
            _ => (Op::Compute(instruction), cycles::SIMPLE, after),
        };
        if matches!(instruction, MovAny(Reg::Lr, _) | AddAny(Reg::Lr, _)) || op == Op::Interpret {
            self.link = None;
        }
        if matches!(op, Op::Interpret | Op::SaveMask(_) | Op::RestoreMask(_)) {
            self.line = None;
        }
        let logs = calls::kind_of(instruction).filter(|_| self.cpu.calls.on);
        let step = Step {
            pc,
            encoding,
            op,
            cycles,
            cached: std::mem::take(&mut self.cached),
            likely: guess
                .accessed
                .map_or(Likely::Ram, |address| self.classify(address)),
            logs: match op {
                Op::Indirect { .. } => logs.map(|kind| (kind, None)),
                // Of the wide instructions, only `BL` sets a register to a constant.
                Op::SaveMask(_) | Op::RestoreMask(_) => None,
                Op::Interpret | Op::Nothing if matches!(instruction, Wide(_)) => None,
                _ => logs.map(|kind| (kind, next)),
            },
        };
        Some((step, next))
    }

    fn classify(&self, address: u32) -> Likely {
        let memory = &self.cpu.memory;
        if memory.flash.locate(address).is_some() {
            Likely::Flash
        } else if u64::from(address) == self.cpu.open_core_id {
            Likely::CoreId
        } else if scs::ADDRESSES.contains(&address) {
            Likely::System
        } else if memory.areas.is_open_register(address & !3, false) {
            let start = address - address % AREA_BYTES;
            let port = &self.cpu.config.io_port;
            let is_uniform = (port.start | port.end).is_multiple_of(AREA_BYTES);
            let counts = is_uniform && !self.cpu.calls.on;
            let cycles = counts.then(|| self.cpu.access_cycles(address));
            Likely::Register(RegisterArea { start, cycles })
        } else {
            Likely::Ram
        }
    }

    /// If the last step is `op`, and the trace cannot end after it, leaves its work to the next.
    fn absorb_last(&mut self, op: Op) -> bool {
        let goes_on = !self.trace.head.stepwise && self.cached.new_lines[0].is_none();
        let last = self
            .trace
            .steps
            .last_mut()
            .filter(|last| goes_on && last.op == op);
        last.map(|last| last.op = Op::Nothing).is_some()
    }

    fn wide(&mut self, pc: u32, first: u16) -> Option<(Op, u32, Option<u32>)> {
        let after = pc + 4;
        let is_low = |reg: Reg| reg as u8 <= Reg::R7 as u8;
        let (op, next) = match decode_wide(first, self.fetch(pc + 2)?) {
            WideInstruction::Bl(offset) => {
                self.note_call(after);
                (Op::Constant(Reg::Lr, after | 1), branch_target(pc, offset))
            }
            WideInstruction::Barrier(_) => (Op::Nothing, after),
            WideInstruction::Mrs(d, special::PRIMASK) if is_low(d) => (Op::SaveMask(d), after),
            WideInstruction::Msr(special::PRIMASK, n) if is_low(n) => (Op::RestoreMask(n), after),
            WideInstruction::Msr(..) | WideInstruction::Mrs(..) => (Op::Interpret, after),
            WideInstruction::Undefined(_) => return None,
        };
        Some((op, cycles::WIDE, Some(next)))
    }

    fn note_call(&mut self, returns_to: u32) {
        self.calls.push(returns_to);
        self.link = Some(returns_to | 1);
    }

    /// A return from a call that came before the trace is expected to go where it would now.
    fn probable_return(
        &mut self,
        instruction: Instruction,
        cycles: u32,
        guess: Guess,
    ) -> (Op, u32, Option<u32>) {
        let target = self.calls.pop().or(guess.jumped_to);
        self.computed_jump(instruction, cycles, target)
    }

    fn computed_jump(
        &mut self,
        instruction: Instruction,
        cycles: u32,
        likely_target: Option<u32>,
    ) -> (Op, u32, Option<u32>) {
        let next = likely_target.filter(|&target| self.enter_memory_at(target));
        let expected = next.map(|target| target | 1);
        (
            Op::Indirect {
                instruction,
                expected,
            },
            cycles,
            next,
        )
    }
}

/// Expects a branch to be taken if it goes backwards, or would be taken now.
fn conditional(pc: u32, condition: Condition, target: u32, guess: Guess) -> (Op, u32, Option<u32>) {
    if target <= pc || guess.jumped_to.is_some() {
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
