//! Prints the host's time for what a power-cut sweep does often, and for the dearest features.

use std::error::Error;
use std::time::{Duration, Instant};

use rp2040::{Config, FLASH_BASE, Machine, Until};

const PROGRAMS: &[u8] = include_bytes!("../../../firmware/images/programs.bin");
/// Adds, shifts and branches back for ever.
const BUSY_LOOP: [u16; 5] = [0x3001, 0x1809, 0x0842, 0x4053, 0xE7FA];
const RESETS: u32 = 0x4000_C000;
const PIO0_CTRL: u32 = 0x5020_0000;

fn report(name: &str, mut action: impl FnMut()) {
    let timed = |_| {
        let start = Instant::now();
        action();
        start.elapsed()
    };
    let best = (0..200).map(timed).min().unwrap_or_default();
    println!("{name:40} {:>7.1} us", best.as_secs_f64() * 1e6);
}

fn run(machine: &mut Machine, microseconds: u64) {
    machine.run(Until::Time(
        machine.time() + Duration::from_micros(microseconds),
    ));
}

fn sweeping(config: &Config) -> Result<(), Box<dyn Error>> {
    let mut machine = Machine::new(config)?;
    machine.poke(FLASH_BASE, PROGRAMS)?;
    run(&mut machine, 10_000);
    let fork = machine.snapshot();
    report("new machine", || drop(Machine::new(config)));
    report("snapshot", || drop(machine.snapshot()));
    report("restore and cut", || {
        machine.restore(&fork);
        machine.cut_power(0.5, 1);
    });
    report("restore, cut, boot ROM and boot2", || {
        machine.restore(&fork);
        machine.cut_power(0.5, 1);
        run(&mut machine, 10_000);
    });
    Ok(())
}

fn busy(config: &Config) -> Result<Machine, Box<dyn Error>> {
    let mut machine = Machine::new(config)?;
    machine.poke(FLASH_BASE, BUSY_LOOP.map(u16::to_le_bytes).as_flattened())?;
    machine.start_at(FLASH_BASE);
    Ok(machine)
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut config = Config::new(zeptoemu_images::BOOTROM);
    sweeping(&config)?;
    let mut machine = busy(&config)?;
    report("250 us of a loop in flash", || run(&mut machine, 250));
    // Empty instruction memory is a jump to itself, in every cycle.
    machine.poke(RESETS, &0u32.to_le_bytes())?;
    machine.poke(PIO0_CTRL, &1u32.to_le_bytes())?;
    report("the same, with PIO busy in every cycle", || {
        run(&mut machine, 250)
    });
    config.xip_cache = true;
    let mut machine = busy(&config)?;
    report("the same, with the XIP cache modelled", || {
        run(&mut machine, 250)
    });
    Ok(())
}
