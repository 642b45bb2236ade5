//! The diagnosis of a HardFault, of which real ARMv6-M hardware keeps no record.

use std::fmt;

use crate::BusError;

/// What a memory access was for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Access {
    /// A load, or unstacking on exception return.
    Read,
    /// A store, or stacking on exception entry.
    Write,
    /// An instruction fetch.
    Fetch,
}

/// Why a core faulted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cause {
    /// The address is not a multiple of the access's size.
    Unaligned(Access),
    /// The bus refused the access.
    Bus(Access, BusError),
    /// The MPU or the default memory map forbids the access.
    Protection(Access),
    /// The encoding, given here, is not an ARMv6-M instruction.
    Undefined(u32),
    /// A branch or vector cleared the Thumb bit.
    NotThumb,
    /// `BKPT` ran with no debugger to halt for.
    Bkpt(u8),
    /// `SVC` ran at a priority from which SVCall cannot be taken.
    SvcMasked,
    /// A handler returned with this `EXC_RETURN`, which is reserved or contradicts the frame.
    BadReturn(u32),
}

/// A fault: who, where and why.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Fault {
    /// The core that faulted.
    pub core: usize,
    /// The address of the instruction.
    pub pc: u32,
    /// What went wrong.
    pub cause: Cause,
    /// The address accessed, if an access was at fault.
    pub address: Option<u32>,
}

impl fmt::Display for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Read => "read from",
            Self::Write => "write to",
            Self::Fetch => "fetch from",
        })
    }
}

impl Fault {
    /// What went wrong, without the core and the PC.
    pub fn describe(&self) -> String {
        let address = self.address.unwrap_or(self.pc);
        match self.cause {
            Cause::Unaligned(access) => format!("unaligned {access} {address:#010x}"),
            Cause::Bus(access, BusError(why)) => {
                format!("bus error on {access} {address:#010x}: {why}")
            }
            Cause::Protection(access) => format!("forbidden {access} {address:#010x}"),
            Cause::Undefined(encoding) => format!("undefined instruction {encoding:#06x}"),
            Cause::NotThumb => {
                format!("jump to the even address {address:#010x}, which is not Thumb code")
            }
            Cause::Bkpt(immediate) => format!("bkpt {immediate:#04x} with no debugger"),
            Cause::SvcMasked => "svc while SVCall is masked".to_owned(),
            Cause::BadReturn(value) => format!("invalid exception return {value:#010x}"),
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} (core {}, pc {:#010x})",
            self.describe(),
            self.core,
            self.pc
        )
    }
}

impl std::error::Error for Fault {}
