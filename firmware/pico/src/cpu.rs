//! Interrupts and sleep. All of it is inlined, so that code in RAM can use it while flash is away.

use core::arch::asm;

use cortex_m::peripheral::NVIC;
use rp2040_hal::pac::Interrupt;

#[inline(always)]
fn nvic() -> &'static cortex_m::peripheral::nvic::RegisterBlock {
    // SAFETY: it is always there.
    unsafe { &*NVIC::PTR }
}

#[inline(always)]
pub fn enable_interrupt(interrupt: Interrupt) {
    // SAFETY: the caller has a handler for it.
    unsafe { nvic().iser[0].write(1 << interrupt as u32) }
}

pub fn disable_interrupt(number: u8) {
    // SAFETY: nothing relies on an interrupt that has no handler.
    unsafe { nvic().icer[0].write(1 << number) }
}

#[inline(always)]
pub fn set_pending(interrupt: Interrupt, pending: bool) {
    let register = if pending {
        &nvic().ispr[0]
    } else {
        &nvic().icpr[0]
    };
    // SAFETY: each handler looks at its device to see what there is to do.
    unsafe { register.write(1 << interrupt as u32) }
}

/// Runs `work` with interrupts masked. It is not to be nested.
#[inline(always)]
pub fn masked<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: these only delay handlers.
    unsafe { asm!("cpsid i", options(nostack, preserves_flags)) };
    let result = work();
    // SAFETY: as above.
    unsafe { asm!("cpsie i", "isb", options(nostack, preserves_flags)) };
    result
}

/// Sleeps until an interrupt is pending, masked or not.
#[inline(always)]
pub fn sleep() {
    // SAFETY: it only waits.
    unsafe { asm!("wfi", options(nostack, preserves_flags)) }
}

/// Sleeps until `is_ready`, which is asked with interrupts masked so that none is missed.
#[inline(always)]
pub fn sleep_until(is_ready: impl Fn() -> bool) {
    while !masked(|| {
        is_ready() || {
            sleep();
            false
        }
    }) {}
}
