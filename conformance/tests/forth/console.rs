//! The bytes on the wire, which upload tools depend on.

use std::time::Duration;

use rp2040::{Timing, Until};
use zeptoemu_boards::{Board, Pause};

use crate::{TIMEOUT, board, error, output, power_cycle, setup};

/// What the board sends in the tenth of a second after it gets `bytes`.
fn reply(board: &mut Board, bytes: &[u8]) -> String {
    board.take_raw();
    board.send(bytes);
    let until = Until::Time(board.machine().time() + Duration::from_millis(100));
    while !matches!(board.run(until), Pause::Reached | Pause::Idle) {}
    String::from_utf8_lossy(&board.take_raw()).into()
}

#[test]
fn replies_are_framed_as_zeptoforths_are() {
    let board = &mut board();
    assert_eq!(reply(board, b"1 2 + .\r"), "1 2 + . 3  ok\r\n\x06");
    assert_eq!(
        reply(board, b"nope\r"),
        "nope \x1b[31;1munable to parse: nope\r\n\x1b[0m\x07\x15\x06"
    );
    assert_eq!(reply(board, b"1 2 .s\r\n"), "1 2 .s  [ 1 2 ] ok\r\n\x06");
    assert_eq!(
        reply(board, b"true xon-xoff-enabled !\n"),
        "true xon-xoff-enabled !  ok\r\n\x11\x06"
    );
    assert_eq!(reply(board, b"1 .\r"), "1 .\x13 1  ok\r\n\x11\x06");
}

#[test]
fn the_editor_erases_whole_characters_and_drops_cursor_keys() {
    let answer = reply(&mut board(), "12é\x7f\x1b[A\x1b[1;5C\x083 .\r".as_bytes());
    assert!(answer.ends_with(" 13  ok\r\n\x06"), "{answer:?}");
}

#[test]
fn ctrl_c_reboots_out_of_an_endless_loop() {
    let board = &mut board();
    output(board, ": spin begin again ;");
    assert_eq!(reply(board, b"spin\r"), "spin ");
    assert!(reply(board, b"\x03").contains("Welcome to zeptoemu Forth"));
    assert!(error(board, "spin").contains("spin"));
}

#[test]
fn ctrl_c_gets_past_a_turnkey_that_never_returns() {
    let board = &mut board();
    output(board, "compile-to-flash : turnkey .\" app\" begin again ;");
    power_cycle(board);
    assert_eq!(reply(board, b""), "app");
    assert!(reply(board, b"\x03").ends_with(" ok\r\n\x06"));
    assert_eq!(reply(board, b"reboot\r"), "reboot app");
}

#[test]
fn text_sent_with_no_handshake_is_kept_while_flash_is_written() {
    let mut setup = setup();
    setup.timing = Timing::Real;
    let board = &mut setup.build().unwrap();
    output(
        board,
        "compile-to-flash 4096 flash-align, flash-here 4096 flash-allot constant page",
    );
    let lines: String = (0..30).map(|n| format!(": w{n} {n} ;\r")).collect();
    board.send(format!("page flash-erase-sector\r{lines}").as_bytes());
    (0..3).for_each(|_| drop(reply(board, b"")));
    assert_eq!(output(board, "w0 . w15 . w29 ."), "0 15 29");
}

#[test]
fn the_prompt_and_ms_sleep() {
    let board = &mut board();
    let (time, instructions) = (board.machine().time(), board.machine().instructions());
    output(board, "2000 ms");
    assert_eq!(
        board.run(Until::Time(board.machine().time() + TIMEOUT)),
        Pause::Idle
    );
    assert!(board.machine().time() - time >= Duration::from_secs(2));
    assert!(board.machine().instructions() - instructions < 20_000);
}
