//! `zeptoemu run` on the built-in Forth: output, errors, time-outs and exit statuses.

use crate::support::Folder;

fn eval(text: &str) -> crate::support::Ran {
    Folder::new().run(&["run", "-e", text])
}

#[test]
fn standard_output_holds_only_what_the_program_printed() {
    eval("2 3 + . cr\n: t .\"  ok\" cr ;\nt").prints("5 \n ok\n");
    eval("-1 .").prints("-1 ");
}

#[test]
fn a_program_may_print_the_consoles_own_control_bytes() {
    eval("6 emit 20 ms 21 emit 17 emit 7 emit\n1 .").prints("\x06\x15\x11\x071 ");
}

#[test]
fn files_then_text_run_in_order_and_a_pipe_is_a_file() {
    let folder = Folder::with("a.fs", "1 .");
    folder.write("b.fs", "2 .\n#include a.fs");
    folder
        .run(&["run", "-e", "3 .", "a.fs", "b.fs", "-e", "4 ."])
        .prints("1 2 1 3 4 ");
    folder.pipe(&["run"], "5 .\n6 .").prints("5 6 ");
    folder.pipe(&[], "7 .").prints("7 ");
    folder.pipe(&["run", "a.fs", "-"], "8 .").prints("1 8 ");
}

#[test]
fn the_first_error_stops_the_run_and_names_its_place() {
    let ran = Folder::with("a.fs", "1 .\n2 . nosuch 3 .\n4 .").run(&["run", "a.fs"]);
    ran.fails(1, &["a.fs:2: ", "nosuch"]);
    assert_eq!(ran.stdout, "1 2 ");
    assert!(
        ran.stderr
            .ends_with("\n    2 . nosuch 3 .\n        ^^^^^^\n"),
        "{ran:?}"
    );
}

#[test]
fn a_file_may_not_end_inside_a_definition_or_comment() {
    Folder::with("a.fs", "1 drop\n: t 1\n2\n")
        .run(&["run", "a.fs", "-e", ";"])
        .fails(1, &["a.fs:2: ", "definition"]);
    Folder::with("a.fs", "( open\n1 .\n")
        .run(&["run", "a.fs"])
        .fails(1, &["a.fs:1: ", "comment"]);
}

#[test]
fn an_upload_lives_through_a_reboot() {
    eval("compile-to-flash : init .\" up \" ; 1 . reboot\n2 .").prints("1 up 2 ");
}

#[test]
fn words_that_read_input_get_the_following_lines() {
    eval("key . key .\nAB\npad 20 accept pad swap type\nhello").prints("65 66 hello");
    eval(": t key ; t").fails(1, &["-e:1: ", "waits for input", "`t`"]);
}

#[test]
fn a_program_reads_standard_input_when_its_source_has_run_out() {
    let source = ": t key . pad 20 accept pad swap type ; t";
    Folder::new()
        .pipe(&["run", "-e", source], "Ahello\r\nunread")
        .prints("65 hello");
    Folder::new()
        .pipe(&["run", "-e", source], "A")
        .fails(1, &["waits for input", "`t`"]);
}

#[cfg(unix)]
#[test]
fn an_endless_line_on_standard_input_is_refused() {
    let folder = Folder::new();
    let mut command = folder.command(&["run", "-e", "pad 20 accept"]);
    command.stdin(std::fs::File::open("/dev/zero").unwrap());
    crate::support::Ran::from(command.output().unwrap()).fails(2, &["<stdin>: ", "1 MiB"]);
}

#[test]
fn bye_ends_the_run_with_success() {
    eval("1 . bye\n2 .").prints("1 ");
}

#[test]
fn an_endless_loop_times_out_and_names_its_word() {
    let source = ": spin begin again ;\n: main 1 . spin 2 . ; main";
    let ran = Folder::new().run(&["run", "--timeout", "200ms", "-e", source]);
    ran.fails(124, &["-e:2: ", "in `spin`, called from `main`"]);
    assert_eq!(ran.stdout, "1 ");
}

#[test]
fn the_default_timeout_is_for_each_line() {
    eval("6000 ms\n6000 ms 1 .").prints("1 ");
    eval("11000 ms").fails(124, &["10s", "--timeout"]);
}

#[test]
fn stats_are_the_same_for_both_engines_and_fewer_with_fast_timing() {
    let stats = |option, choice| {
        Folder::new()
            .run(&[
                "run",
                "--stats",
                option,
                choice,
                "-e",
                ": t 0 9999 0 do i + loop . ; t",
            ])
            .stderr
    };
    let cycles = |stats: &str| {
        stats
            .split_once("\ncycles: ")
            .unwrap()
            .1
            .trim()
            .parse::<u64>()
            .unwrap()
    };
    let jit = stats("--engine", "jit");
    assert!(jit.starts_with("instructions: "), "{jit}");
    assert_eq!(jit, stats("--engine", "interpreter"));
    assert!(cycles(&stats("--timing", "fast")) < cycles(&jit));
}

#[test]
fn pins_are_recorded_as_a_value_change_dump() {
    let folder = Folder::new();
    let blink = "5 $400140cc ! 1 25 lshift dup $d0000024 ! dup $d0000014 ! 5 ms $d0000018 !";
    folder
        .run(&["run", "--vcd", "pins.vcd", "-e", blink])
        .prints("");
    let dump = String::from_utf8(folder.read("pins.vcd")).unwrap();
    let time_of = |change: &str| {
        dump[..dump.rfind(change).unwrap()]
            .rsplit_once('#')
            .unwrap()
            .1
            .lines()
            .next()
            .unwrap()
            .parse::<u64>()
            .unwrap()
    };
    assert!(dump.contains("$var wire 1 Z gpio25 $end"));
    assert!((5_000_000..6_000_000).contains(&(time_of("\n0Z") - time_of("\n1Z"))));
}

#[test]
fn wrong_calls_and_missing_files_give_status_2() {
    let folder = Folder::new();
    folder
        .run(&["run", "none.fs"])
        .fails(2, &["none.fs: cannot read"]);
    folder
        .run(&["run", "--timeout", "soon"])
        .fails(2, &["soon"]);
    folder
        .run(&["run", "--board", "pic"])
        .fails(2, &["pic: no such board", "pico-16m"]);
    folder.run(&["debug"]).fails(2, &["terminal", "--batch"]);
}

#[test]
fn a_built_in_board_is_the_start_of_a_board_file() {
    let folder = Folder::new();
    folder.write(
        "mine.ron",
        folder
            .run(&["boards", "pico"])
            .stdout
            .replace("\"2 MiB\"", "\"4 MiB\""),
    );
    folder
        .run(&[
            "run",
            "--board",
            "mine.ron",
            "--flash",
            "flash.bin",
            "-e",
            "1 .",
        ])
        .prints("1 ");
    assert_eq!(folder.read("flash.bin").len(), 4 << 20);
    folder.write(
        "tiny.ron",
        r#"Board(version: 1, name: "tiny", flash: "256 KiB")"#,
    );
    folder
        .run(&["run", "--board", "tiny.ron", "-e", "1 ."])
        .fails(2, &["256 KiB", "larger --board"]);
}

#[test]
fn help_has_examples_and_completions_know_the_options() {
    let folder = Folder::new();
    for command in [&["--help"][..], &["run", "--help"], &["debug", "--help"]] {
        assert!(folder.run(command).stdout.contains("Examples:\n  zeptoemu"));
    }
    for shell in ["bash", "zsh", "fish"] {
        assert!(
            folder
                .run(&["completions", shell])
                .stdout
                .contains("semihosting")
        );
    }
}
