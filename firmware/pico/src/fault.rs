//! Makes the code that faulted go on as if it had thrown an exception.

use core::arch::global_asm;
use core::sync::atomic::Ordering::Relaxed;

use cortex_m::register::psp;
use cortex_m_rt::exception;
use zeptoemu_abi::layout::RETURN_STACK;
use zeptoemu_forth::{EXPLAIN_XT, Fault};

use crate::{cpu, gate, reset, state};

/// `xPSR.T`
const THUMB: u32 = 1 << 24;
/// In `EXC_RETURN`.
const FROM_PROCESS_STACK: u32 = 1 << 2;

/// What the CPU stacks for an exception.
#[derive(Clone, Copy, Default)]
#[repr(C)]
struct Frame {
    r: [u32; 4],
    r12: u32,
    lr: u32,
    pc: u32,
    xpsr: u32,
}

global_asm!(
    ".section .text.HardFault, \"ax\"",
    ".global HardFault",
    ".thumb_func",
    "HardFault:",
    "    push {{r3-r7, lr}}",
    "    add r0, sp, #4",
    "    mov r1, lr",
    "    bl {redirect}",
    "    pop {{r3-r7, pc}}",
    redirect = sym redirect,
);

/// `high` is `r4` to `r7`. The memory protection unit is off in here.
extern "C" fn redirect(high: &mut [u32; 4], exception_return: u32) {
    static mut FAULT: Fault = Fault {
        registers: [0; 8],
        sp: 0,
        lr: 0,
        pc: 0,
        kernel_caller: 0,
    };

    let (sp, gate, entry) = (psp::read(), state().gate.get(), state().kernel_entry.get());
    if exception_return & FROM_PROCESS_STACK == 0 || !RETURN_STACK.contains(&gate) {
        reset::reboot();
    }
    let stacked = RETURN_STACK.contains(&sp).then_some(sp as *mut Frame);
    // SAFETY: the CPU has just written the frame, and an entry is on the return stack.
    let (frame, kernel_caller) = unsafe {
        (
            stacked.map_or(Frame::default(), |frame| *frame),
            if RETURN_STACK.contains(&entry) {
                *(entry as *const u32).add(1)
            } else {
                0
            },
        )
    };
    let pc = frame.pc | u32::from(frame.xpsr & THUMB != 0);
    let thrown = gate::LAST_THROWN.load(Relaxed);
    if let Some(stacked) = stacked.filter(|_| thrown < 0 && pc == thrown as u32) {
        // zeptoforth programs execute what `try` gives them, to print its message.
        let [.., top, pointer] = high;
        *pointer -= 4;
        // SAFETY: this pushes on the data stack as compiled code does, and calls a word.
        unsafe {
            *(*pointer as *mut u32) = core::mem::replace(top, pc);
            *stacked = Frame {
                pc: EXPLAIN_XT & !1,
                xpsr: frame.xpsr | THUMB,
                ..frame
            };
        }
        return;
    }
    let ([r0, r1, r2, r3], [r4, r5, r6, r7]) = (frame.r, *high);
    let fault = Fault {
        registers: [r0, r1, r2, r3, r4, r5, r6, r7],
        sp,
        lr: frame.lr,
        pc,
        kernel_caller,
    };
    let resumed = gate - size_of::<Frame>() as u32;
    let (r, pc) = (
        [0, &raw const FAULT as u32, 0, 0],
        gate::forth_recover as *const () as u32 & !1,
    );
    // SAFETY: all that lies below the gate is being abandoned, and only `forth_recover` reads FAULT.
    unsafe {
        FAULT = fault;
        *(resumed as *mut Frame) = Frame {
            r,
            pc,
            xpsr: THUMB,
            ..Frame::default()
        };
        psp::write(resumed);
    }
}

/// Forth code can enable any interrupt, but has no way to serve one.
#[exception]
unsafe fn DefaultHandler(number: i16) {
    if let Ok(interrupt) = number.try_into() {
        cpu::disable_interrupt(interrupt);
    }
}
