//! Encodes the few x86-64 instructions that the JIT uses (Intel's manual, volume 2, chapter 2).
//!
//! Methods are named after mnemonics, and take the operand size and then the operands in Intel's
//! order: `asm.add(Dword, Rax, at(Rbp) + 8)` is `add eax, [rbp + 8]`.

mod instructions;
mod operands;
#[cfg(test)]
mod tests;

pub(super) use operands::{Address, Gpr, Shift, When, Width, at};
use operands::{Place, Source};

const OPERAND_SIZE_PREFIX: u8 = 0x66;
const REX: u8 = 0x40;
const REX_W: u8 = 8;
/// The values of ModRM's `mod` field.
const NO_DISPLACEMENT: u8 = 0;
const SHORT_DISPLACEMENT: u8 = 1;
const LONG_DISPLACEMENT: u8 = 2;
const DIRECT: u8 = 3;
/// In ModRM's `r/m` field this announces a SIB byte, and as a SIB's index it means none.
const ESCAPE: u8 = Gpr::Rsp as u8;

/// A place in the code that jumps can name before it is [bound](Assembler::bind).
#[derive(Clone, Copy)]
pub(super) struct Label(usize);

/// Code that is being written for a known address.
pub(super) struct Assembler {
    base: usize,
    /// The offset from which the code is for another address, and that address.
    continuation: Option<(usize, usize)>,
    code: Vec<u8>,
    /// Each label's offset in the code.
    labels: Vec<Option<usize>>,
    /// The offset after each jump to a label, whose last four bytes are still to be filled in.
    jumps: Vec<(usize, Label)>,
}

/// What ModRM's `reg` field holds.
#[derive(Clone, Copy)]
enum RegField {
    Register(Gpr),
    Extension(u8),
}

fn three_fields(top: u8, middle: u8, bottom: u8) -> u8 {
    top << 6 | (middle & 7) << 3 | bottom & 7
}

impl Assembler {
    pub(super) fn new(base: usize) -> Self {
        Self {
            base,
            continuation: None,
            code: Vec::with_capacity(4096),
            labels: Vec::with_capacity(128),
            jumps: Vec::with_capacity(256),
        }
    }

    /// The address of the next instruction.
    pub(super) fn here(&self) -> usize {
        self.address_of(self.code.len())
    }

    fn address_of(&self, offset: usize) -> usize {
        match self.continuation {
            Some((start, base)) if offset >= start => base + (offset - start),
            _ => self.base + offset,
        }
    }

    /// What follows is for another address. Returns the length of what came before.
    pub(super) fn continue_at(&mut self, base: usize) -> usize {
        self.continuation = Some((self.code.len(), base));
        self.code.len()
    }

    pub(super) fn label(&mut self) -> Label {
        self.labels.push(None);
        Label(self.labels.len() - 1)
    }

    /// Puts a label at the next instruction.
    pub(super) fn bind(&mut self, label: Label) {
        self.labels[label.0] = Some(self.code.len());
    }

    pub(super) fn finish(mut self) -> Vec<u8> {
        for &(end, label) in &self.jumps {
            let target = self.labels[label.0].expect("every label is bound");
            let after_jump = self.address_of(end - 1) + 1;
            let distance = self.address_of(target).wrapping_sub(after_jump) as i32;
            self.code[end - 4..end].copy_from_slice(&distance.to_le_bytes());
        }
        self.code
    }

    /// Jumps over what `skipped` writes, which is less than 128 bytes.
    pub(super) fn skip_if(&mut self, when: When, skipped: impl FnOnce(&mut Self)) {
        self.code.extend_from_slice(&[0x70 | when as u8, 0]);
        let end = self.code.len();
        skipped(self);
        let distance = i8::try_from(self.code.len() - end).expect("little is skipped");
        self.code[end - 1] = distance as u8;
    }

    fn with_label(&mut self, opcode: &[u8], label: Label) {
        self.code.extend_from_slice(opcode);
        self.immediate(Width::Dword, 0);
        self.jumps.push((self.code.len(), label));
    }

    fn with_distance_to(&mut self, opcode: u8, target: usize) {
        self.code.push(opcode);
        let distance = target.wrapping_sub(self.here() + 4) as isize;
        let distance = i32::try_from(distance).expect("the code buffer is under 2 GiB");
        self.immediate(Width::Dword, distance);
    }

    fn immediate(&mut self, width: Width, value: i32) {
        let length = match width {
            Width::Byte => 1,
            Width::Word => 2,
            Width::Dword | Width::Qword => 4,
        };
        self.code.extend_from_slice(&value.to_le_bytes()[..length]);
    }

    /// `extended` holds the registers of the R, X and B bits.
    fn prefixes(&mut self, width: Width, extended: [u8; 3], force_rex: bool) {
        if width == Width::Word {
            self.code.push(OPERAND_SIZE_PREFIX);
        }
        let [r, x, b] = extended.map(|number| number >> 3);
        let bits = if width == Width::Qword { REX_W } else { 0 } | r << 2 | x << 1 | b;
        if bits != 0 || force_rex {
            self.code.push(REX | bits);
        }
    }

    /// An instruction whose last opcode byte holds its register.
    fn with_register_in_opcode(&mut self, width: Width, opcode: &[u8], register: Gpr) {
        self.prefixes(width, [0, 0, register as u8], false);
        self.code.extend_from_slice(opcode);
        *self.code.last_mut().expect("there is an opcode") |= register as u8 & 7;
    }

    /// An instruction with a ModRM byte. `Width::Byte` only says that it names byte registers.
    fn with_modrm(&mut self, width: Width, opcode: &[u8], field: RegField, place: Place) {
        // Without a REX prefix these four would mean AH, CH, DH and BH.
        let needs_rex = |register: Gpr| width == Width::Byte && (4..8).contains(&(register as u8));
        let (reg, force_rex) = match field {
            RegField::Register(register) => (register as u8, needs_rex(register)),
            RegField::Extension(extension) => (extension, false),
        };
        match place {
            Place::Register(register) => {
                let force_rex = force_rex || needs_rex(register);
                self.prefixes(width, [reg, 0, register as u8], force_rex);
                self.code.extend_from_slice(opcode);
                self.code.push(three_fields(DIRECT, reg, register as u8));
            }
            Place::Memory(address) => {
                let index = address.index.map_or(0, |index| index as u8);
                self.prefixes(width, [reg, index, address.base as u8], force_rex);
                self.code.extend_from_slice(opcode);
                self.address(reg, address);
            }
        }
    }

    fn address(&mut self, reg: u8, address: Address) {
        let base = address.base as u8 & 7;
        let mode = match address.displacement {
            // With no displacement, the number of RBP and R13 means another kind of address.
            0 if base != Gpr::Rbp as u8 => NO_DISPLACEMENT,
            -128..=127 => SHORT_DISPLACEMENT,
            _ => LONG_DISPLACEMENT,
        };
        if address.index.is_some() || base == ESCAPE {
            let index = address.index.map_or(ESCAPE, |index| index as u8);
            self.code.push(three_fields(mode, reg, ESCAPE));
            self.code.push(three_fields(0, index, base));
        } else {
            self.code.push(three_fields(mode, reg, base));
        }
        match mode {
            SHORT_DISPLACEMENT => self.immediate(Width::Byte, address.displacement),
            LONG_DISPLACEMENT => self.immediate(Width::Dword, address.displacement),
            _ => {}
        }
    }

    /// Most opcodes come in pairs: `opcode` for bytes, and the next for every other width.
    fn paired(&mut self, width: Width, opcode: u8, field: RegField, place: Place) {
        let opcode = opcode | u8::from(width != Width::Byte);
        self.with_modrm(width, &[opcode], field, place);
    }

    /// The forms of `opcode` that write a place from a register, or a register from a place.
    fn between(&mut self, width: Width, opcode: u8, target: Place, source: Place) {
        const TO_REGISTER: u8 = 2;
        match (target, source) {
            (_, Place::Register(source)) => {
                self.paired(width, opcode, RegField::Register(source), target)
            }
            (Place::Register(target), _) => {
                let field = RegField::Register(target);
                self.paired(width, opcode | TO_REGISTER, field, source)
            }
            _ => unreachable!("no instruction has two operands in memory"),
        }
    }
}
