//! Upstream zeptoforth's own test programs, on its full build.

use std::path::Path;

use rp2040::{ByteSet, Config, Machine, Part, Stop};

use crate::bench::{Drive, ms, pico, with_image};

const ACK: u8 = 0x06;
const NAK: u8 = 0x15;

struct Forth(Machine);

impl Forth {
    fn boot(config: &Config, variable: &str) -> Self {
        let mut forth = Self(with_image(
            config,
            &std::fs::read(std::env::var(variable).unwrap()).unwrap(),
        ));
        assert!(forth.until_prompt().contains("Welcome to zeptoforth"));
        forth
    }

    fn until_prompt(&mut self) -> String {
        self.0.stops().output = ByteSet::of(&[ACK, NAK]);
        let stop = self.0.run_for(ms(60_000));
        self.0.stops().output = ByteSet::NONE;
        let output = self.0.take_output();
        let text = String::from_utf8_lossy(&output).into_owned();
        assert!(
            stop == Stop::Output && !output.contains(&NAK),
            "{stop:?} after {text:?}"
        );
        text
    }

    fn eval(&mut self, line: &str) -> String {
        self.0.send(format!("{line}\r").as_bytes());
        self.until_prompt()
    }

    fn upload(&mut self, path: &str) {
        let file = Path::new(&std::env::var("ZEPTOFORTH_SOURCE").unwrap()).join(path);
        for line in std::fs::read_to_string(file)
            .unwrap()
            .lines()
            .map(str::trim)
        {
            match line.strip_prefix("#include ") {
                Some(included) => self.upload(included),
                None if line.is_empty() || line.starts_with('\\') => {}
                None => _ = self.eval(&line.replace('\t', " ")),
            }
        }
    }

    /// What it prints in that time after the line's echo, without white space or prompts.
    fn watch(&mut self, line: &str, time: u64) -> String {
        self.0.send(format!("{line}\r").as_bytes());
        let output = self.0.listen(ms(time));
        let printed = output
            .split_once(line)
            .map_or(&output[..], |halves| halves.1);
        printed
            .replace(" ok\n", "")
            .chars()
            .filter(char::is_ascii_graphic)
            .collect()
    }
}

fn output_of(config: &Config, program: &str, line: &str, time: u64) -> String {
    let mut forth = Forth::boot(config, "ZEPTOFORTH_FLASH");
    forth.upload(&format!("test/{program}.fs"));
    let output = forth.watch(line, time);
    assert_eq!(forth.0.warnings(), [""; 0]);
    output
}

macro_rules! programs {
    ($($name:ident in $folder:literal $(with $parts:expr)?, $line:literal for $time:literal: $check:expr;)*) => {$(
        #[test]
        #[ignore = "needs ZEPTOFORTH_SOURCE, a checkout, and ZEPTOFORTH_FLASH, its full build"]
        fn $name() {
            let parts: &[&[Part]] = &[$($parts)?];
            let output = output_of(&pico(&parts.concat()), concat!($folder, "/", stringify!($name)), $line, $time);
            let check: fn(&str) -> bool = $check;
            assert!(check(&output), "{output}");
        }
    )*};
}

fn counts(output: &str, marks: &str) -> Vec<usize> {
    marks
        .chars()
        .map(|mark| output.matches(mark).count())
        .collect()
}

fn counting(range: std::ops::Range<u32>, each: fn(u32) -> String) -> String {
    range.map(each).collect()
}

const ALPHABET: &str = "ABCDEFGHIJKLMNOPQRSTUVWXYZ";
const SPI_PAIR: &[Part] = &[
    Part::Jumper(6, 10),
    Part::Jumper(7, 8),
    Part::Jumper(9, 17),
    Part::Jumper(11, 16),
];
const I2C_PAIR: &[Part] = &[
    Part::Jumper(12, 14),
    Part::Jumper(13, 15),
    Part::Pull { pin: 12, up: true },
    Part::Pull { pin: 13, up: true },
];

programs! {
    produce_consume in "common", "" for 100: |output| output.contains(&ALPHABET.repeat(3));
    fchannel_validate in "common", "init-test" for 1800: |output| output.starts_with("Sendspersecond") && !output.contains("failed");
    rchannel_test in "common", "init-test" for 200:
        |output| output.contains(&counting(1..9, |n| format!("Sending:{n}Received:{n}Replying:{n}Gotreply:{n}")));
    semaphore_test in "common", "init-test" for 4500:
        |output| output.matches("Took").count() == 3 && output.contains("Releasingsemaphore:0Tooksemaphore:2");
    notify_test in "common", "init-test" for 100: |output| output.starts_with(&counting(0..50, |n| n.to_string()));
    alarm_test in "common", "" for 1700: |output| output == "ABCABCABC";
    action_produce_consume in "common", "init-test" for 1200: |output| output.starts_with("*01*2*3*4");
    multi_second in "rp2040", "init-test" for 4200: |output| counts(output, "*+x#") == [8, 4, 2, 2];
    stream_across in "rp2040", "init-test" for 100: |output| output.contains(&ALPHABET.repeat(10));
    fchan_verify_across in "rp2040", "init-test" for 2000: |output| matches!(counts(output, ".x")[..], [(5..), 0]);
    spi_test in "rp2040" with SPI_PAIR, "init-test" for 300: |output| output == counting(0..10, |n| format!("*{n}+{}", 256 + n));
    i2c_test in "rp2040" with I2C_PAIR, "i2c-test import init-test do-test-1" for 2000: |output| output.contains("FOOBARBAZ");
}

/// With the cache's misses the slave is slow enough for its FIFO to fill.
#[test]
#[ignore = "needs ZEPTOFORTH_SOURCE, a checkout, and ZEPTOFORTH_FLASH, its full build"]
fn a_slow_i2c_slave_loses_nothing() {
    let mut config = pico(I2C_PAIR);
    config.xip_cache = true;
    let line = "i2c-test import init-test do-test-0b";
    let output = output_of(&config, "rp2040/i2c_test", line, 1200);
    assert_eq!(output.replace("52", ""), ALPHABET.repeat(4));
}

/// Upstream links a task to itself if it is run before core 1 first schedules. Only the cache's
/// misses make that start slow enough to be safe at any phase of SysTick.
#[test]
#[ignore = "needs ZEPTOFORTH_SOURCE, a checkout, and ZEPTOFORTH_FLASH, its full build"]
fn first_from_second() {
    let mut config = pico(&[]);
    config.xip_cache = true;
    assert_eq!(
        counts(
            &output_of(&config, "rp2040/first_from_second", "init-test", 1200),
            "*+"
        ),
        [2, 1]
    );
}

#[test]
#[ignore = "needs ZEPTOFORTH_SOURCE, a checkout, and ZEPTOFORTH_FLASH, its full build"]
fn a_file_in_block_storage_outlives_the_power() {
    let mut forth = Forth::boot(&pico(&[]), "ZEPTOFORTH_FLASH");
    let mount = |forth: &mut Forth| {
        forth.upload("test/common/blocks_fat32_test.fs");
        forth.eval("blocks-fat32-test::run-test fat32-tools import");
    };
    forth.upload("test/common/init_fat32_test.fs");
    forth.eval("init-fat32-test::run-test");
    mount(&mut forth);
    forth.eval(r#"s" still here" s" /A.TXT" create-file"#);
    forth.0.power_cycle();
    forth.until_prompt();
    mount(&mut forth);
    assert_eq!(forth.watch(r#"s" /A.TXT" list-file"#, 500), "stillhere");
}

#[test]
#[ignore = "needs ZEPTOFORTH_SOURCE, a checkout, and ZEPTOFORTH_USB_FLASH, its full USB build"]
fn the_usb_console_takes_an_upload() {
    let mut forth = Forth::boot(&pico(&[]), "ZEPTOFORTH_USB_FLASH");
    forth.upload("test/common/alarm_test.fs");
    assert_eq!(forth.watch("", 1200), "ABCABC");
}
