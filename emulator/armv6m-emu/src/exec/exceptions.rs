//! Faults, exception entry and exception return (ARMv6-M B1.5).

use super::Aborted;
use crate::core::XPSR_EXCEPTION;
use crate::core::nvic::{HARD_FAULT, NMI};
use crate::isa::{Reg, cycles};
use crate::memory::trap;
use crate::{Bus, CallKind, Cause, Cpu, Fault, Register, Size, State, Stop};

const RETURN_TO_HANDLER: u32 = 0xffff_fff1;
const RETURN_TO_MAIN_STACK: u32 = 0xffff_fff9;
const RETURN_TO_PROCESS_STACK: u32 = 0xffff_fffd;
/// A frame holds these, and then xPSR.
const STACKED: [Reg; 7] = [
    Reg::R0,
    Reg::R1,
    Reg::R2,
    Reg::R3,
    Reg::R12,
    Reg::Lr,
    Reg::Pc,
];
const FRAME_BYTES: u32 = 32;
/// Set in a stacked xPSR if a word was skipped to align the frame.
const XPSR_PADDED: u32 = 1 << 9;

impl Cpu {
    /// Abandons the present instruction, which still counts, and raises a fault.
    #[cold]
    pub(super) fn abort(&mut self, cause: Cause, address: Option<u32>) -> Aborted {
        self.clock.retire(cycles::SIMPLE);
        self.raise(cause, address)
    }

    /// Pends HardFault, or locks up where it could not be taken.
    #[cold]
    pub(super) fn raise(&mut self, cause: Cause, address: Option<u32>) -> Aborted {
        let fault = Fault {
            core: self.core.id,
            pc: self.core.pc(),
            cause,
            address,
        };
        self.clock.end_slice();
        if self.core.nvic.in_fault_handler() {
            self.core.state = State::LockedUp;
            self.report(Stop::Lockup(fault));
        } else {
            self.core.last_fault = Some(fault);
            self.core.pend(1 << HARD_FAULT);
            if self.debug.stop_on_fault {
                self.report(Stop::Fault(fault));
            }
        }
        Aborted
    }

    pub(super) fn enter_exception(&mut self, bus: &mut dyn Bus, mut exception: u32) {
        if let Some((cause, address)) = self.push_frame(bus)
            && exception != HARD_FAULT
            && !self.core.nvic.in_fault_handler()
        {
            self.raise(cause, Some(address));
            exception = exception.min(HARD_FAULT);
        }
        self.clock.stall(cycles::EXCEPTION_ENTRY.into());
        let core = &mut self.core;
        core.regs[Reg::Lr] = match (core.exception, core.on_process_stack) {
            (0, false) => RETURN_TO_MAIN_STACK,
            (0, true) => RETURN_TO_PROCESS_STACK,
            _ => RETURN_TO_HANDLER,
        };
        core.select_stack(false);
        core.event = true;
        let interrupted = core.pc();
        if interrupted != self.landing {
            self.interrupted = interrupted;
        }
        self.take_vector(bus, exception);
        self.landing = self.core.pc();
        let kind = CallKind::Exception(self.core.exception as u8);
        self.log_call(self.core.id, kind, interrupted, self.landing);
    }

    /// Returns the first word that could not be written, and why.
    fn push_frame(&mut self, bus: &mut dyn Bus) -> Option<(Cause, u32)> {
        let sp = self.core.sp();
        let bottom = sp.wrapping_sub(FRAME_BYTES) & !7;
        let mut frame =
            [self.core.register(Register::Xpsr) | if sp & 4 != 0 { XPSR_PADDED } else { 0 }; 8];
        frame[..7].copy_from_slice(&STACKED.map(|reg| self.core.regs[reg]));
        if let Some(words) = self.memory.open_words::<8>(bottom, trap::STORE) {
            self.core.regs[Reg::Sp] = bottom;
            *words = frame.map(u32::to_le_bytes);
            return None;
        }
        let mut failure = None;
        for (index, value) in (0..).zip(frame) {
            let address = bottom.wrapping_add(4 * index);
            if let Err(cause) = self.checked_write(bus, address, Size::Word, value) {
                failure.get_or_insert((cause, address));
            }
        }
        self.core.regs[Reg::Sp] = bottom;
        failure
    }

    fn take_vector(&mut self, bus: &mut dyn Bus, exception: u32) {
        let address = self.core.vtor.wrapping_add(4 * exception);
        let vector = self.unprotected_read(bus, address, Size::Word);
        if vector.is_ok() || matches!(exception, NMI | HARD_FAULT) {
            self.core.exception = exception;
            self.core.nvic.pending &= !(1 << exception);
            self.core.nvic.active |= 1 << exception;
        }
        match vector {
            Ok(handler) => {
                self.core.regs.write(Reg::Pc, handler);
                self.core.thumb = handler & 1 != 0;
            }
            Err(cause) => {
                self.raise(cause, Some(address));
                if self.core.state == State::Running {
                    self.take_vector(bus, HARD_FAULT);
                }
            }
        }
    }

    /// The handler has ended, and the frame stays where it is. So HardFault follows with no frame
    /// of its own, and with the same way back in LR (B1.5.8).
    #[cold]
    fn fail_unstacking(
        &mut self,
        bus: &mut dyn Bus,
        exc_return: u32,
        cause: Cause,
        address: u32,
    ) -> Aborted {
        let pc = self.core.pc();
        self.core.nvic.active &= !(1 << self.core.exception);
        self.core.sample_lines();
        self.raise(cause, Some(address));
        if self.core.state == State::Running {
            self.clock.stall(cycles::EXCEPTION_ENTRY.into());
            self.core.regs[Reg::Lr] = exc_return;
            self.log_call(self.core.id, CallKind::ExceptionReturn, pc, pc);
            self.take_vector(bus, HARD_FAULT);
            self.log_call(
                self.core.id,
                CallKind::Exception(HARD_FAULT as u8),
                pc,
                self.core.pc(),
            );
        }
        Aborted
    }

    /// Returns the address to go on from. A return to the wrong mode faults in the handler.
    #[inline(never)]
    pub(super) fn return_from_exception(
        &mut self,
        bus: &mut dyn Bus,
        exc_return: u32,
    ) -> Result<u32, Aborted> {
        let stack = match exc_return {
            RETURN_TO_HANDLER | RETURN_TO_MAIN_STACK => Register::Msp,
            RETURN_TO_PROCESS_STACK => Register::Psp,
            _ => return Err(self.raise(Cause::BadReturn(exc_return), None)),
        };
        let (bottom, pc) = (self.core.register(stack), self.core.pc());
        let mut frame = [0; 8];
        if let Some(words) = self.memory.open_words(bottom, trap::LOAD) {
            frame = words.map(u32::from_le_bytes);
        } else {
            for (index, word) in (0..).zip(&mut frame) {
                let address = bottom.wrapping_add(4 * index);
                let read = self.checked_read(bus, address, Size::Word);
                *word =
                    read.map_err(|cause| self.fail_unstacking(bus, exc_return, cause, address))?;
            }
        }
        let [.., resume_at, xpsr] = frame;
        let (resumed, still_active) = (
            xpsr & XPSR_EXCEPTION,
            self.core.nvic.active & !(1 << self.core.exception),
        );
        let consistent = match exc_return {
            RETURN_TO_HANDLER => still_active >> resumed & 1 != 0,
            _ => resumed == 0 && still_active == 0,
        };
        if !consistent {
            return Err(self.raise(Cause::BadReturn(exc_return), None));
        }

        self.outranked = 0;
        let core = &mut self.core;
        core.nvic.active = still_active;
        core.exception = resumed;
        core.set_register(
            stack,
            bottom.wrapping_add(FRAME_BYTES) | if xpsr & XPSR_PADDED != 0 { 4 } else { 0 },
        );
        core.select_stack(stack == Register::Psp);
        for (reg, value) in STACKED.into_iter().zip(frame) {
            core.regs.write(reg, value);
        }
        core.set_register(Register::Xpsr, xpsr);
        core.event = true;
        core.sample_lines();
        if resumed == 0 && core.sleeps_on_exit() {
            core.state = State::WaitingForInterrupt;
        }
        if core.state != State::Running || !core.thumb || core.is_called_on() {
            self.clock.end_slice();
        }
        self.clock.stall(cycles::EXCEPTION_RETURN.into());
        self.landing = resume_at & !1;
        self.log_call(self.core.id, CallKind::ExceptionReturn, pc, self.landing);
        Ok(self.landing)
    }
}
