//! Keeps the top of the data stack in registers, or nowhere at all while it is constant.
//!
//! Shuffling words only rearrange the [`StackShape`], and so cost no instructions. The shape is
//! what the debug record stores at each token.

use zeptoemu_abi::layout::{STACK_REGISTER, TOP_REGISTER};
use zeptoemu_abi::record::{Cached, StackShape};

use super::assembler::Assembler;
use super::thumb::{self, Register, WithByte};
use crate::ir::Width;

/// Never holds a stack item. Anything that may spill one overwrites it.
pub const SCRATCH: Register = 5;
const ALLOCATION_ORDER: [Register; 6] = [TOP_REGISTER, 0, 1, 2, 3, 4];
/// How many cells may be dropped unread. It keeps offsets in range, and is too few to step over
/// the guard at the stack's end.
const MAX_OFFSET: u8 = 16;
/// The deepest item that `pick` reaches with one load.
pub const MAX_PICK: u32 = 31 - MAX_OFFSET as u32 - StackShape::CAPACITY as u32;

pub struct Cache<'a> {
    pub code: Assembler<'a>,
    pub shape: StackShape,
    /// A bit for each register that the current op is using.
    pinned: u8,
}

impl<'a> Cache<'a> {
    pub fn new(code: Assembler<'a>) -> Self {
        Cache {
            code,
            shape: StackShape::SETTLED,
            pinned: 0,
        }
    }

    /// Ends the use of the registers that were popped or allocated.
    pub fn release(&mut self) {
        self.pinned = 0;
    }

    pub fn holds(&self, register: Register) -> bool {
        self.shape
            .cached()
            .iter()
            .any(|item| matches!(item, Cached::Register(r) if *r == register))
    }

    fn free_register(&self) -> Option<Register> {
        let busy = self
            .shape
            .cached()
            .iter()
            .fold(self.pinned, |busy, item| match item {
                Cached::Register(register) => busy | 1 << register,
                _ => busy,
            });
        ALLOCATION_ORDER
            .into_iter()
            .find(|register| busy & 1 << register == 0)
    }

    pub fn allocate(&mut self) -> Register {
        loop {
            if let Some(register) = self.free_register() {
                self.pinned |= 1 << register;
                return register;
            }
            self.spill();
        }
    }

    /// A register for a result. It may be an operand's, which one instruction can still read.
    pub fn result(&mut self) -> Register {
        self.release();
        self.allocate()
    }

    /// Pushes a register for the caller to fill at once.
    pub fn push_new(&mut self) -> Register {
        let register = self.allocate();
        self.push(Cached::Register(register));
        register
    }

    pub fn push(&mut self, item: Cached) {
        if usize::from(self.shape.count) == StackShape::CAPACITY {
            self.spill();
        }
        self.shape.items[usize::from(self.shape.count)] = item;
        self.shape.count += 1;
    }

    pub fn top(&self) -> Option<Cached> {
        self.shape.cached().last().copied()
    }

    pub fn pop(&mut self) -> Cached {
        if self.shape.count == 0 {
            self.fill(true);
        }
        self.shape.count -= 1;
        let item = self.shape.items[usize::from(self.shape.count)];
        if let Cached::Register(register) = item {
            self.pinned |= 1 << register;
        }
        item
    }

    pub fn pop_register(&mut self) -> Register {
        let item = self.pop();
        self.in_register(item)
    }

    /// The register that a popped item is in, or has now been put in.
    pub fn in_register(&mut self, item: Cached) -> Register {
        if let Cached::Register(register) = item {
            return register;
        }
        let register = self.allocate();
        self.move_to(register, item);
        register
    }

    /// Like [`Cache::in_register`], for the very next instruction only.
    pub fn briefly_in_register(&mut self, item: Cached) -> Register {
        if let Cached::Register(register) = item {
            return register;
        }
        self.move_to(SCRATCH, item);
        SCRATCH
    }

    pub fn move_to(&mut self, destination: Register, item: Cached) {
        match item {
            Cached::Register(source) => self.code.copy(destination, source),
            Cached::Constant(value) => self.code.constant(destination, value),
            // A comparison leaves a condition only for the branch that follows it.
            Cached::Condition(_) => unreachable!(),
        }
    }

    pub fn discard(&mut self) {
        if self.shape.count == 0 && self.shape.offset < MAX_OFFSET {
            self.shape.offset += 1;
        } else {
            self.pop();
        }
    }

    pub fn pick(&mut self, depth: u8) {
        if let Some(index) = self.shape.count.checked_sub(depth + 1) {
            return self.push(self.shape.items[usize::from(index)]);
        }
        // Making room may spill, so the offset is taken afterwards.
        let register = self.push_new();
        let cells = self.shape.offset + depth + 1 - self.shape.count;
        self.code.emit(thumb::load(
            Width::Cell,
            register,
            STACK_REGISTER,
            u32::from(cells) * 4,
        ));
    }

    pub fn roll(&mut self, depth: u8) {
        while self.shape.count <= depth {
            self.fill(false);
        }
        let count = usize::from(self.shape.count);
        self.shape.items[count - 1 - usize::from(depth)..count].rotate_left(1);
    }

    /// Loads the top item of memory under the cached ones. If it is about to be `consumed` its
    /// cell is released now; otherwise the cell is likely to be filled again.
    fn fill(&mut self, consumed: bool) {
        let register = self.allocate();
        self.pinned &= !(1 << register);
        if self.shape.offset >= MAX_OFFSET {
            self.move_pointer(self.shape.offset.into());
        }
        if consumed && self.shape.offset == 0 {
            self.code
                .emit(thumb::load_and_advance(register, STACK_REGISTER));
        } else {
            let offset = u32::from(self.shape.offset) * 4;
            self.code
                .emit(thumb::load(Width::Cell, register, STACK_REGISTER, offset));
            self.shape.offset += 1;
        }
        self.shape.items[..=usize::from(self.shape.count)].rotate_right(1);
        self.shape.items[0] = Cached::Register(register);
        self.shape.count += 1;
    }

    /// Stores the deepest cached item.
    fn spill(&mut self) {
        if self.shape.offset == 0 {
            self.move_pointer(-1);
        }
        self.shape.offset -= 1;
        let register = self.briefly_in_register(self.shape.items[0]);
        let offset = u32::from(self.shape.offset) * 4;
        self.code
            .emit(thumb::store(Width::Cell, register, STACK_REGISTER, offset));
        self.shape.items[..usize::from(self.shape.count)].rotate_left(1);
        self.shape.count -= 1;
    }

    fn move_pointer(&mut self, cells: i32) {
        if cells != 0 {
            let operation = if cells > 0 {
                WithByte::Add
            } else {
                WithByte::Subtract
            };
            self.code.emit(thumb::with_byte(
                operation,
                STACK_REGISTER,
                cells.unsigned_abs() * 4,
            ));
            self.shape.offset = (i32::from(self.shape.offset) - cells) as u8;
        }
    }

    /// Stores all but the top `kept` items, and makes the stack register exact.
    pub fn spill_all_but(&mut self, kept: u8) {
        let spilled = self.shape.count.saturating_sub(kept);
        self.move_pointer(i32::from(self.shape.offset) - i32::from(spilled));
        for _ in 0..spilled {
            self.spill();
        }
    }

    /// Does the part of [`Cache::settle`] that changes the flags, sparing the pinned registers.
    /// A comparison can then come between this and the rest.
    pub fn begin_settling(&mut self) {
        self.spill_all_but(1);
        if let Some(constant @ Cached::Constant(_)) = self.top() {
            self.shape.items[0] = Cached::Register(self.in_register(constant));
        }
    }

    /// Brings the stack to the shape that calls, returns and meeting paths agree on.
    pub fn settle(&mut self) {
        self.release();
        self.begin_settling();
        match self.top() {
            Some(item) => self.move_to(TOP_REGISTER, item),
            None => self
                .code
                .emit(thumb::load_and_advance(TOP_REGISTER, STACK_REGISTER)),
        }
        self.shape = StackShape::SETTLED;
    }
}
