//! Prints what a host pays for each thing that a power-cut sweep does many times.

use std::time::{Duration, Instant};

use rp2040::{Config, FLASH_BASE, Machine, Until};

const PROGRAMS: &[u8] = include_bytes!("../../../firmware/images/programs.bin");

fn report(name: &str, mut action: impl FnMut()) {
    let mut times: Vec<_> = (0..101)
        .map(|_| {
            let start = Instant::now();
            action();
            start.elapsed()
        })
        .collect();
    times.sort();
    println!("{name:28} {:>6} us", times[times.len() / 2].as_micros());
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let config = Config::new(zeptoemu_images::BOOTROM);
    let mut machine = Machine::new(&config)?;
    machine.poke(FLASH_BASE, PROGRAMS)?;
    let boot = |machine: &mut Machine| {
        machine.run(Until::Time(machine.time() + Duration::from_millis(10)))
    };
    boot(&mut machine);
    let fork = machine.snapshot();

    report("new machine", || drop(Machine::new(&config)));
    report("snapshot", || drop(machine.snapshot()));
    report("restore and cut", || {
        machine.restore(&fork);
        machine.cut_power(0.5, 1);
    });
    report("restore, cut, ROM and boot2", || {
        machine.restore(&fork);
        machine.cut_power(0.5, 1);
        boot(&mut machine);
    });
    Ok(())
}
