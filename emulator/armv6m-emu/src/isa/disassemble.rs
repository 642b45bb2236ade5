//! Instructions as text, in unified assembler syntax.

use std::fmt;

use super::Instruction::{self, *};
use super::{
    Reg, RegList, WideInstruction, branch_target, decode_table, decode_wide, literal_address,
};

/// One disassembled instruction.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Disassembly {
    /// Mnemonic and operands, such as `adds r0, r1, #4`.
    pub text: String,
    /// Its size in bytes: 2 or 4.
    pub length: u32,
    /// The address that it names: a branch's destination, a literal, or the result of `adr`.
    pub target: Option<u32>,
    /// Whether it is `bl` or `blx`, and so is expected to come back to the next instruction.
    pub is_call: bool,
}

/// Disassembles the instruction that `bytes` starts with, or gives `None` if they end too soon.
///
/// ```
/// let branch = armv6m_emu::disassemble(0x100, &[0xfc, 0xd1]).unwrap();
/// assert_eq!(branch.text, "bne 0x000000fc");
/// ```
pub fn disassemble(address: u32, bytes: &[u8]) -> Option<Disassembly> {
    let half = |at: usize| Some(u16::from_le_bytes([*bytes.get(at)?, *bytes.get(at + 1)?]));
    let instruction = decode_table()[usize::from(half(0)?)];
    if let Wide(first) = instruction {
        return Some(wide(address, decode_wide(first, half(2)?)));
    }
    let target = match instruction {
        B(offset) | BranchIf(_, offset) => Some(branch_target(address, offset.into())),
        Adr(_, offset) | LdrLiteral(_, offset) => Some(literal_address(address, offset)),
        _ => None,
    };
    let text = narrow(instruction, target.unwrap_or_default());
    Some(Disassembly {
        text,
        length: 2,
        target,
        is_call: matches!(instruction, Blx(_)),
    })
}

fn narrow(instruction: Instruction, target: u32) -> String {
    let two = |name: &str, a: Reg, b: Reg| format!("{name} {a}, {b}");
    let offset = |name: &str, t: Reg, n: Reg, by: u16| match by {
        0 => format!("{name} {t}, [{n}]"),
        _ => format!("{name} {t}, [{n}, #{by}]"),
    };
    let indexed = |name: &str, t: Reg, n: Reg, m: Reg| format!("{name} {t}, [{n}, {m}]");
    match instruction {
        Movs(d, m) => two("movs", d, m),
        MovsImm(d, imm) => format!("movs {d}, #{imm}"),
        LslImm(d, m, by) => format!("lsls {d}, {m}, #{by}"),
        LsrImm(d, m, by) => format!("lsrs {d}, {m}, #{by}"),
        AsrImm(d, m, by) => format!("asrs {d}, {m}, #{by}"),
        Adds(d, n, m) => format!("adds {d}, {n}, {m}"),
        Subs(d, n, m) => format!("subs {d}, {n}, {m}"),
        AddsImm(d, n, imm) if d == n => format!("adds {d}, #{imm}"),
        SubsImm(d, n, imm) if d == n => format!("subs {d}, #{imm}"),
        AddsImm(d, n, imm) => format!("adds {d}, {n}, #{imm}"),
        SubsImm(d, n, imm) => format!("subs {d}, {n}, #{imm}"),
        CmpImm(n, imm) => format!("cmp {n}, #{imm}"),
        And(d, m) => two("ands", d, m),
        Eor(d, m) => two("eors", d, m),
        Lsl(d, m) => two("lsls", d, m),
        Lsr(d, m) => two("lsrs", d, m),
        Asr(d, m) => two("asrs", d, m),
        Adc(d, m) => two("adcs", d, m),
        Sbc(d, m) => two("sbcs", d, m),
        Ror(d, m) => two("rors", d, m),
        Tst(n, m) => two("tst", n, m),
        Neg(d, m) => two("negs", d, m),
        Cmp(n, m) | CmpAny(n, m) => two("cmp", n, m),
        Cmn(n, m) => two("cmn", n, m),
        Orr(d, m) => two("orrs", d, m),
        Mul(d, m) => two("muls", d, m),
        Bic(d, m) => two("bics", d, m),
        Mvn(d, m) => two("mvns", d, m),
        AddAny(d, m) => two("add", d, m),
        MovAny(d, m) => two("mov", d, m),
        Adr(d, _) => format!("adr {d}, {target:#010x}"),
        AddSp(d, by) => format!("add {d}, sp, #{by}"),
        AdjustSp(by) if by < 0 => format!("sub sp, #{}", -by),
        AdjustSp(by) => format!("add sp, #{by}"),
        Sxth(d, m) => two("sxth", d, m),
        Sxtb(d, m) => two("sxtb", d, m),
        Uxth(d, m) => two("uxth", d, m),
        Uxtb(d, m) => two("uxtb", d, m),
        Rev(d, m) => two("rev", d, m),
        Rev16(d, m) => two("rev16", d, m),
        Revsh(d, m) => two("revsh", d, m),
        LdrLiteral(t, by) => offset("ldr", t, Reg::Pc, by),
        LdrSp(t, by) => offset("ldr", t, Reg::Sp, by),
        StrSp(t, by) => offset("str", t, Reg::Sp, by),
        LdrImm(t, n, by) => offset("ldr", t, n, by.into()),
        LdrhImm(t, n, by) => offset("ldrh", t, n, by.into()),
        LdrbImm(t, n, by) => offset("ldrb", t, n, by.into()),
        StrImm(t, n, by) => offset("str", t, n, by.into()),
        StrhImm(t, n, by) => offset("strh", t, n, by.into()),
        StrbImm(t, n, by) => offset("strb", t, n, by.into()),
        Ldr(t, n, m) => indexed("ldr", t, n, m),
        Ldrh(t, n, m) => indexed("ldrh", t, n, m),
        Ldrb(t, n, m) => indexed("ldrb", t, n, m),
        Ldrsh(t, n, m) => indexed("ldrsh", t, n, m),
        Ldrsb(t, n, m) => indexed("ldrsb", t, n, m),
        Str(t, n, m) => indexed("str", t, n, m),
        Strh(t, n, m) => indexed("strh", t, n, m),
        Strb(t, n, m) => indexed("strb", t, n, m),
        Push(list) => format!("push {list}"),
        Pop(list) => format!("pop {list}"),
        Stm(n, list) => format!("stmia {n}!, {list}"),
        Ldm(n, list) if list.contains(n) => format!("ldmia {n}, {list}"),
        Ldm(n, list) => format!("ldmia {n}!, {list}"),
        B(_) => format!("b {target:#010x}"),
        BranchIf(condition, _) => format!("b{condition:?} {target:#010x}").to_lowercase(),
        Bx(m) => format!("bx {m}"),
        Blx(m) => format!("blx {m}"),
        MaskInterrupts(true) => "cpsid i".into(),
        MaskInterrupts(false) => "cpsie i".into(),
        Hint(0) => "nop".into(),
        Hint(1) => "yield".into(),
        Hint(number) => format!("nop {{{number}}}"),
        Wfe => "wfe".into(),
        Wfi => "wfi".into(),
        Sev => "sev".into(),
        Svc(imm) => format!("svc {imm}"),
        Bkpt(imm) => format!("bkpt {imm:#04x}"),
        Undefined(op @ 0xde00..=0xdeff) => format!("udf #{}", op as u8),
        Wide(op) | Undefined(op) => format!(".short {op:#06x}"),
    }
}

fn wide(address: u32, instruction: WideInstruction) -> Disassembly {
    let mut target = None;
    let text = match instruction {
        WideInstruction::Bl(offset) => {
            format!("bl {:#010x}", target.insert(branch_target(address, offset)))
        }
        WideInstruction::Msr(special, n) => format!("msr {}, {n}", special_name(special)),
        WideInstruction::Mrs(d, special) => format!("mrs {d}, {}", special_name(special)),
        WideInstruction::Barrier(name) => name.into(),
        WideInstruction::Undefined(op) => format!(".inst.w {op:#010x}"),
    };
    Disassembly {
        text,
        length: 4,
        target,
        is_call: target.is_some(),
    }
}

fn special_name(number: u8) -> String {
    let name = match number {
        0 => "apsr",
        1 => "iapsr",
        2 => "eapsr",
        3 => "xpsr",
        5 => "ipsr",
        6 => "epsr",
        7 => "iepsr",
        8 => "msp",
        9 => "psp",
        16 => "primask",
        17 => "basepri",
        20 => "control",
        _ => return format!("#{number}"),
    };
    name.into()
}

impl fmt::Display for Reg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sp => f.write_str("sp"),
            Self::Lr => f.write_str("lr"),
            Self::Pc => f.write_str("pc"),
            _ => write!(f, "r{}", *self as u8),
        }
    }
}

impl fmt::Display for RegList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<String> = self.iter().map(|reg| reg.to_string()).collect();
        write!(f, "{{{}}}", names.join(", "))
    }
}
