//! `zeptoemu debug --batch`: what it prints, and how it ends.

use crate::support::{Folder, elf};

pub const FACT: &str =
    ": fact { n }\n  n 1 > if\n    n 1- recurse { rest } n rest *\n  else 1 then ;\n";

#[test]
fn three_calls_deep_each_frame_has_its_locals() {
    let commands = [
        "break fact if n = 3",
        "eval 7 5 fact .",
        "backtrace",
        "locals",
        "up",
        "locals",
        "stack",
        "continue",
    ];
    Folder::with("fact.fs", FACT).debug(&["fact.fs"], &commands).prints(
        "breakpoint 1: fact if n = 3\nbreakpoint 1: stopped in fact, before `n`\n#0 fact\n#1 fact\n#2 fact\n\
         n = 3\nframe 1 in fact, at `recurse`\nn = 4\n<1> 7\n120 \n",
    );
}

#[test]
fn values_show_what_a_power_cycle_does() {
    let commands = [
        "eval compile-to-flash 5 value level compile-to-ram 7 value gain 9 to level",
        "values",
        "power-cycle",
        "values",
    ];
    let expected =
        "level = 9 (initial 5, flash)\ngain = 7 (initial 7, ram)\nlevel = 5 (initial 5, flash)\n";
    Folder::new().debug(&[], &commands).prints(expected);
}

#[test]
fn the_flash_file_gets_the_newest_state_even_after_going_back() {
    let folder = Folder::new();
    assert_eq!(
        folder
            .debug(
                &["--flash", "flash.bin"],
                &["eval compile-to-flash : kept 3 ;", "reverse-continue"]
            )
            .status,
        0
    );
    folder.on_flash("kept .").prints("3 ");
}

#[test]
fn failures_decide_the_exit_status() {
    let folder = Folder::new();
    folder
        .debug(&[], &["stpe"])
        .fails(2, &["unknown command `stpe`", "`step`"]);
    folder.debug(&[], &["eval nosuch"]).fails(1, &["nosuch"]);
    folder
        .debug(&[], &["step"])
        .fails(1, &["no word is running"]);
    folder
        .debug(&["--timeout", "50ms"], &["eval : spin begin again ; spin"])
        .fails(124, &["spin"]);
}

#[test]
fn other_firmware_is_stepped_by_instruction_with_its_symbols() {
    // movs r0, #1; adds r0, #1; b .-2
    let folder = Folder::with("app", elf(&[0x2001, 0x3001, 0xe7fd], &[]));
    let ran = folder.debug(
        &["--firmware", "app"],
        &[
            "break 0x20000004",
            "continue 3",
            "reverse-step",
            "registers",
        ],
    );
    assert!(
        ran.stdout
            .contains("\nstopped at 0x20000002 in start+0x2\n")
            && ran.stdout.contains("\nr0       0x00000003"),
        "{ran:?}"
    );
}
