//! Native code for the ways off a trace's likely path.

use super::checks::Check;
use super::encoder::Gpr::{Rax, Rbx};
use super::encoder::Width::{Dword, Qword};
use super::encoder::{Label, When};
use super::flags::{HostFlags, Unwritten};
use super::{Charge, Emitter, Exit};
use crate::isa::{Reg, SingleTransfer};
use crate::jit::trace::{Head, Op, Step};

#[derive(Clone, Copy)]
pub(super) enum Detour {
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

/// A detour, and the state of translation at the point that it starts from.
pub(super) struct ColdPath {
    label: Label,
    detour: Detour,
    step: Step,
    check: Check,
    charged_after: Charge,
    unwritten: Unwritten,
}

impl Emitter<'_> {
    pub(super) fn detour(&mut self, detour: Detour) -> Label {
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
    pub(super) fn with_fallback(&mut self, quick: impl FnOnce(&mut Self, Label)) {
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

    pub(super) fn leave_after_step(&mut self) {
        self.refund(self.charged_after);
        self.exit(Exit::Interpreted);
    }

    /// Emits them all. Returns the length of the code before those that seldom run.
    pub(super) fn cold_paths(&mut self, rare_base: usize) -> usize {
        // Branches leave often, so their code comes nearest.
        let (rare, common): (Vec<_>, _) =
            std::mem::take(&mut self.cold)
                .into_iter()
                .partition(|path| {
                    !matches!(
                        path.detour,
                        Detour::Leave { .. } | Detour::Mispredicted(_) | Detour::HeldWord { .. }
                    )
                });
        for path in common {
            self.cold_path(path);
        }
        let common_bytes = self.asm.continue_at(rare_base);
        for path in rare {
            self.cold_path(path);
        }
        common_bytes
    }
}
