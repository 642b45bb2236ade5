//! The conventions of native code, and the routines that all of it shares.
//!
//! | Host | Holds |
//! |---|---|
//! | `r8`-`r13`, `rsi`, `rdi`, `r14`, `r15` | guest `r0`-`r7`, SP and LR, zero-extended |
//! | `rbx` | the clock's fuel |
//! | `rbp` | the `Cpu`, where the other guest registers stay |
//! | `rdx` | where guest address 0 would be, if all memory lay around RAM |
//! | `rax`, `rcx` | scratch |
//!
//! Calls into and out of native code follow the System V convention on every host. Rust's
//! `extern "sysv64"` bridges to it on Windows too, so there is one entry for all.

use std::mem::offset_of;

use super::encoder::Gpr::{self, *};
use super::encoder::Width::{Dword, Qword};
use super::encoder::{Address, Assembler, Shift, at};
use crate::isa::Reg;
use crate::jit::executable;
use crate::memory::Memory;
use crate::{Cpu, Size};

/// The field at this offset in the `Cpu`.
const fn field(offset: usize) -> Address {
    at(Rbp).plus(offset as i32)
}

pub(super) const FUEL: Address = field(offset_of!(Cpu, clock.fuel));
pub(super) const RESULT: Address = field(offset_of!(Cpu, core.flags.result));
pub(super) const CARRY: Address = field(offset_of!(Cpu, core.flags.carry));
pub(super) const OVERFLOW: Address = field(offset_of!(Cpu, core.flags.overflow));
pub(super) const PRIMASK: Address = field(offset_of!(Cpu, core.primask));
pub(super) const UNPRIVILEGED: Address = field(offset_of!(Cpu, core.unprivileged_threads));
pub(super) const PENDING: Address = field(offset_of!(Cpu, core.nvic.pending));
pub(super) const ENABLED: Address = field(offset_of!(Cpu, core.nvic.enabled));
pub(super) const ACTIVE: Address = field(offset_of!(Cpu, core.nvic.active));
pub(super) const OUTRANKED: Address = field(offset_of!(Cpu, outranked));
pub(super) const FLASH_DIRECT: Address = field(offset_of!(Cpu, memory.flash_direct));
pub(super) const ROM_SHUT: Address = field(offset_of!(Cpu, memory.rom_shut));
pub(super) const OPEN_FLASH_LEN: Address = field(offset_of!(Cpu, memory.open_flash.len));
pub(super) const UNGUARDED_FLASH: Address = field(offset_of!(Cpu, memory.unguarded_flash));
pub(super) const UNGUARDED_ROM: Address = field(offset_of!(Cpu, memory.unguarded_rom));
pub(super) const CORE_ID: Address = field(offset_of!(Cpu, core.id));
pub(super) const OPEN_CORE_ID: Address = field(offset_of!(Cpu, open_core_id));
pub(super) const FREE_LINES: Address = field(offset_of!(Cpu, lines.slots));
pub(super) const FREE_READS: Address = field(offset_of!(Cpu, lines.reads));
pub(super) const AREAS: Address = field(offset_of!(Cpu, memory.areas));
pub(super) const ANY_HELD: Address = field(offset_of!(Cpu, held.used));
pub(super) const HELD: Address = field(offset_of!(Cpu, held.words));
pub(super) const REFUSED: Address = field(offset_of!(Cpu, refused));
pub(super) const LANDING: Address = field(offset_of!(Cpu, landing));
pub(super) const CALL_CURSOR: Address = field(offset_of!(Cpu, calls.cursor));

/// The registers that a function must leave as it found them.
const CALLEE_SAVED: [Gpr; 6] = [Rbx, Rbp, R12, R13, R14, R15];

/// Slots of the native stack frame.
const FRAME_CALLER: i32 = 0;
const FRAME_ARENA: i32 = 8;
pub(super) const FRAME_TABLE: i32 = 16;
const FRAME_BYTES: i32 = 32;

/// A guest address with its Thumb bit, and the address of its code.
pub(in crate::jit) type TableSlot = [usize; 2];
pub(in crate::jit) const TABLE_SLOTS: usize = 1 << 17;
/// No address equals this tag. All zeros does as well, except in the slot of address 0.
pub(in crate::jit) const EMPTY_SLOT: TableSlot = [1 << 32, 0];

/// Where a guest register is kept in the `Cpu`.
pub(super) fn home(reg: Reg) -> Address {
    field(offset_of!(Cpu, core.regs) + 4 * reg as usize)
}

/// The host register that holds a guest register, if one does. A Forth's data stack is in `r6`
/// and `r7`, which get the two whose instructions are a byte shorter.
pub(super) fn pinned(reg: Reg) -> Option<Gpr> {
    match reg {
        Reg::Sp => Some(R14),
        Reg::Lr => Some(R15),
        _ => [R8, R9, R10, R11, R12, R13, Rsi, Rdi]
            .get(reg as usize)
            .copied(),
    }
}

/// What `rdx` holds beyond the address of the arena. It spares accesses to RAM a long displacement.
pub(in crate::jit) fn arena_bias(memory: &Memory) -> i32 {
    memory.ram.offset as i32 - memory.ram.start as i32
}

/// The byte at this offset in the arena.
pub(super) fn in_arena(memory: &Memory, offset: usize) -> Address {
    at(Rdx) + (offset as i32 - arena_bias(memory))
}

/// The host register for a low register, SP or LR.
pub(super) fn host(reg: Reg) -> Gpr {
    pinned(reg).expect("only the any-register forms name r8 to r12 and the PC")
}

/// Why native code returned. All but the last two come with a guest address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::jit) enum Exit {
    /// It jumps to code that is not translated, or the slice is over there.
    Goto,
    /// The trace there does not fit in the slice, or its memory cannot be read.
    Refused,
    /// Like `Goto`, but the address carries the Thumb bit.
    Exchange,
    /// Like `Exchange`, but it may be an exception return. The PC is at the instruction.
    ExchangeOrReturn,
    /// The interpreter ran last, and has set the PC.
    Interpreted,
    /// The bus has refused the access at the PC.
    Faulted,
}

impl Exit {
    pub(in crate::jit) const ALL: [Self; 6] = [
        Self::Goto,
        Self::Refused,
        Self::Exchange,
        Self::ExchangeOrReturn,
        Self::Interpreted,
        Self::Faulted,
    ];
}

/// What native code can ask of Rust, with the argument that it puts in `rcx`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::jit) enum Callback {
    /// Executes the instruction at the PC, given its first halfword.
    Interpret,
    /// Executes an `LDR` or `STR`, given the register's value in the high half and the address in
    /// the low. `eax` then has the register's new value. No other register changes.
    LoadWord,
    StoreWord,
    /// Makes only the access of a load or store, to an open register. `eax` then has what was read.
    /// If the bus refuses, that ends the slice.
    LoadRegister(Size),
    StoreRegister(Size),
    /// Asks for a line of flash, given its address. `eax` then says whether it is free.
    LoadLine,
}

impl Callback {
    const ALL: [Self; 10] = [
        Self::Interpret,
        Self::LoadWord,
        Self::StoreWord,
        Self::LoadRegister(Size::Byte),
        Self::LoadRegister(Size::Half),
        Self::LoadRegister(Size::Word),
        Self::StoreRegister(Size::Byte),
        Self::StoreRegister(Size::Half),
        Self::StoreRegister(Size::Word),
        Self::LoadLine,
    ];
}

/// The addresses of the shared routines.
pub(in crate::jit) struct Runtime {
    /// Called from Rust with the `Cpu`, the caller, the value for `rdx` and the code to run.
    pub enter: usize,
    /// Jumped to with the guest address in `eax`, by [`Exit`].
    pub(super) exits: [usize; Exit::ALL.len()],
    callbacks: [usize; Callback::ALL.len()],
}

fn pinned_registers() -> impl Iterator<Item = (Gpr, Address)> {
    (0..16)
        .map(Reg::from_bits)
        .filter_map(|reg| Some((pinned(reg)?, home(reg))))
}

fn load_guest(asm: &mut Assembler) {
    for (host, home) in pinned_registers() {
        asm.mov(Dword, host, home);
    }
    asm.mov(Qword, Rbx, FUEL);
}

fn save_guest(asm: &mut Assembler) {
    for (host, home) in pinned_registers() {
        asm.mov(Dword, home, host);
    }
    asm.mov(Qword, FUEL, Rbx);
}

fn assemble_enter(asm: &mut Assembler, table: usize) -> usize {
    let address = asm.here();
    asm.movabs(Rax, table);
    // Ten pushes leave the stack aligned for a callback's call to Rust. The first `rax` is padding.
    for register in CALLEE_SAVED.into_iter().chain([Rax, Rax, Rdx, Rsi]) {
        asm.push(register);
    }
    asm.mov(Qword, Rbp, Rdi);
    load_guest(asm);
    asm.jump_through(Rcx);
    address
}

/// Each returns to Rust with the [`Exit`] in the high half of `rax`, and the address in the low.
fn assemble_exits(asm: &mut Assembler) -> [usize; Exit::ALL.len()] {
    let leave = asm.here();
    save_guest(asm);
    asm.shift(Shift::Shl, Qword, Rcx, 32);
    asm.mov(Dword, Rax, Rax);
    asm.or(Qword, Rax, Rcx);
    asm.add(Qword, Rsp, FRAME_BYTES);
    for register in CALLEE_SAVED.into_iter().rev() {
        asm.pop(register);
    }
    asm.ret();
    Exit::ALL.map(|exit| {
        let address = asm.here();
        asm.mov(Dword, Rcx, exit as i32);
        asm.jump_to(leave);
        address
    })
}

fn assemble_callback(asm: &mut Assembler, callback: Callback) -> usize {
    let address = asm.here();
    save_guest(asm);
    asm.mov(Dword, home(Reg::Pc), Rax);
    // The return address lies above the frame.
    let frame = at(Rsp) + 8;
    asm.mov(Qword, Rdi, Rbp);
    asm.mov(Qword, Rsi, frame + FRAME_CALLER);
    asm.mov(Qword, Rdx, Rcx);
    asm.movabs(Rax, executable::address_of(callback));
    asm.call_through(Rax);
    asm.mov(Qword, Rdx, frame + FRAME_ARENA);
    let changes_registers = matches!(callback, Callback::Interpret);
    for (host, home) in pinned_registers() {
        if changes_registers || !CALLEE_SAVED.contains(&host) {
            asm.mov(Dword, host, home);
        }
    }
    asm.mov(Qword, Rbx, FUEL);
    asm.ret();
    address
}

impl Runtime {
    /// Assembles the routines for the address `base`.
    pub(in crate::jit) fn assemble(base: usize, table: usize) -> (Vec<u8>, Self) {
        let mut asm = Assembler::new(base);
        let runtime = Self {
            enter: assemble_enter(&mut asm, table),
            exits: assemble_exits(&mut asm),
            callbacks: Callback::ALL.map(|callback| assemble_callback(&mut asm, callback)),
        };
        (asm.finish(), runtime)
    }

    /// The routine to call, with the PC in `eax`.
    pub(super) fn callback(&self, callback: Callback) -> usize {
        let index = Callback::ALL.iter().position(|&each| each == callback);
        self.callbacks[index.expect("all are listed")]
    }

    /// What a link cell holds while its target has no code, for a whole and for a stepwise trace.
    pub(in crate::jit) fn unlinked(&self) -> [usize; 2] {
        [Exit::Goto, Exit::Refused].map(|exit| self.exits[exit as usize])
    }
}
