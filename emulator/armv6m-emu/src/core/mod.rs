//! The state of one core: registers, NVIC, SysTick and MPU.

mod flags;
pub(crate) mod mpu;
pub(crate) mod nvic;
pub(crate) mod scs;
mod systick;

use std::ops::{Index, IndexMut};

pub(crate) use flags::Flags;
use mpu::Mpu;
use nvic::Nvic;
use systick::SysTick;

use crate::clock::TickSource;
use crate::isa::Reg;
use crate::{Access, Fault};

const XPSR_THUMB: u32 = 1 << 24;
pub(crate) const XPSR_EXCEPTION: u32 = 0x3f;
const CONTROL_NPRIV: u32 = 1 << 0;
const CONTROL_SPSEL: u32 = 1 << 1;

/// A register that a debugger can read and write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Register {
    /// `r0` to `r15`; only the low four bits of the number count.
    R(u8),
    /// The stack pointer in use, `r13`.
    Sp,
    /// The link register, `r14`.
    Lr,
    /// The address of the next instruction, `r15`.
    Pc,
    /// Flags, Thumb bit and exception number. Writing leaves the exception number alone.
    Xpsr,
    /// The main stack pointer.
    Msp,
    /// The process stack pointer.
    Psp,
    /// 1 if configurable exceptions are masked.
    Primask,
    /// `nPRIV` and `SPSEL`.
    Control,
}

/// What a core is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum State {
    /// Executing instructions.
    Running,
    /// Asleep after `WFI`, or on leaving a handler with `SLEEPONEXIT` set.
    WaitingForInterrupt,
    /// Asleep after `WFE`.
    WaitingForEvent,
    /// Stuck after a fault that it could not handle.
    LockedUp,
    /// Powered off or held in reset.
    Off,
}

/// `r0` to `r15`. The PC holds the address of the instruction being executed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub(crate) struct RegisterFile([u32; 16]);

impl RegisterFile {
    /// Writes any register, dropping the low bits that SP and PC do not have.
    #[inline(always)]
    pub(crate) fn write(&mut self, reg: Reg, value: u32) {
        self[reg] = match reg {
            Reg::Sp => value & !3,
            Reg::Pc => value & !1,
            _ => value,
        };
    }
}

impl Index<Reg> for RegisterFile {
    type Output = u32;

    #[inline(always)]
    fn index(&self, reg: Reg) -> &u32 {
        // The mask is for the optimiser, which forgets the range of a decoded register.
        &self.0[reg as usize & 15]
    }
}

impl IndexMut<Reg> for RegisterFile {
    #[inline(always)]
    fn index_mut(&mut self, reg: Reg) -> &mut u32 {
        &mut self.0[reg as usize & 15]
    }
}

/// One core, to look at. Change it through [`Cpu`](crate::Cpu).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Core {
    pub(crate) regs: RegisterFile,
    pub(crate) flags: Flags,
    pub(crate) id: usize,
    pub(crate) state: State,
    /// The stack pointer that is not in `regs`.
    other_sp: u32,
    pub(crate) on_process_stack: bool,
    /// `CONTROL.nPRIV`.
    pub(crate) unprivileged_threads: bool,
    pub(crate) primask: bool,
    pub(crate) thumb: bool,
    /// IPSR.
    pub(crate) exception: u32,
    /// The event register of `WFE` and `SEV`.
    pub(crate) event: bool,
    pub(crate) vtor: u32,
    scr: u32,
    pub(crate) nvic: Nvic,
    pub(crate) systick: SysTick,
    pub(crate) mpu: Mpu,
    pub(crate) last_fault: Option<Fault>,
}

impl Core {
    /// A core that is off, with every register at its reset value.
    pub(crate) fn new(id: usize) -> Self {
        Self {
            regs: RegisterFile::default(),
            flags: Flags::from_apsr(0),
            id,
            state: State::Off,
            other_sp: 0,
            on_process_stack: false,
            unprivileged_threads: false,
            primask: false,
            thumb: true,
            exception: 0,
            event: false,
            vtor: 0,
            scr: 0,
            nvic: Nvic::new(),
            systick: SysTick::new(),
            mpu: Mpu::default(),
            last_fault: None,
        }
    }

    /// The address of the next instruction; during a bus access, of the one that makes it.
    pub fn pc(&self) -> u32 {
        self.regs[Reg::Pc]
    }

    /// The stack pointer in use.
    pub fn sp(&self) -> u32 {
        self.regs[Reg::Sp]
    }

    /// Whether it runs, sleeps, is locked up or is off.
    pub fn state(&self) -> State {
        self.state
    }

    /// The number of the exception being handled (3 is HardFault, 16 is IRQ 0), or 0.
    pub fn exception(&self) -> u32 {
        self.exception
    }

    /// The fault that last raised HardFault since reset. A lockup leaves it in place, so it tells
    /// what started the trouble.
    pub fn last_fault(&self) -> Option<Fault> {
        self.last_fault
    }

    /// Reads a register.
    pub fn register(&self, register: Register) -> u32 {
        match register {
            Register::R(number) => self.regs[Reg::from_bits(number.into())],
            Register::Sp => self.sp(),
            Register::Lr => self.regs[Reg::Lr],
            Register::Pc => self.pc(),
            Register::Xpsr => {
                self.flags.apsr() | if self.thumb { XPSR_THUMB } else { 0 } | self.exception
            }
            Register::Msp | Register::Psp if self.uses(register) => self.sp(),
            Register::Msp | Register::Psp => self.other_sp,
            Register::Primask => self.primask.into(),
            Register::Control => {
                (u32::from(self.unprivileged_threads) * CONTROL_NPRIV)
                    | (u32::from(self.on_process_stack) * CONTROL_SPSEL)
            }
        }
    }

    pub(crate) fn set_register(&mut self, register: Register, value: u32) {
        match register {
            Register::R(number) => self.regs.write(Reg::from_bits(number.into()), value),
            Register::Sp => self.regs.write(Reg::Sp, value),
            Register::Lr => self.regs.write(Reg::Lr, value),
            Register::Pc => self.regs.write(Reg::Pc, value),
            Register::Xpsr => {
                self.flags = Flags::from_apsr(value);
                self.thumb = value & XPSR_THUMB != 0;
            }
            Register::Msp | Register::Psp if self.uses(register) => self.regs.write(Reg::Sp, value),
            Register::Msp | Register::Psp => self.other_sp = value & !3,
            Register::Primask => self.primask = value & 1 != 0,
            Register::Control => {
                self.unprivileged_threads = value & CONTROL_NPRIV != 0;
                if self.exception == 0 {
                    self.select_stack(value & CONTROL_SPSEL != 0);
                }
            }
        }
    }

    fn uses(&self, stack: Register) -> bool {
        self.on_process_stack == (stack == Register::Psp)
    }

    pub(crate) fn select_stack(&mut self, process: bool) {
        if process != self.on_process_stack {
            std::mem::swap(&mut self.regs[Reg::Sp], &mut self.other_sp);
            self.on_process_stack = process;
        }
    }

    pub(crate) fn is_privileged(&self) -> bool {
        self.exception != 0 || !self.unprivileged_threads
    }

    /// Whether the MPU, or the default map in its place, lets this core make an access now.
    pub(crate) fn may_access(&self, address: u32, access: Access) -> bool {
        self.mpu.allows(
            address,
            access,
            self.is_privileged(),
            self.nvic.in_fault_handler(),
        )
    }

    pub(crate) fn sleeps_on_exit(&self) -> bool {
        self.scr & scs::SCR_SLEEPONEXIT != 0
    }

    /// Makes exceptions pending, given one bit for each.
    pub(crate) fn pend(&mut self, exceptions: u64) {
        self.event |= self.scr & scs::SCR_SEVONPEND != 0 && exceptions & !self.nvic.pending != 0;
        self.nvic.pending |= exceptions;
    }

    /// Pends each interrupt whose line is high, unless it is being handled.
    pub(crate) fn sample_lines(&mut self) {
        self.pend(self.nvic.lines & !self.nvic.active);
    }

    pub(crate) fn advance_systick(&mut self, now: u64, reference: &TickSource) {
        if self.systick.advance(now, reference) {
            self.pend(1 << nvic::SYSTICK);
        }
    }

    /// Whether an exception is to be taken, or what ends its sleep or lockup has come.
    #[inline]
    pub(crate) fn is_called_on(&self) -> bool {
        let is_woken = self.event && self.state == State::WaitingForEvent;
        is_woken || self.nvic.has_candidate() && self.is_preempted()
    }

    fn is_preempted(&self) -> bool {
        let heeds_mask = matches!(self.state, State::Running | State::WaitingForEvent);
        let exception = self.nvic.preempting(self.primask && heeds_mask);
        match self.state {
            State::Off => false,
            State::LockedUp => exception == Some(nvic::NMI),
            _ => exception.is_some(),
        }
    }

    /// Ends sleep or lockup if what it waits for has come.
    #[inline]
    pub(crate) fn wake_if_due(&mut self) {
        if self.state != State::Running && self.is_called_on() {
            self.event &= self.state != State::WaitingForEvent;
            self.state = State::Running;
        }
    }
}
