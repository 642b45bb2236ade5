//! Damaged inputs must give an error or a result, never a panic or a hang.
//!
//! Each test makes a fixed number of seeded tries. `ZEPTOEMU_FUZZ_SECONDS` makes it go on for that
//! long. `ZEPTOEMU_FUZZ_FLASH` names a flash file, such as one of upstream's, for the dictionary test.

mod support;

use std::time::{Duration, Instant};

use fastrand::Rng;
use rp2040::Register;
use zeptoemu_boards::source::Source;
use zeptoemu_boards::{BoardSpec, Image, Input, Setup, text};

/// Calls `attempt` with one seeded generator after another. It says whether the input was accepted,
/// and both outcomes must occur, or the damage is too light or too heavy to test anything.
fn fuzz(tries: u64, mut attempt: impl FnMut(&mut Rng) -> bool) {
    let seconds =
        std::env::var("ZEPTOEMU_FUZZ_SECONDS").map_or(0, |seconds| seconds.parse().unwrap());
    let began = Instant::now();
    let mut outcomes = [0_u64; 2];
    for seed in (0..).take_while(|&seed| seed < tries || began.elapsed().as_secs() < seconds) {
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            attempt(&mut Rng::with_seed(seed))
        }));
        outcomes[usize::from(outcome.unwrap_or_else(|_| panic!("seed {seed}")))] += 1;
    }
    println!("{} refused, {} accepted", outcomes[0], outcomes[1]);
    assert!(!outcomes.contains(&0), "{outcomes:?}");
}

fn edge_word(random: &mut Rng) -> u32 {
    let base = [
        0,
        0x1000_0000,
        0x1020_0000,
        0x1100_0000,
        0x2000_0000,
        0x2004_2000,
        0x8000_0000,
    ][random.usize(..7)];
    u32::wrapping_add_signed(base, random.i32(-300..300))
}

fn damage(random: &mut Rng, sample: &[u8]) -> Vec<u8> {
    let mut bytes = sample.to_vec();
    for _ in 0..random.usize(1..5) {
        let at = random.usize(..=bytes.len());
        let end = (at + random.usize(..24)).min(bytes.len());
        match random.u8(..8) {
            0 => bytes.truncate(at),
            1 => drop(bytes.drain(at..end)),
            2 => drop(
                bytes.splice(
                    at..at,
                    sample
                        .iter()
                        .copied()
                        .skip(random.usize(..sample.len()))
                        .take(40),
                ),
            ),
            3 | 4 => bytes[at & !3..]
                .iter_mut()
                .zip(edge_word(random).to_le_bytes())
                .for_each(|(old, new)| *old = new),
            5 => bytes[at..]
                .iter_mut()
                .take(1)
                .for_each(|byte| *byte = random.digit(10) as u8),
            _ => bytes[at..]
                .iter_mut()
                .take(1)
                .for_each(|byte| *byte ^= 1 << random.u8(..8)),
        }
    }
    bytes
}

fn setup() -> Setup {
    Setup::new(BoardSpec::find("pico".as_ref()).unwrap())
}

#[test]
fn image_loaders() {
    let flash = setup().build().unwrap().machine().flash()[..256].to_vec();
    let uf2 = zeptoemu_boards::export_uf2(&flash, "flash").unwrap();
    let hex = b":020000042000DA\n:0400100001020304E2\n:0400000520000011C6\n:00000001FF\n".to_vec();
    let samples = [
        uf2,
        hex,
        support::elf(&[0xe7fe], b"data"),
        [flash.clone(), flash].concat(),
    ];
    fuzz(1500, |random| {
        let sample = &samples[random.usize(..samples.len())];
        let mut setup = setup();
        setup.firmware = Image::parse(&damage(random, sample), "image").ok();
        setup.firmware.is_some() && setup.build().is_ok()
    });
}

#[test]
fn board_files() {
    let sample = BoardSpec::built_in_text("pico-lab").unwrap();
    fuzz(3000, |random| {
        let spec = text::decode(&damage(random, sample.as_bytes()), "board")
            .and_then(|text| BoardSpec::parse(&text, "board"));
        spec.and_then(|spec| Setup::new(spec).build()).is_ok()
    });
}

#[test]
fn deeply_nested_board_files_are_refused() {
    let text = format!("Board(version: 1, extra: {}", "[(".repeat(100_000));
    assert!(BoardSpec::parse(&text, "board").is_err());
}

#[test]
fn source_text() {
    let sample = "\u{feff}: café\t.\" 5 €\" ;\r\n\r\n\\ 你好\n";
    let samples = [
        sample.as_bytes().to_vec(),
        sample.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    fuzz(20_000, |random| {
        let sample = &samples[random.usize(..2)];
        let mut source = Source::default();
        let read = text::decode(&damage(random, sample), "source")
            .and_then(|text| source.add_text("source", &text));
        assert!(source.lines().iter().all(|line| {
            line.text
                .bytes()
                .all(|byte| byte == b'\t' || !byte.is_ascii_control())
        }));
        read.is_ok()
    });
}

#[test]
fn corrupt_dictionaries() {
    let stored = std::env::var_os("ZEPTOEMU_FUZZ_FLASH").map(|path| std::fs::read(path).unwrap());
    let mut board = setup()
        .build_with_flash(stored.as_deref(), "flash")
        .unwrap();
    let source = "compile-to-flash 1 value v  : deep { n D: d } 3 0 do n if n 1- d recurse then begin again loop ;\n\
        compile-to-ram 2. 2value w  variable x  : t { a } a >r [: 2 5. deep ;] try r> ;";
    assert_eq!(
        board.eval(source, Duration::from_secs(5)).unwrap().error,
        None
    );
    assert!(board.eval("1 2 t", Duration::from_millis(50)).is_err());
    let sound = board.snapshot();
    let dictionary = board.forth().unwrap().dictionary();
    let frames = board.backtrace(&dictionary, 0, None);
    let mut places: Vec<u32> = ["v", "deep", "w", "t"]
        .map(|name| dictionary.find(name).unwrap().code.start - 24)
        .to_vec();
    places.extend(
        board
            .forth()
            .unwrap()
            .revision_addresses()
            .map(|address| address - 48),
    );
    places.extend([frames[0].stack.start, frames[0].pc]);
    fuzz(400, |random| {
        board.restore(&sound);
        for _ in 0..random.usize(1..12) {
            let address = places[random.usize(..places.len())] + random.u32(..200);
            let pointer = places[random.usize(..places.len())] + random.u32(..32);
            board.apply(&match random.u8(..12) {
                0 => Input::Register(0, Register::R(random.u8(..16)), edge_word(random)),
                1..4 => Input::Poke(address & !3, edge_word(random).to_le_bytes().to_vec()),
                4..6 => Input::Poke(address & !3, pointer.to_le_bytes().to_vec()),
                _ => Input::Poke(address, vec![random.u8(..)]),
            });
        }
        let Some(forth) = board.forth() else {
            return false;
        };
        let dictionary = forth.dictionary();
        for word in dictionary.words().iter().take(12) {
            assert!(!word.name.contains(char::is_control));
            drop((
                forth.listing(&dictionary, word),
                forth.value_of(word),
                forth.data_address(word),
            ));
        }
        drop((
            forth.data_stack(&dictionary, 0, None),
            forth.float_stack(),
            board.activity(),
            board.machine_frames(&dictionary, 0),
        ));
        board.backtrace(&dictionary, 0, None).len() == frames.len()
    });
}
