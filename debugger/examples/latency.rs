//! Measures how fast the debugger answers after 10 s of simulated running, and what history takes.
//!
//! `cargo run --release -p zeptoemu-debugger --example latency`

use std::error::Error;
use std::time::{Duration, Instant};

use zeptoemu_boards::{BoardSpec, Setup};
use zeptoemu_debugger::Debugger;

/// Recursion, and stores all over 160 KiB of RAM, so that every snapshot has many new pages.
const PROGRAM: &str = "eval 160000 buffer: big  0 value turns
: fib { n } n 2 < if n else n 1- recurse n 2 - recurse + then ;
: scribble 160000 0 do turns big i + ! 1000 +loop ;
: work begin 12 fib drop scribble 1 +to turns again ;";
const SLICE: Duration = Duration::from_millis(5);
const REPEATS: usize = 20;

fn main() -> Result<(), Box<dyn Error>> {
    let mut debugger = Debugger::new(Setup::new(BoardSpec::find("pico".as_ref())?).build()?);
    debugger.command(PROGRAM)?;
    debugger.set_timeout(Some(Duration::from_secs(10)));
    debugger.begin_command("eval work")?;
    let began = Instant::now();
    let slices =
        std::iter::from_fn(|| debugger.is_moving().then(|| timed(|| debugger.work(SLICE))));
    let longest = slices.max().unwrap_or_default();
    println!(
        "10 s ran in {:.1?}; the longest wait for a key was {longest:.1?}",
        began.elapsed()
    );
    for command in ["reverse-step", "reverse-next", "reverse-stepi", "step"] {
        let worst = (0..REPEATS)
            .map(|_| timed(|| debugger.command(command)))
            .max();
        println!("{command}: at worst {:.1?}", worst.unwrap_or_default());
    }
    debugger.command("break work #2 if turns = 100")?;
    println!(
        "reverse-continue to near the start: {:.1?}",
        timed(|| debugger.command("reverse-continue"))
    );
    println!(
        "reverse-step there: {:.1?}",
        timed(|| debugger.command("reverse-step"))
    );
    println!("{}", debugger.command("state")?);
    Ok(())
}

fn timed<T>(action: impl FnOnce() -> T) -> Duration {
    let began = Instant::now();
    action();
    began.elapsed()
}
