//! Calls between Rust and compiled Forth. The code is in `gate.s`.

use core::arch::global_asm;
use core::mem::offset_of;
use core::sync::atomic::AtomicI32;

use zeptoemu_abi::layout::{RETURN_STACK, STATE};
use zeptoemu_abi::state::{Gate, State};
use zeptoemu_forth::{Forth, KERNEL_STACK, Target};

/// The code of the newest exception.
pub static LAST_THROWN: AtomicI32 = AtomicI32::new(0);

global_asm!(
    include_str!("gate.s"),
    STATE = const STATE,
    GATE = const offset_of!(State, gate),
    KERNEL_ENTRY = const offset_of!(State, kernel_entry),
    DATA_POINTER = const offset_of!(State, data_pointer),
    // Kernel words borrow the Forth from the gate above them, as that did from its caller.
    GATE_FORTH = const size_of::<Gate>(),
    LOWEST_ENTRY = const RETURN_STACK.start + KERNEL_STACK,
    LAST_THROWN = sym LAST_THROWN,
    RUN_SLOT = sym Forth::run_slot,
    REFUSE_SLOT = sym Forth::refuse_slot,
    EXPLAIN_FAULT = sym Forth::explain_fault,
);

unsafe extern "C" {
    fn forth_gate(forth: *mut (), code: *const (), argument: u32) -> i32;
    fn forth_enter();
    pub fn forth_recover();
}

pub fn call(forth: &mut Forth, target: Target) -> i32 {
    let (code, argument) = match target {
        Target::Word(xt) => (forth_enter as *const (), xt),
        Target::Kernel(code) => (code as *const (), 0),
    };
    // SAFETY: the gate puts back every register that Rust relies on, however the code ends. A
    // fault drops Rust frames above it, and none of those has anything to clean up.
    unsafe { forth_gate((&raw mut *forth).cast(), code, argument) }
}
