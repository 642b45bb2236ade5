//! Translates a trace to x86-64. The likely path is laid out straight, with all else after it.

mod bus;
mod cached;
mod checks;
mod compute;
mod control;
mod detours;
mod encoder;
mod flags;
mod liveness;
mod runtime;
mod transfer;

use checks::Check;
use detours::{ColdPath, Detour};
use encoder::Gpr::{Rax, Rbx};
use encoder::Width::{Byte, Dword, Qword};
use encoder::{Assembler, Label, When};
use flags::{HostFlags, Unwritten};
use liveness::Effects;
pub(super) use runtime::{Callback, EMPTY_SLOT, Exit, Runtime, TABLE_SLOTS, TableSlot, arena_bias};
use runtime::{FLASH_DIRECT, ROM_SHUT};

use super::trace::{Head, Op, Step, Trace};
use crate::clock::fuel_for;
use crate::memory::Memory;

/// Provides the cell that says where the code for a guest address is.
pub(super) trait Linker {
    fn cell(&mut self, head: Head) -> usize;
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
    let common_bytes = e.cold_paths(rare_base);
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
            Op::SelectByCarry(d, m) => self.select_by_carry(d, m, effects.live_after),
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
