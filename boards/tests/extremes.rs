//! Boards and guests at the edge of what is possible, which must not take the host down.

mod support;

use std::time::Duration;

use rp2040::{Register, Until};
use zeptoemu_boards::forth::Dictionary;
use zeptoemu_boards::{Board, BoardSpec, Image, Input, Setup};

fn pico() -> Setup {
    Setup::new(BoardSpec::find("pico".as_ref()).unwrap())
}

fn running(code: &[u16], data: &[u8]) -> Board {
    let mut setup = pico();
    setup.firmware = Some(Image::parse(&support::elf(code, data), "app").unwrap());
    setup.semihosting = true;
    setup.build().unwrap()
}

#[test]
fn a_flash_chip_smaller_than_a_sector_is_refused() {
    let boot2 = Image::parse(&pico().build().unwrap().machine().flash()[..256], "boot2");
    let text = r#"Board(version: 1, name: "tiny", flash: "1 KiB")"#;
    let mut setup = Setup::new(BoardSpec::parse(text, "tiny.ron").unwrap());
    setup.firmware = Some(boot2.unwrap());
    let error = setup.build().err().unwrap().to_string();
    assert!(
        error.starts_with("tiny.ron: ") && error.contains("flash"),
        "{error}"
    );
}

#[test]
fn a_flood_on_standard_error_is_bounded() {
    // movs r4, #200; movs r0, #5; adr r1, block; bkpt 0xab; subs r4, #1; bne .-8; b .; nop
    let code = [
        0x24c8, 0x2005, 0xa102, 0xbeab, 0x3c01, 0xd1fa, 0xe7fe, 0xbf00,
    ];
    let all_of_ram = [3, rp2040::RAM_BASE, rp2040::RAM_SIZE].map(u32::to_le_bytes);
    let mut board = running(&code, all_of_ram.as_flattened());
    board.run(Until::Time(Duration::from_millis(10)));
    assert_eq!(board.machine().register(0, Register::R(4)), 0);
    assert!((8 << 20..17 << 20).contains(&board.take_stderr().len()));
}

#[test]
fn frames_do_not_wrap_around_the_address_space() {
    // sub sp, #8; bx lr; blx r0
    let mut board = running(&[0xb082, 0x4770, 0x4780], &[]);
    board.apply(&Input::Register(0, Register::SP, 0));
    board.apply(&Input::Register(0, Register::LR, rp2040::RAM_BASE + 7));
    for pc in [rp2040::RAM_BASE, 0xffff_fffe] {
        board.apply(&Input::Register(0, Register::PC, pc));
        let frames = board.machine_frames(&Dictionary::default(), 0);
        assert_eq!((frames[0].pc, frames[0].stack.len()), (pc, 0));
    }
}
