//! The Cortex-M0+ as GDB knows it.

use gdbstub::arch::{Arch, Registers};

/// As many as [`crate::show::registers`] names, in its order.
const COUNT: usize = 21;
const PC: usize = 15;

pub(super) enum CortexM0 {}

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct CoreRegisters(pub [u32; COUNT]);

impl Registers for CoreRegisters {
    type ProgramCounter = u32;

    fn pc(&self) -> u32 {
        self.0[PC]
    }

    fn gdb_serialize(&self, write_byte: impl FnMut(Option<u8>)) {
        self.0
            .iter()
            .flat_map(|register| register.to_le_bytes())
            .map(Some)
            .for_each(write_byte);
    }

    fn gdb_deserialize(&mut self, bytes: &[u8]) -> Result<(), ()> {
        let (cells, []) = bytes.as_chunks::<4>() else {
            return Err(());
        };
        self.0 = <[[u8; 4]; COUNT]>::try_from(cells)
            .map_err(drop)?
            .map(u32::from_le_bytes);
        Ok(())
    }
}

impl Arch for CortexM0 {
    type Usize = u32;
    type Registers = CoreRegisters;
    type BreakpointKind = usize;
    type RegId = ();

    fn target_description_xml() -> Option<&'static str> {
        Some(include_str!("target.xml"))
    }
}
