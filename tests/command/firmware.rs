//! Firmware that is no Forth: semihosting, faults and unusable images.

use crate::support::{Folder, Ran, elf, greeter};

fn run(image: Vec<u8>, options: &[&str]) -> Ran {
    Folder::with("app", image).run(&[&["run", "--firmware", "app"], options].concat())
}

#[test]
fn semihosting_gives_output_and_an_exit_status() {
    run(greeter(0), &["--semihosting"]).prints("hi\n");
    assert_eq!(run(greeter(42), &["--semihosting"]).status, 42);
}

#[test]
fn the_heap_info_puts_the_stack_in_ram() {
    // sub sp, #16; mov r2, sp; push {r2}; mov r1, sp; movs r0, #0x16; bkpt 0xab
    let ask = [0xb084, 0x466a, 0xb404, 0x4669, 0x2016, 0xbeab];
    // r1 = (stack base >> 29) * 0x20026, which means success only for RAM; movs r0, #0x18; bkpt 0xab
    let exit = [
        0x6891, 0x0f49, 0x2202, 0x0412, 0x3226, 0x4351, 0x2018, 0xbeab,
    ];
    run(elf(&[&ask[..], &exit].concat(), &[]), &["--semihosting"]).prints("");
}

#[test]
fn a_semihosting_call_without_the_option_says_what_is_missing() {
    run(greeter(0), &[]).fails(1, &["start+0x4", "--semihosting"]);
}

#[test]
fn a_stuck_fault_is_reported_with_cause_address_pc_and_symbol() {
    // movs r0, #0x41; ldr r0, [r0]
    run(elf(&[0x2041, 0x6800], &[]), &[]).fails(
        1,
        &["unaligned", "0x00000041", "PC 0x20000002", "start+0x2"],
    );
}

#[test]
fn an_endless_loop_times_out_with_its_symbol() {
    run(elf(&[0xbf00, 0xe7fe], &[]), &["--timeout", "10ms"]).fails(124, &["start+0x2"]);
}

#[test]
fn unusable_images_are_refused_with_the_cause() {
    run(Vec::new(), &[]).fails(2, &["app: ", "empty"]);
    run(b": this is Forth ;".to_vec(), &[]).fails(2, &["app: ", "no UF2, ELF or Intel HEX"]);
    run(b"\x7fELF\x02\x01\x01".to_vec(), &[]).fails(2, &["app: ", "32-bit Arm"]);
    run(greeter(0)[..90].to_vec(), &[]).fails(2, &["app: ", "ELF"]);
}

#[test]
fn a_boot_rom_can_be_given() {
    let folder = Folder::with("rom.bin", zeptoemu_images::BOOTROM);
    folder
        .run(&["run", "--bootrom", "rom.bin", "-e", "1 ."])
        .prints("1 ");
    // A ROM whose reset handler only loops shows that the file is what runs.
    let mut rom = zeptoemu_images::BOOTROM.to_vec();
    let reset = usize::from(u16::from_le_bytes([rom[4], rom[5]]) & !1);
    rom[reset..reset + 2].copy_from_slice(&0xe7fe_u16.to_le_bytes());
    folder.write("rom.bin", rom);
    folder
        .run(&[
            "run",
            "--bootrom",
            "rom.bin",
            "--timeout",
            "50ms",
            "-e",
            "1 .",
        ])
        .fails(124, &[&format!("PC {reset:#010x}")]);
    folder.write("rom.bin", "no ROM");
    folder
        .run(&["run", "--bootrom", "rom.bin"])
        .fails(2, &["rom.bin: ", "boot ROM"]);
}
