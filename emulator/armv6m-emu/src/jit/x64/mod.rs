//! Translates a trace to x86-64. The likely path is laid out straight, with all else after it.

mod bus;
mod cached;
mod checks;
mod compute;
mod control;
mod encoder;
mod flags;
mod liveness;
mod runtime;
mod transfer;

use checks::Check;
use encoder::Gpr::{Rax, Rbx};
use encoder::Width::{Byte, Dword, Qword};
use encoder::{Assembler, Label, When};
use flags::{HostFlags, Unwritten};
use liveness::Effects;
pub(super) use runtime::{Callback, EMPTY_SLOT, Exit, Runtime, TABLE_SLOTS, TableSlot, arena_bias};
use runtime::{FLASH_DIRECT, ROM_SHUT};

use super::trace::{Head, Op, Step, Trace};
use crate::clock::fuel_for;
use crate::isa::{Reg, SingleTransfer};
use crate::memory::Memory;

/// Provides the cell that says where the code for a guest address is.
pub(super) trait Linker {
    fn cell(&mut self, head: Head) -> usize;
}

/// A way off the likely path.
#[derive(Clone, Copy)]
enum Detour {
    /// The interpreter does the step. Without `resume`, native code ends there.
    Interpret { resume: Option<Label> },
    /// A conditional branch leaves the trace, in so many cycles.
    Leave { target: u32, cycles: u32 },
    /// A computed jump to the address in `eax` cannot go on in the trace. The exit is for an address
    /// that has no code.
    Mispredicted(Exit),
    /// In a stepwise trace, the slice has ended before the step.
    SliceOver,
    /// The slice has ended in a call to the bus.
    Overrun,
    /// The same, where Rust has made only the access and has left the PC alone.
    /// It has been charged so much since.
    OverrunInAccess { single: SingleTransfer, due: Charge },
    /// Some words are held, and the one at the address in `ecx` may be among them.
    HeldWord {
        data: Reg,
        resume: Label,
        missing: Label,
    },
    /// The step reads a line of flash that is not free.
    LoadLine { line: u32, resume: Label },
}

/// What some steps are charged: fuel, and reads of free lines.
#[derive(Clone, Copy)]
struct Charge {
    fuel: i32,
    reads: i32,
}

impl Charge {
    const NONE: Self = Self { fuel: 0, reads: 0 };

    fn new(cycles: u32, reads: u8) -> Self {
        Self {
            fuel: fuel_for(cycles).try_into().expect("a trace is short"),
            reads: reads.into(),
        }
    }

    fn of(step: &Step) -> Self {
        Self::new(step.cycles, step.cached.reads)
    }
}

impl std::ops::Add for Charge {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            fuel: self.fuel + other.fuel,
            reads: self.reads + other.reads,
        }
    }
}

impl std::ops::Sub for Charge {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self {
            fuel: self.fuel - other.fuel,
            reads: self.reads - other.reads,
        }
    }
}

/// A detour, and the state of translation at the point that it starts from.
struct ColdPath {
    label: Label,
    detour: Detour,
    step: Step,
    check: Check,
    charged_after: Charge,
    unwritten: Unwritten,
}

struct Emitter<'a> {
    asm: Assembler,
    runtime: &'a Runtime,
    memory: &'a Memory,
    linker: &'a mut dyn Linker,
    cold: Vec<ColdPath>,
    free_lines: bool,
    /// The step being translated, and what the steps after it have been charged.
    step: Step,
    check: Check,
    charged_after: Charge,
    unwritten: Unwritten,
    host_flags: HostFlags,
}

/// Translates a trace that is not empty. Returns the code, and how many of its bytes are for the
/// address `base`. The rest seldom runs, and is for `rare_base`.
pub(super) fn translate(
    trace: &Trace,
    [base, rare_base]: [usize; 2],
    runtime: &Runtime,
    memory: &Memory,
    linker: &mut dyn Linker,
) -> (Vec<u8>, usize) {
    let mut e = Emitter {
        asm: Assembler::new(base),
        runtime,
        memory,
        linker,
        cold: Vec::with_capacity(trace.steps.len()),
        step: trace.steps[0],
        check: Check::default(),
        charged_after: Charge::NONE,
        free_lines: trace.free_lines,
        unwritten: Unwritten::NONE,
        host_flags: HostFlags::Unrelated,
    };
    if trace.head.stepwise {
        e.stepwise_trace(trace);
    } else {
        e.whole_trace(trace);
    }
    // Branches leave often, so their code comes nearest.
    let (rare, common): (Vec<_>, _) = std::mem::take(&mut e.cold).into_iter().partition(|path| {
        !matches!(
            path.detour,
            Detour::Leave { .. } | Detour::Mispredicted(_) | Detour::HeldWord { .. }
        )
    });
    for path in common {
        e.cold_path(path);
    }
    let common_bytes = e.asm.continue_at(rare_base);
    for path in rare {
        e.cold_path(path);
    }
    (e.asm.finish(), common_bytes)
}

impl Emitter<'_> {
    /// It is paid for at once, and each way out refunds what it skips.
    fn whole_trace(&mut self, trace: &Trace) {
        let charges = trace.steps.iter().map(Charge::of);
        let total = charges.fold(Charge::NONE, |sum, charge| sum + charge);
        let [body, refused] = [(); 2].map(|()| self.asm.label());
        self.asm.sub(Qword, Rbx, total.fuel);
        self.asm.jump_if(When::Sign, refused);
        self.check_memory(trace.head.pc, refused);
        self.asm.bind(body);
        self.count_reads(total.reads);
        self.charged_after = total;
        self.translate_steps(trace, |e| {
            e.charged_after = e.charged_after - e.own_charge()
        });
        match trace.next {
            Some(next) if next == trace.head.pc => {
                self.asm.sub(Qword, Rbx, total.fuel);
                self.asm.jump_if(When::NoSign, body);
            }
            Some(next) => self.goto(Head::whole(next)),
            None => {}
        }
        self.asm.bind(refused);
        self.asm.add(Qword, Rbx, total.fuel);
        self.goto(Head::stepwise(trace.head.pc));
    }

    /// Each step is paid for as it begins.
    fn stepwise_trace(&mut self, trace: &Trace) {
        let refused = self.asm.label();
        self.check_memory(trace.head.pc, refused);
        self.translate_steps(trace, |e| {
            let slice_over = e.detour(Detour::SliceOver);
            e.asm.test(Qword, Rbx, Rbx);
            e.asm.jump_if(When::Sign, slice_over);
            e.asm.sub(Qword, Rbx, e.own_charge().fuel);
            e.host_flags = HostFlags::Unrelated;
        });
        if let Some(next) = trace.next {
            self.goto(Head::whole(next));
        }
        self.asm.bind(refused);
        self.asm.mov(Dword, Rax, trace.head.pc as i32);
        self.exit(Exit::Refused);
    }

    /// Leaves the flags written.
    fn translate_steps(&mut self, trace: &Trace, before_each: impl Fn(&mut Self)) {
        let checks = checks::plan(&trace.steps, self.memory.ram);
        let effects = liveness::analyse(trace, &checks);
        for ((&step, check), effects) in trace.steps.iter().zip(checks).zip(effects) {
            (self.step, self.check) = (step, check);
            before_each(self);
            self.translate_step(effects);
        }
        self.write_flags();
    }

    /// Jumps if the memory at `pc` cannot be run from now.
    fn check_memory(&mut self, pc: u32, shut: Label) {
        if !self.free_lines && self.memory.flash.locate(pc).is_some() {
            self.asm.cmp(Byte, FLASH_DIRECT, 0);
            self.asm.jump_if(When::Zero, shut);
        }
        if self.memory.rom.locate(pc).is_some() {
            self.asm.cmp(Byte, ROM_SHUT, 0);
            self.asm.jump_if(When::NotZero, shut);
        }
    }

    fn translate_step(&mut self, effects: Effects) {
        self.check_lines();
        self.protect_flags(effects);
        match self.step.op {
            Op::Compute(instruction) => self.compute(instruction, effects.live_after),
            Op::Transfer(instruction) => self.transfer(instruction),
            Op::Constant(reg, value) => self.asm.mov(Dword, runtime::host(reg), value as i32),
            Op::SpreadCarry(reg) => self.spread_carry(reg, effects.live_after),
            Op::Nothing => {}
            Op::MaskInterrupts(mask) => self.mask_interrupts(mask),
            Op::SaveMask(reg) => self.save_mask(reg),
            Op::RestoreMask(reg) => self.restore_mask(reg),
            Op::Interpret => {
                self.write_flags();
                self.with_fallback(|e, slow| e.asm.jump(slow));
            }
            Op::LeaveIf {
                condition,
                target,
                cycles,
            } => {
                let code = self.evaluate(condition);
                let leave = self.detour(Detour::Leave { target, cycles });
                self.asm.jump_if(flags::after_subtraction(code), leave);
            }
            Op::Indirect {
                instruction,
                expected,
            } => return self.indirect(instruction, expected),
        }
        self.follow_drift(effects);
        self.log_call();
    }

    fn detour(&mut self, detour: Detour) -> Label {
        let label = self.asm.label();
        self.cold.push(ColdPath {
            label,
            detour,
            step: self.step,
            check: self.check,
            charged_after: self.charged_after,
            unwritten: self.unwritten,
        });
        label
    }

    /// Emits the quick form of a step. Until it has changed anything, that may jump to the label
    /// it is given to have the interpreter do the step instead.
    fn with_fallback(&mut self, quick: impl FnOnce(&mut Self, Label)) {
        let resume = self.asm.label();
        let slow = self.detour(Detour::Interpret {
            resume: Some(resume),
        });
        quick(self, slow);
        self.asm.bind(resume);
        self.host_flags = HostFlags::Unrelated;
    }

    fn cold_path(&mut self, path: ColdPath) {
        (self.step, self.check, self.charged_after) = (path.step, path.check, path.charged_after);
        (self.unwritten, self.host_flags) = (path.unwritten, HostFlags::Unrelated);
        self.asm.bind(path.label);
        match path.detour {
            Detour::Interpret { resume } => self.interpret_step(resume),
            Detour::Leave { target, cycles } => {
                self.write_flags();
                let spent = Charge::new(cycles, self.step.cached.reads);
                self.refund(self.own_charge() + self.charged_after - spent);
                self.goto(Head::whole(target));
            }
            Detour::Mispredicted(exit) => {
                self.write_flags();
                self.refund(self.charged_after);
                self.look_up_and_jump(exit);
            }
            Detour::SliceOver => {
                self.write_flags();
                self.asm.mov(Dword, Rax, self.step.pc as i32);
                self.exit(Exit::Goto);
            }
            Detour::Overrun => self.leave_after_step(),
            Detour::OverrunInAccess { single, due } => self.leave_after_access(single, due),
            Detour::HeldWord {
                data,
                resume,
                missing,
            } => {
                self.take_held_word(data, missing);
                self.asm.jump(resume);
            }
            Detour::LoadLine { line, resume } => self.load_line(line, resume),
        }
    }

    fn interpret_step(&mut self, resume: Option<Label>) {
        if let (Op::Transfer(instruction), Some(resume), 0) =
            (self.step.op, resume, self.check.traps_for_later)
        {
            self.try_other_memories(instruction, resume);
        }
        self.write_flags();
        // Rust is given the first halfword, so that read is spent.
        let fetched = Charge {
            reads: self.step.cached.reads.min(1).into(),
            ..Charge::NONE
        };
        self.refund(self.own_charge() + self.charged_after - fetched);
        self.hand_over();
        if let Some(resume) = resume.filter(|_| !self.check.is_relied_on) {
            let leave = self.asm.label();
            self.recheck_line(leave);
            self.count_reads(self.charged_after.reads);
            self.asm.sub(Qword, Rbx, self.charged_after.fuel);
            self.asm.jump_if(When::NoSign, resume);
            self.refund(self.charged_after);
            self.asm.bind(leave);
        }
        self.exit(Exit::Interpreted);
    }

    fn leave_after_step(&mut self) {
        self.refund(self.charged_after);
        self.exit(Exit::Interpreted);
    }

    fn call_back(&mut self, callback: Callback) {
        self.asm.mov(Dword, Rax, self.step.pc as i32);
        self.asm.call(self.runtime.callback(callback));
    }

    fn own_charge(&self) -> Charge {
        Charge::of(&self.step)
    }

    fn refund(&mut self, charge: Charge) {
        self.count_reads(-charge.reads);
        if charge.fuel != 0 {
            self.asm.add(Qword, Rbx, charge.fuel);
        }
    }

    fn exit(&mut self, exit: Exit) {
        self.asm.jump_to(self.runtime.exits[exit as usize]);
    }
}
