//! Upstream zeptoforth, which is not part of this project. `ZEPTOFORTH_UF2` names a full build.

use crate::support::Folder;

fn image() -> String {
    std::env::var("ZEPTOFORTH_UF2").expect("ZEPTOFORTH_UF2 must name the UF2 of a full build")
}

#[test]
#[ignore = "needs ZEPTOFORTH_UF2"]
fn its_console_gives_clean_output_and_errors() {
    let (folder, image) = (Folder::new(), image());
    let run = |text| {
        folder.run(&[
            "run",
            "--firmware",
            &image,
            "--flash",
            "flash.bin",
            "-e",
            text,
        ])
    };
    run("compile-to-flash 5 value level 1 . reboot\nlevel .\ntrue xon-xoff-enabled !\n3 .")
        .prints("1 5 3 ");
    run("level . nosuch").fails(1, &["-e:1: unable to parse: nosuch"]);
    run(": peek 1 @ ; peek").fails(
        1,
        &["-e:1: HardFault: unaligned read from 0x00000001", "in peek"],
    );
    run(": spin begin again ; : main spin ; main").fails(124, &["in `spin`, called from `main`"]);
}

#[test]
#[ignore = "needs ZEPTOFORTH_UF2"]
fn its_frames_have_their_locals_by_name() {
    let commands = [
        "break fact if n = 3",
        "eval 2 value v 4 to v 7 5 fact .",
        "backtrace",
        "locals",
        "up",
        "locals",
        "stack",
        "values",
    ];
    let ran = Folder::with("fact.fs", crate::debug::FACT)
        .debug(&["fact.fs", "--firmware", &image()], &commands);
    for expected in [
        "#0 fact\n#1 fact\n#2 fact\nn = 3\n",
        "\nn = 4\n<1> 7\n",
        "v = 4 (initial 2, ram)",
    ] {
        assert!(ran.stdout.contains(expected), "{expected}: {ran:?}");
    }
}

#[test]
#[ignore = "needs ZEPTOFORTH_UF2"]
fn its_stack_at_the_prompt_has_only_the_users_cells() {
    let commands = [
        "stack",
        "eval 1 2",
        "stack",
        "set stack:0 7",
        "set stack:1 6",
        "stack",
        "eval * .",
        "stack",
    ];
    Folder::new()
        .debug(&["--firmware", &image()], &commands)
        .prints("<0>\n<2> 1 2\n<2> 6 7\n42 \n<0>\n");
}

#[test]
#[ignore = "needs ZEPTOFORTH_UF2"]
fn its_variables_in_ram_can_be_printed_and_watched() {
    let commands = [
        "eval create c 3 , variable v 1 v ! : t 4 v ! ;",
        "print c",
        "watch v",
        "eval t",
    ];
    Folder::new()
        .debug(&["--firmware", &image()], &commands)
        .prints("c = 3\nwatch 1: v\nwatch 1: v changes from 1 to 4; stopped in t, before `;`\n");
}
