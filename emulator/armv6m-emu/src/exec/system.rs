//! Instructions that act on the core itself: special registers, sleep, `SVC` and `BKPT`.

use super::Aborted;
use crate::core::Flags;
use crate::core::nvic::SVCALL;
use crate::isa::{Instruction, WideInstruction, cycles, special};
use crate::{Cause, Cpu, Register, State, Stop};

impl Cpu {
    #[inline(never)]
    pub(super) fn execute_system(&mut self, instruction: Instruction) -> Result<(), Aborted> {
        match instruction {
            Instruction::MaskInterrupts(mask) => self.mask_interrupts(mask),
            Instruction::Sev => {
                self.clash();
                (0..2).for_each(|core| self.send_event(core));
            }
            Instruction::Wfe => self.wait_for_event(),
            Instruction::Wfi => self.wait_for_interrupt(),
            Instruction::Svc(_) => self.supervisor_call()?,
            Instruction::Bkpt(immediate) => return Err(self.halt_or_fault(immediate)),
            Instruction::Undefined(encoding) => {
                return Err(self.abort(Cause::Undefined(encoding.into()), None));
            }
            _ => unreachable!("{instruction:?} is an ordinary instruction"),
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn execute_wide_system(
        &mut self,
        instruction: WideInstruction,
    ) -> Result<(), Aborted> {
        match instruction {
            WideInstruction::Msr(special, n) => self.write_special(special, self.core.regs[n]),
            WideInstruction::Mrs(d, special) => self.core.regs[d] = self.read_special(special),
            WideInstruction::Undefined(encoding) => {
                return Err(self.abort(Cause::Undefined(encoding), None));
            }
            _ => unreachable!("{instruction:?} is an ordinary instruction"),
        }
        Ok(())
    }

    fn read_special(&self, number: u8) -> u32 {
        let core = &self.core;
        match number {
            0..=special::LAST_PSR => {
                let apsr = if number & special::WITHOUT_APSR == 0 {
                    core.flags.apsr()
                } else {
                    0
                };
                apsr | if number & special::WITH_IPSR != 0 {
                    core.exception
                } else {
                    0
                }
            }
            special::MSP if core.is_privileged() => core.register(Register::Msp),
            special::PSP if core.is_privileged() => core.register(Register::Psp),
            special::PRIMASK if core.is_privileged() => core.register(Register::Primask),
            special::CONTROL => core.register(Register::Control),
            _ => 0,
        }
    }

    fn write_special(&mut self, number: u8, value: u32) {
        match number {
            0..special::WITHOUT_APSR => self.core.flags = Flags::from_apsr(value),
            _ if !self.core.is_privileged() => {}
            special::MSP => self.core.set_register(Register::Msp, value),
            special::PSP => self.core.set_register(Register::Psp, value),
            special::PRIMASK => self.mask_interrupts(value & 1 != 0),
            special::CONTROL => {
                let before = self.core.unprivileged_threads;
                self.core.set_register(Register::Control, value);
                if self.core.unprivileged_threads != before {
                    self.refresh_guards();
                }
            }
            _ => {}
        }
    }

    fn mask_interrupts(&mut self, mask: bool) {
        if self.core.is_privileged() {
            self.core.primask = mask;
            if !mask {
                self.look_for_preemption();
            }
        }
    }

    fn look_for_preemption(&mut self) {
        let nvic = &self.core.nvic;
        match nvic.preempting(false) {
            Some(_) => self.clock.end_slice(),
            None => self.outranked = nvic.pending & nvic.enabled,
        }
    }

    fn wait_for_event(&mut self) {
        self.clock.stall((cycles::SLEEP - cycles::SIMPLE).into());
        if !std::mem::take(&mut self.core.event) {
            self.core.state = State::WaitingForEvent;
            self.clock.end_slice();
        }
    }

    fn wait_for_interrupt(&mut self) {
        self.clock.stall((cycles::SLEEP - cycles::SIMPLE).into());
        self.core.state = State::WaitingForInterrupt;
        self.clock.end_slice();
    }

    /// An `SVC` that becomes a HardFault still completes, so that the handler returns past it.
    fn supervisor_call(&mut self) -> Result<(), Aborted> {
        if self.core.nvic.can_preempt(SVCALL, self.core.primask) {
            self.core.pend(1 << SVCALL);
            self.clock.end_slice();
        } else if self.core.nvic.in_fault_handler() {
            return Err(self.abort(Cause::SvcMasked, None));
        } else {
            self.raise(Cause::SvcMasked, None);
        }
        Ok(())
    }

    fn halt_or_fault(&mut self, immediate: u8) -> Aborted {
        if !self.debug.halt_on_bkpt {
            return self.abort(Cause::Bkpt(immediate), None);
        }
        self.report(Stop::Bkpt {
            core: self.core.id,
            immediate,
        });
        Aborted
    }
}
