//! The conventions of native code, and the routines that all of it shares.
//!
//! | Host | Holds |
//! |---|---|
//! | `r8`-`r15`, `rsi`, `rdi` | guest `r0`-`r7`, SP and LR, zero-extended |
//! | `rbx` | the clock's fuel |
//! | `rbp` | the `Cpu`, where the other guest registers stay |
//! | `rdx` | the memory arena |
//! | `rax`, `rcx` | scratch |

use std::mem::offset_of;

use dynasmrt::x64::X64Relocation;
use dynasmrt::{DynasmApi, DynasmLabelApi, VecAssembler, dynasm};

use crate::Cpu;
use crate::isa::Reg;
use crate::jit::executable;

pub(super) type Assembler = VecAssembler<X64Relocation>;

pub(super) const RAX: u8 = 0;
pub(super) const RCX: u8 = 1;

pub(super) const FUEL: i32 = offset_of!(Cpu, clock.fuel) as i32;
pub(super) const RESULT: i32 = offset_of!(Cpu, core.flags.result) as i32;
pub(super) const CARRY: i32 = offset_of!(Cpu, core.flags.carry) as i32;
pub(super) const OVERFLOW: i32 = offset_of!(Cpu, core.flags.overflow) as i32;
pub(super) const PRIMASK: i32 = offset_of!(Cpu, core.primask) as i32;
pub(super) const UNPRIVILEGED: i32 = offset_of!(Cpu, core.unprivileged_threads) as i32;
pub(super) const PENDING: i32 = offset_of!(Cpu, core.nvic.pending) as i32;
pub(super) const ENABLED: i32 = offset_of!(Cpu, core.nvic.enabled) as i32;
pub(super) const FLASH_DIRECT: i32 = offset_of!(Cpu, memory.flash_direct) as i32;
pub(super) const OPEN_FLASH_LEN: i32 = offset_of!(Cpu, memory.open_flash.len) as i32;

/// Slots of the native stack frame.
const FRAME_CALLER: i32 = 0;
const FRAME_ARENA: i32 = 8;
pub(super) const FRAME_TABLE: i32 = 16;

/// A guest address with its Thumb bit, and the address of its code.
pub(in crate::jit) type TableSlot = [usize; 2];
pub(in crate::jit) const TABLE_SLOTS: usize = 1 << 17;
/// No address equals this tag. All zeros does as well, except in the slot of address 0.
pub(in crate::jit) const EMPTY_SLOT: TableSlot = [1 << 32, 0];

/// Where a guest register is kept in the `Cpu`.
pub(super) fn home(reg: Reg) -> i32 {
    offset_of!(Cpu, core.regs) as i32 + 4 * reg as i32
}

/// The host register that holds a guest register, if one does.
pub(super) fn pinned(reg: Reg) -> Option<u8> {
    match reg {
        Reg::Sp => Some(6),
        Reg::Lr => Some(7),
        _ => (reg as u8).checked_add(8).filter(|&host| host < 16),
    }
}

/// The host register for a low register, SP or LR.
pub(super) fn host(reg: Reg) -> u8 {
    pinned(reg).expect("only the any-register forms name r8 to r12 and the PC")
}

/// Why native code returned. All but the last come with a guest address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::jit) enum Exit {
    /// It jumps to code that is not translated.
    Goto,
    /// The trace there does not fit in the slice, or flash is not readable.
    Refused,
    /// Like `Goto`, but the address carries the Thumb bit.
    Exchange,
    /// Like `Exchange`, but it may be an exception return. The PC is at the instruction.
    ExchangeOrReturn,
    /// The interpreter ran last, and has set the PC.
    Interpreted,
}

impl Exit {
    pub(in crate::jit) const ALL: [Self; 5] = [
        Self::Goto,
        Self::Refused,
        Self::Exchange,
        Self::ExchangeOrReturn,
        Self::Interpreted,
    ];
}

/// The addresses of the shared routines.
pub(in crate::jit) struct Runtime {
    /// Called from Rust with the `Cpu`, the caller, the arena and the code to run.
    pub enter: usize,
    /// Jumped to with the guest address in `eax`, by [`Exit`].
    pub(super) exits: [usize; 5],
    /// Called with the PC in `eax` and the instruction's first halfword in `ecx`.
    pub(super) interpret: usize,
}

fn pinned_registers() -> impl Iterator<Item = (u8, i32)> {
    (0..16)
        .map(Reg::from_bits)
        .filter_map(|reg| Some((pinned(reg)?, home(reg))))
}

fn load_guest(asm: &mut Assembler) {
    for (host, home) in pinned_registers() {
        dynasm!(asm; .arch x64; mov Rd(host), [rbp + home]);
    }
    dynasm!(asm; .arch x64; mov rbx, [rbp + FUEL]);
}

fn save_guest(asm: &mut Assembler) {
    for (host, home) in pinned_registers() {
        dynasm!(asm; .arch x64; mov [rbp + home], Rd(host));
    }
    dynasm!(asm; .arch x64; mov [rbp + FUEL], rbx);
}

impl Runtime {
    /// Assembles the routines for the address `base`.
    pub(in crate::jit) fn assemble(base: usize, table: usize) -> (Vec<u8>, Self) {
        let mut asm = Assembler::new(base);
        // Nine pushes leave the stack aligned for a call.
        dynasm!(asm; .arch x64
            ; push rbx; push rbp; push r12; push r13; push r14; push r15
            ; mov rax, QWORD table as i64
            ; push rax; push rdx; push rsi
            ; mov rbp, rdi
        );
        load_guest(&mut asm);
        dynasm!(asm; .arch x64; jmp rcx; leave:);
        save_guest(&mut asm);
        dynasm!(asm; .arch x64
            ; shl rcx, 32
            ; mov eax, eax
            ; or rax, rcx
            ; add rsp, 24
            ; pop r15; pop r14; pop r13; pop r12; pop rbp; pop rbx
            ; ret
        );
        let exits = Exit::ALL.map(|exit| {
            let address = base + asm.offset().0;
            dynasm!(asm; .arch x64; mov ecx, exit as i32; jmp <leave);
            address
        });

        let interpret = base + asm.offset().0;
        save_guest(&mut asm);
        // The return address and one push lie above the frame.
        dynasm!(asm; .arch x64
            ; mov [rbp + home(Reg::Pc)], eax
            ; push rax
            ; mov rdi, rbp
            ; mov rsi, [rsp + 16 + FRAME_CALLER]
            ; mov edx, ecx
            ; mov rax, QWORD executable::interpret as *const () as i64
            ; call rax
            ; mov rdx, [rsp + 16 + FRAME_ARENA]
            ; pop rax
        );
        load_guest(&mut asm);
        dynasm!(asm; .arch x64; ret);
        (
            asm.finalize().expect("every label is defined"),
            Self {
                enter: base,
                exits,
                interpret,
            },
        )
    }

    /// What a link cell holds while its target has no code.
    pub(in crate::jit) fn unlinked(&self) -> usize {
        self.exits[Exit::Goto as usize]
    }
}
