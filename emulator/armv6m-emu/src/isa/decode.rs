//! From encodings to instructions (ARMv6-M Architecture Reference Manual, chapter A5).

use std::sync::LazyLock;

use super::Instruction::{self, *};
use super::{Condition, Reg, RegList, WideInstruction};

/// Every halfword, predecoded.
pub(crate) type DecodeTable = [Instruction; 1 << 16];

/// The interpreter looks instructions up by encoding rather than by address, so there is nothing
/// to invalidate when code changes.
pub(crate) fn decode_table() -> &'static DecodeTable {
    static TABLE: LazyLock<Box<DecodeTable>> = LazyLock::new(|| {
        let all: Box<[Instruction]> = (0..=u16::MAX).map(decode).collect();
        all.try_into().expect("one entry for each halfword")
    });
    &TABLE
}

fn low(bits: u16) -> Reg {
    Reg::from_bits(bits & 7)
}

fn decode(op: u16) -> Instruction {
    let (a, b, c, upper) = (low(op), low(op >> 3), low(op >> 6), low(op >> 8));
    let imm5 = (op >> 6 & 31) as u8;
    let imm8 = op as u8;
    let words = u16::from(imm8) * 4;
    let right_shift = if imm5 == 0 { 32 } else { imm5 };
    match op >> 11 {
        0b00000 if imm5 == 0 => Movs(a, b),
        0b00000 => LslImm(a, b, imm5),
        0b00001 => LsrImm(a, b, right_shift),
        0b00010 => AsrImm(a, b, right_shift),
        0b00011 => match op >> 9 & 3 {
            0 => Adds(a, b, c),
            1 => Subs(a, b, c),
            2 => AddsImm(a, b, imm5 & 7),
            _ => SubsImm(a, b, imm5 & 7),
        },
        0b00100 => MovsImm(upper, imm8),
        0b00101 => CmpImm(upper, imm8),
        0b00110 => AddsImm(upper, upper, imm8),
        0b00111 => SubsImm(upper, upper, imm8),
        0b01000 if op & 1 << 10 == 0 => {
            let forms = [
                And, Eor, Lsl, Lsr, Asr, Adc, Sbc, Ror, Tst, Neg, Cmp, Cmn, Orr, Mul, Bic, Mvn,
            ];
            forms[usize::from(op >> 6 & 15)](a, b)
        }
        0b01000 => any_register(op),
        0b01001 => LdrLiteral(upper, words),
        0b01010 | 0b01011 => {
            [Str, Strh, Strb, Ldrsb, Ldr, Ldrh, Ldrb, Ldrsh][usize::from(op >> 9 & 7)](a, b, c)
        }
        0b01100 => StrImm(a, b, imm5 * 4),
        0b01101 => LdrImm(a, b, imm5 * 4),
        0b01110 => StrbImm(a, b, imm5),
        0b01111 => LdrbImm(a, b, imm5),
        0b10000 => StrhImm(a, b, imm5 * 2),
        0b10001 => LdrhImm(a, b, imm5 * 2),
        0b10010 => StrSp(upper, words),
        0b10011 => LdrSp(upper, words),
        0b10100 => Adr(upper, words),
        0b10101 => AddSp(upper, words),
        0b10110 | 0b10111 => miscellaneous(op),
        0b11000 | 0b11001 if imm8 == 0 => Undefined(op),
        0b11000 => Stm(upper, RegList(imm8.into())),
        0b11001 => Ldm(upper, RegList(imm8.into())),
        0b11010 | 0b11011 => match op >> 8 & 15 {
            14 => Undefined(op),
            15 => Svc(imm8),
            condition => BranchIf(
                Condition::ALL[usize::from(condition)],
                i16::from(imm8 as i8) * 2,
            ),
        },
        0b11100 => B((op << 5) as i16 >> 4),
        _ => Wide(op),
    }
}

fn any_register(op: u16) -> Instruction {
    let (first, second) = (
        Reg::from_bits(op & 7 | op >> 4 & 8),
        Reg::from_bits(op >> 3),
    );
    match op >> 8 & 3 {
        0 => AddAny(first, second),
        1 => CmpAny(first, second),
        2 => MovAny(first, second),
        _ if op & 7 != 0 => Undefined(op),
        _ if op & 0x80 == 0 => Bx(second),
        _ => Blx(second),
    }
}

fn miscellaneous(op: u16) -> Instruction {
    let (d, m) = (low(op), low(op >> 3));
    let list = |extra: Reg| RegList(op & 0xff | (op >> 8 & 1) << extra as u16);
    let adjustment = (op & 0x7f) as i16 * 4;
    match op & 0xfff {
        0x000..=0x07f => AdjustSp(adjustment),
        0x080..=0x0ff => AdjustSp(-adjustment),
        0x200..=0x2ff => [Sxth, Sxtb, Uxth, Uxtb][usize::from(op >> 6 & 3)](d, m),
        0x401..=0x5ff => Push(list(Reg::Lr)),
        // Code written for ARMv7-M also names the F mask here, which counts for nothing.
        0x662 | 0x663 => MaskInterrupts(false),
        0x672 | 0x673 => MaskInterrupts(true),
        0x660 | 0x661 | 0x670 | 0x671 => Hint(0),
        0xa00..=0xa3f => Rev(d, m),
        0xa40..=0xa7f => Rev16(d, m),
        0xac0..=0xaff => Revsh(d, m),
        0xc01..=0xdff => Pop(list(Reg::Pc)),
        0xe00..=0xeff => Bkpt(op as u8),
        0xf20 => Wfe,
        0xf30 => Wfi,
        0xf40 => Sev,
        0xf00..=0xfff if op & 15 == 0 => Hint(op as u8 >> 4),
        _ => Undefined(op),
    }
}

#[inline(always)]
pub(crate) fn decode_wide(first: u16, second: u16) -> WideInstruction {
    let op = u32::from(first) << 16 | u32::from(second);
    if op & 0xf800_f800 == 0xf000_f800 {
        // Within 4 MiB, as nearly every call is, the offset is just the two fields.
        return WideInstruction::Bl((i32::from(first) << 21 >> 9) | i32::from(second & 0x7ff) << 1);
    }
    if op & 0xf800_d000 == 0xf000_d000 {
        let sign = op >> 26 & 1;
        let (i1, i2) = (!(op >> 13 ^ sign) & 1, !(op >> 11 ^ sign) & 1);
        let offset =
            sign << 24 | i1 << 23 | i2 << 22 | (op >> 16 & 0x3ff) << 12 | (op & 0x7ff) << 1;
        return WideInstruction::Bl((offset << 7) as i32 >> 7);
    }
    let usable = |reg: Reg| !matches!(reg, Reg::Sp | Reg::Pc);
    let (source, destination) = (Reg::from_bits(first), Reg::from_bits(second >> 8));
    match op & !15 {
        0xf3bf_8f40 => WideInstruction::Barrier("dsb"),
        0xf3bf_8f50 => WideInstruction::Barrier("dmb"),
        0xf3bf_8f60 => WideInstruction::Barrier("isb"),
        _ if op & 0xfff0_ff00 == 0xf380_8800 && usable(source) => {
            WideInstruction::Msr(op as u8, source)
        }
        _ if op & 0xffff_f000 == 0xf3ef_8000 && usable(destination) => {
            WideInstruction::Mrs(destination, op as u8)
        }
        _ => WideInstruction::Undefined(op),
    }
}
