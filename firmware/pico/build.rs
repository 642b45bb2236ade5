//! Writes the linker's memory map from the one that the host shares.

use std::{env, fs, path::Path};

use zeptoemu_abi::layout::{
    DESCRIPTOR, FLASH, KERNEL_END, KERNEL_RAM, KERNEL_TABLE, SLOT_BYTES, SLOT_COUNT,
};

const BOOT2_BYTES: u32 = 256;
/// What interrupt handlers need of `KERNEL_RAM` for their stack.
const HANDLER_STACK: u32 = 512;

fn main() {
    let vectors = FLASH + BOOT2_BYTES;
    let text = KERNEL_TABLE + SLOT_COUNT * SLOT_BYTES;
    let (ram_start, ram_end) = (KERNEL_RAM.start, KERNEL_RAM.end);
    let script = format!(
        "MEMORY {{
            BOOT2 : ORIGIN = {FLASH}, LENGTH = {BOOT2_BYTES}
            FLASH : ORIGIN = {vectors}, LENGTH = {KERNEL_END} - {vectors}
            RAM : ORIGIN = {ram_start}, LENGTH = {ram_end} - {ram_start}
        }}
        _stext = {text};
        SECTIONS {{ .boot2 : {{ KEEP(*(.boot2)) }} > BOOT2 }} INSERT BEFORE .vector_table;
        SECTIONS {{
            .descriptor {DESCRIPTOR} : {{ KEEP(*(.descriptor)) }} > FLASH
            .kernel_table {KERNEL_TABLE} : {{ KEEP(*(.kernel_table)) }} > FLASH
        }} INSERT AFTER .vector_table;
        ASSERT(__sheap + {HANDLER_STACK} <= {ram_end}, \"no room for the handlers' stack\");"
    );
    let folder = env::var("OUT_DIR").expect("cargo sets OUT_DIR");
    fs::write(Path::new(&folder).join("memory.x"), script).expect("OUT_DIR is writable");
    println!("cargo:rustc-link-search={folder}");
    println!("cargo:rustc-link-arg=-Tlink.x");
    println!("cargo:rustc-link-arg=--nmagic");
    println!("cargo:rerun-if-changed=build.rs");
}
