//! The loads and stores of one item, seen alike.

use super::Instruction::{self, *};
use super::Reg;
use crate::Size::{self, Byte, Half, Word};

/// The second operand of an address or a sum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operand {
    Reg(Reg),
    Immediate(u16),
}

/// A load or store at `base + offset`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SingleTransfer {
    pub store: bool,
    pub size: Size,
    pub signed: bool,
    pub data: Reg,
    pub base: Reg,
    pub offset: Operand,
}

impl Instruction {
    /// Describes a load or store of one item, unless it is relative to the PC.
    pub(crate) fn single_transfer(self) -> Option<SingleTransfer> {
        let (data, base, offset) = match self {
            LdrSp(t, offset) | StrSp(t, offset) => (t, Reg::Sp, Operand::Immediate(offset)),
            LdrImm(t, n, by) | LdrhImm(t, n, by) | LdrbImm(t, n, by) => {
                (t, n, Operand::Immediate(by.into()))
            }
            StrImm(t, n, by) | StrhImm(t, n, by) | StrbImm(t, n, by) => {
                (t, n, Operand::Immediate(by.into()))
            }
            Ldr(t, n, m) | Ldrh(t, n, m) | Ldrb(t, n, m) | Ldrsh(t, n, m) | Ldrsb(t, n, m) => {
                (t, n, Operand::Reg(m))
            }
            Str(t, n, m) | Strh(t, n, m) | Strb(t, n, m) => (t, n, Operand::Reg(m)),
            _ => return None,
        };
        let size = match self {
            LdrbImm(..) | StrbImm(..) | Ldrb(..) | Ldrsb(..) | Strb(..) => Byte,
            LdrhImm(..) | StrhImm(..) | Ldrh(..) | Ldrsh(..) | Strh(..) => Half,
            _ => Word,
        };
        let store = matches!(
            self,
            StrSp(..) | StrImm(..) | StrhImm(..) | StrbImm(..) | Str(..) | Strh(..) | Strb(..)
        );
        Some(SingleTransfer {
            store,
            size,
            signed: matches!(self, Ldrsh(..) | Ldrsb(..)),
            data,
            base,
            offset,
        })
    }
}
