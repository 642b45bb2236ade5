//! Translates a trace to x86-64. The likely path is laid out straight, with all else after it.
#![allow(
    clippy::useless_conversion,
    reason = "`dynasm!` converts every register number"
)]

/// Assembles into an [`Emitter`].
macro_rules! emit {
    ($emitter:ident; $($code:tt)*) => {{
        #[allow(unused_imports)]
        use dynasmrt::{DynasmApi, DynasmLabelApi};
        dynasmrt::dynasm!($emitter.asm; .arch x64; $($code)*)
    }};
}

mod compute;
mod control;
mod flags;
mod liveness;
mod runtime;
mod transfer;

use dynasmrt::{DynamicLabel, DynasmApi};

use flags::{HostFlags, Unwritten};
use liveness::Effects;
use runtime::{Assembler, FLASH_DIRECT};
pub(super) use runtime::{EMPTY_SLOT, Exit, Runtime, TABLE_SLOTS, TableSlot};

use super::trace::{Op, Step, Trace};
use crate::clock::fuel_for;
use crate::memory::Memory;

/// Provides the cell that says where the code for a guest address is.
pub(super) trait Linker {
    fn cell(&mut self, pc: u32) -> usize;
}

/// A way off the likely path.
#[derive(Clone, Copy)]
enum Detour {
    /// The interpreter does the step. Without `resume`, native code ends there.
    Interpret { resume: Option<DynamicLabel> },
    /// A conditional branch leaves the trace, in so many cycles.
    Leave { target: u32, cycles: u32 },
    /// A return does not go where expected, but to the address in `eax`.
    Mispredicted,
}

/// A detour, and the state of translation at the point that it starts from.
struct ColdPath {
    label: DynamicLabel,
    detour: Detour,
    step: Step,
    fuel_after: i32,
    unwritten: Unwritten,
}

struct Emitter<'a> {
    asm: Assembler,
    base: usize,
    runtime: &'a Runtime,
    memory: &'a Memory,
    linker: &'a mut dyn Linker,
    cold: Vec<ColdPath>,
    /// The step being translated, and the fuel that the steps after it have been charged.
    step: Step,
    fuel_after: i32,
    unwritten: Unwritten,
    host_flags: HostFlags,
}

fn fuel(cycles: u32) -> i32 {
    fuel_for(cycles).try_into().expect("a trace is short")
}

/// Translates a trace that is not empty, for the address `base`.
pub(super) fn translate(
    trace: &Trace,
    base: usize,
    runtime: &Runtime,
    memory: &Memory,
    linker: &mut dyn Linker,
) -> Vec<u8> {
    let total: i32 = trace.steps.iter().map(|step| fuel(step.cycles)).sum();
    let mut e = Emitter {
        asm: Assembler::new_with_capacity(base, 4096, 0, 0, 128, 0, 256),
        base,
        runtime,
        memory,
        linker,
        cold: Vec::with_capacity(trace.steps.len()),
        step: trace.steps[0],
        fuel_after: total,
        unwritten: Unwritten::NONE,
        host_flags: HostFlags::Unrelated,
    };
    let [body, out_of_fuel, refused] = [(); 3].map(|()| e.label());
    if memory.flash.locate(trace.start).is_some() {
        emit!(e; cmp BYTE [rbp + FLASH_DIRECT], 0; je =>refused);
    }
    // The whole trace is paid for at once, and each way out refunds what it skips.
    emit!(e; sub rbx, total; js =>out_of_fuel; =>body);
    for (&step, effects) in trace.steps.iter().zip(liveness::analyse(&trace.steps)) {
        e.step = step;
        e.fuel_after -= fuel(step.cycles);
        e.translate_step(effects);
    }
    if let Some(next) = trace.next {
        e.write_flags();
        if next == trace.start {
            emit!(e; sub rbx, total; jns =>body);
        } else {
            e.goto(next);
        }
    }
    emit!(e; =>out_of_fuel; add rbx, total; =>refused; mov eax, trace.start as i32);
    e.exit(Exit::Refused);
    for path in std::mem::take(&mut e.cold) {
        e.cold_path(path);
    }
    e.asm.finalize().expect("every label is defined")
}

impl Emitter<'_> {
    fn translate_step(&mut self, effects: Effects) {
        self.protect_flags(effects);
        match self.step.op {
            Op::Compute(instruction) => self.compute(instruction, effects.live_after),
            Op::Transfer(instruction) => self.transfer(instruction),
            Op::Constant(reg, value) => emit!(self; mov Rd(runtime::host(reg)), value as i32),
            Op::SpreadCarry(reg) => self.spread_carry(reg, effects.live_after),
            Op::Nothing => {}
            Op::MaskInterrupts(mask) => self.mask_interrupts(mask),
            Op::Interpret => {
                self.write_flags();
                self.with_fallback(|e, slow| emit!(e; jmp =>slow));
            }
            Op::LeaveIf {
                condition,
                target,
                cycles,
            } => {
                let code = self.evaluate(condition);
                let leave = self.detour(Detour::Leave { target, cycles });
                self.jump_if(code, leave);
            }
            Op::Indirect {
                instruction,
                expected,
            } => self.indirect(instruction, expected),
        }
    }

    fn label(&mut self) -> DynamicLabel {
        self.asm.new_dynamic_label()
    }

    fn detour(&mut self, detour: Detour) -> DynamicLabel {
        let label = self.label();
        self.cold.push(ColdPath {
            label,
            detour,
            step: self.step,
            fuel_after: self.fuel_after,
            unwritten: self.unwritten,
        });
        label
    }

    /// Emits the quick form of a step. Until it has changed anything, that may jump to the label
    /// it is given to have the interpreter do the step instead.
    fn with_fallback(&mut self, quick: impl FnOnce(&mut Self, DynamicLabel)) {
        let resume = self.label();
        let slow = self.detour(Detour::Interpret {
            resume: Some(resume),
        });
        quick(self, slow);
        emit!(self; =>resume);
        self.host_flags = HostFlags::Unrelated;
    }

    fn cold_path(&mut self, path: ColdPath) {
        (self.step, self.fuel_after, self.unwritten) = (path.step, path.fuel_after, path.unwritten);
        self.host_flags = HostFlags::Unrelated;
        let own_fuel = fuel(self.step.cycles);
        emit!(self; =>path.label);
        match path.detour {
            Detour::Interpret { resume } => {
                if let (Op::Transfer(instruction), Some(resume)) = (self.step.op, resume) {
                    self.try_flash_load(instruction, resume);
                }
                self.write_flags();
                self.refund(own_fuel + self.fuel_after);
                emit!(self; mov eax, self.step.pc as i32; mov ecx, self.step.encoding.into());
                self.relative(CALL, self.runtime.interpret);
                if let Some(resume) = resume {
                    emit!(self; sub rbx, self.fuel_after; jns =>resume);
                    self.refund(self.fuel_after);
                }
                self.exit(Exit::Interpreted);
            }
            Detour::Leave { target, cycles } => {
                self.write_flags();
                self.refund(own_fuel + self.fuel_after - fuel(cycles));
                self.goto(target);
            }
            Detour::Mispredicted => {
                self.write_flags();
                self.refund(self.fuel_after);
                self.look_up_and_jump(Exit::ExchangeOrReturn);
            }
        }
    }

    fn refund(&mut self, fuel: i32) {
        if fuel != 0 {
            emit!(self; add rbx, fuel);
        }
    }

    fn exit(&mut self, exit: Exit) {
        self.relative(JMP, self.runtime.exits[exit as usize]);
    }

    /// A jump or call to a shared routine, which the assembler has no label for.
    fn relative(&mut self, opcode: u8, target: usize) {
        self.asm.push(opcode);
        let next = self.base + self.asm.offset().0 + size_of::<i32>();
        self.asm.push_i32(target.wrapping_sub(next) as i32);
    }
}

const CALL: u8 = 0xe8;
const JMP: u8 = 0xe9;
