//! The instructions and their opcodes (Intel's manual, volume 2, chapters 3 and 4).

use super::RegField::{Extension, Register};
use super::Width::{Byte, Dword, Qword, Word};
use super::{Address, Assembler, Gpr, Label, Place, Shift, Source, When, Width};

/// The eight two-operand instructions that share one layout, and their numbers in it.
macro_rules! arithmetic {
    ($($name:ident = $number:literal),*) => {$(
        pub fn $name(&mut self, width: Width, target: impl Into<Place>, source: impl Into<Source>) {
            self.arithmetic($number, width, target.into(), source.into());
        }
    )*};
}

impl Assembler {
    arithmetic!(
        add = 0,
        or = 1,
        adc = 2,
        sbb = 3,
        and = 4,
        sub = 5,
        xor = 6,
        cmp = 7
    );

    fn arithmetic(&mut self, number: u8, width: Width, target: Place, source: Source) {
        match source {
            Source::Place(source) => self.between(width, number << 3, target, source),
            Source::Immediate(value @ -128..=127) if width != Byte => {
                self.with_modrm(width, &[0x83], Extension(number), target);
                self.immediate(Byte, value);
            }
            Source::Immediate(value)
                if width == Dword && matches!(target, Place::Register(Gpr::Rax)) =>
            {
                self.code.push(number << 3 | 5);
                self.immediate(width, value);
            }
            Source::Immediate(value) => {
                self.paired(width, 0x80, Extension(number), target);
                self.immediate(width, value);
            }
        }
    }

    pub fn mov(&mut self, width: Width, target: impl Into<Place>, source: impl Into<Source>) {
        self.copy(width, target.into(), source.into());
    }

    fn copy(&mut self, width: Width, target: Place, source: Source) {
        match (target, source) {
            (_, Source::Place(source)) => self.between(width, 0x88, target, source),
            (Place::Register(register), Source::Immediate(value)) if width == Dword => {
                self.with_register_in_opcode(width, &[0xb8], register);
                self.immediate(width, value);
            }
            (_, Source::Immediate(value)) => {
                self.paired(width, 0xc6, Extension(0), target);
                self.immediate(width, value);
            }
        }
    }

    /// Loads all 64 bits of a host address.
    pub fn movabs(&mut self, target: Gpr, value: usize) {
        self.with_register_in_opcode(Qword, &[0xb8], target);
        self.code.extend_from_slice(&value.to_le_bytes());
    }

    /// Zero-extends a byte or a word.
    pub fn movzx(&mut self, from: Width, target: Gpr, source: impl Into<Place>) {
        self.extend(0xb6, from, target, source.into());
    }

    /// Sign-extends a byte or a word to 32 bits.
    pub fn movsx(&mut self, from: Width, target: Gpr, source: impl Into<Place>) {
        self.extend(0xbe, from, target, source.into());
    }

    fn extend(&mut self, opcode: u8, from: Width, target: Gpr, source: Place) {
        match from {
            Byte => self.with_modrm(Byte, &[0x0f, opcode], Register(target), source),
            Word => self.with_modrm(Dword, &[0x0f, opcode + 1], Register(target), source),
            Dword | Qword => unreachable!("only a byte or a word is extended to 32 bits"),
        }
    }

    /// Sign-extends 32 bits to 64.
    pub fn movsxd(&mut self, target: Gpr, source: Gpr) {
        self.with_modrm(Qword, &[0x63], Register(target), source.into());
    }

    pub fn lea(&mut self, width: Width, target: Gpr, address: Address) {
        self.with_modrm(width, &[0x8d], Register(target), address.into());
    }

    pub fn test(&mut self, width: Width, left: impl Into<Place>, right: impl Into<Source>) {
        match right.into() {
            Source::Place(Place::Register(right)) => {
                self.paired(width, 0x84, Register(right), left.into())
            }
            Source::Place(Place::Memory(_)) => unreachable!("memory is the left operand of test"),
            Source::Immediate(value) => {
                self.paired(width, 0xf6, Extension(0), left.into());
                self.immediate(width, value);
            }
        }
    }

    pub fn not(&mut self, width: Width, register: Gpr) {
        self.paired(width, 0xf6, Extension(2), register.into());
    }

    pub fn neg(&mut self, width: Width, register: Gpr) {
        self.paired(width, 0xf6, Extension(3), register.into());
    }

    pub fn imul(&mut self, width: Width, target: Gpr, source: Gpr) {
        self.with_modrm(width, &[0x0f, 0xaf], Register(target), source.into());
    }

    pub fn shift(&mut self, shift: Shift, width: Width, register: Gpr, by: u8) {
        self.paired(width, 0xc0, Extension(shift as u8), register.into());
        self.code.push(by);
    }

    pub fn shift_by_cl(&mut self, shift: Shift, width: Width, register: Gpr) {
        self.paired(width, 0xd2, Extension(shift as u8), register.into());
    }

    pub fn bt(&mut self, width: Width, register: Gpr, bit: u8) {
        self.with_modrm(width, &[0x0f, 0xba], Extension(4), register.into());
        self.code.push(bit);
    }

    pub fn bswap(&mut self, width: Width, register: Gpr) {
        self.with_register_in_opcode(width, &[0x0f, 0xc8], register);
    }

    pub fn cmc(&mut self) {
        self.code.push(0xf5);
    }

    pub fn set(&mut self, when: When, target: impl Into<Place>) {
        let opcode = [0x0f, 0x90 | when as u8];
        self.with_modrm(Byte, &opcode, Extension(0), target.into());
    }

    pub fn cmov(&mut self, when: When, width: Width, target: Gpr, source: Gpr) {
        let opcode = [0x0f, 0x40 | when as u8];
        self.with_modrm(width, &opcode, Register(target), source.into());
    }

    pub fn push(&mut self, register: Gpr) {
        self.with_register_in_opcode(Dword, &[0x50], register);
    }

    pub fn pop(&mut self, register: Gpr) {
        self.with_register_in_opcode(Dword, &[0x58], register);
    }

    pub fn jump(&mut self, label: Label) {
        self.with_label(&[0xe9], label);
    }

    pub fn jump_if(&mut self, when: When, label: Label) {
        self.with_label(&[0x0f, 0x80 | when as u8], label);
    }

    /// Jumps to code elsewhere in the same buffer.
    pub fn jump_to(&mut self, address: usize) {
        self.with_distance_to(0xe9, address);
    }

    /// Calls code elsewhere in the same buffer.
    pub fn call(&mut self, address: usize) {
        self.with_distance_to(0xe8, address);
    }

    /// Jumps to the address that a register or memory holds.
    pub fn jump_through(&mut self, pointer: impl Into<Place>) {
        self.with_modrm(Dword, &[0xff], Extension(4), pointer.into());
    }

    pub fn call_through(&mut self, pointer: Gpr) {
        self.with_modrm(Dword, &[0xff], Extension(2), pointer.into());
    }

    pub fn ret(&mut self) {
        self.code.push(0xc3);
    }
}
