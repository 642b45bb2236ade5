//! Every short cut gives the state that the plain way gives.

mod case;

use rp2040::{Engine, FLASH_BASE, Lcd, LcdController, Part, RAM_BASE, Register, Stop, Until};

use crate::bench::{Dice, Drive, SLEEP, give, pico, set_all, us, with_code};
use case::machine;

fn check(seed: u64) {
    let (mut plain, mut quick) = (machine(seed, false), machine(seed, true));
    let mut dice = Dice::new(!seed);
    for round in 0..4 {
        let end = Until::Time(plain.time() + us(1 + u64::from(dice.below(400))));
        let (pin, level) = (
            dice.below(20) as u8,
            dice.pick(&[None, None, Some(false), Some(true)]),
        );
        let (traced, restored) = (dice.below(8) == 0, dice.below(4) == 0);
        let [expected, found] = [&mut plain, &mut quick].map(|machine| {
            machine.stops().idle = true;
            machine.trace_pins(traced);
            if restored {
                let snapshot = machine.snapshot();
                machine.run_for(us(20));
                machine.restore(&snapshot);
            }
            let stop = machine.run(end);
            let result = (
                stop,
                machine.position(),
                machine.take_pin_changes(),
                machine.state_hash(),
            );
            machine.drive_pin(pin, level);
            result
        });
        assert!(
            !matches!(expected.0, Stop::Stuck(_)),
            "seed {seed}: {:?}",
            expected.0
        );
        assert!(found == expected, "seed {seed}, round {round}");
    }
}

#[test]
fn random_pio_dma_and_spi_traffic_reaches_one_state_with_and_without_short_cuts() {
    (0..120).for_each(check);
}

#[test]
#[ignore = "runs for FUZZ_SECONDS (default 600), from FUZZ_SEED"]
fn short_cuts_at_length() {
    crate::fuzz::at_length(check);
}

#[test]
fn pixels_that_the_dma_pours_into_a_display_land_as_they_do_edge_by_edge() {
    const SPI: u32 = 0x4003_C000;
    const SIO: u32 = 0xD000_0000;
    const DC: u32 = 1 << 17;
    const PIXELS: u32 = RAM_BASE + 0x100;
    // The display's pixel format, the controller's frame format and the DMA's size of transfer.
    for (pixel, frame, size) in [
        (0x55, 0x07, 0),
        (0x55, 0xCF, 1),
        (0x66, 0x07, 0),
        (0x53, 0x0F, 1),
    ] {
        let [plain, quick] = [false, true].map(|short_cuts| {
            let mut config = pico(&[Part::Lcd(Lcd::new(LcdController::St7789, 18, 19, 17))]);
            config.short_cuts = short_cuts;
            let (mut machine, mut dice) = (with_code(&config, &SLEEP), Dice::new(1));
            let noise: Vec<u8> = (0..2000).map(|_| dice.roll() as u8).collect();
            machine.poke(PIXELS, &noise).unwrap();
            set_all(
                &mut machine,
                SPI,
                &[(0x10, 2), (0, frame & !8), (4, 2), (0x24, 2)],
            );
            give(&mut machine, 1, &[18, 19]);
            give(&mut machine, 5, &[17]);
            for (dc, byte) in [(0, 0x3A), (DC, pixel), (0, 0x2C), (DC, 0xF8)] {
                set_all(&mut machine, SIO, &[(0x20, DC), (0x10, dc)]);
                machine.set(SPI + 8, byte);
                machine.listen(us(1));
            }
            machine.set(SPI, frame);
            let control = 16 << 15 | 1 << 4 | size << 2 | 1;
            set_all(
                &mut machine,
                0x5000_0000,
                &[(0, PIXELS), (4, SPI + 8), (8, 999), (12, control)],
            );
            [37, 60, 300].map(|time| {
                machine.listen(us(time));
                machine.state_hash()
            })
        });
        assert_eq!(plain, quick, "pixel format {pixel:#x}, frames {frame:#x}");
    }
}

#[test]
fn a_driver_that_polls_spi_sees_each_change_of_status_at_its_cycle() {
    const SPI: u32 = 0x4003_C000;
    // Each adds the statuses that it polls into r4, until the bits in r2 are as in r3, and sends r4.
    let poll_and_send = [0x68C8, 0x1824, 0x4010, 0x4298, 0xD1FA, 0x608C];
    let only_sends = [&poll_and_send[..], &[0xE7F8]].concat();
    let takes_answers = [
        &poll_and_send[..],
        &[0x68C8, 0x688D, 0x68C8, 0x1824, 0xE7F4],
    ]
    .concat();
    let (has_room, is_idle, is_empty) = ((2, 2), (0x10, 0), (1, 1));
    for code in [only_sends, takes_answers] {
        for (mask, awaited) in [has_room, is_idle, is_empty] {
            for format in [0x07, 0x2C7, 0x30F] {
                let [plain, quick] =
                    [(false, Engine::Interpreter), (true, Engine::Jit)].map(|way| {
                        let mut config =
                            pico(&[Part::Lcd(Lcd::new(LcdController::St7789, 18, 19, 17))]);
                        (config.short_cuts, config.engine) = way;
                        let mut machine = with_code(&config, &code);
                        set_all(
                            &mut machine,
                            SPI,
                            &[(0x10, 4), (0, format), (0x24, 3), (4, 2)],
                        );
                        give(&mut machine, 1, &[18, 19]);
                        for (number, value) in [(1, SPI), (2, mask), (3, awaited)] {
                            machine.set_register(0, Register::R(number), value);
                        }
                        machine.listen(us(400));
                        (machine.register(0, Register::R(4)), machine.state_hash())
                    });
                assert_eq!(plain, quick, "format {format:#x}, mask {mask:#x}");
            }
        }
    }
}

#[test]
fn the_cache_counts_the_reads_of_code_that_calls_a_routine_in_ram() {
    const RESETS: u32 = 0x4000_C000;
    // The routine reads the register at r1. The loop in flash calls it through r2, and counts in r4.
    let (routine, in_flash) = ([0x6808, 0x4770], [0x4790u16, 0x3401, 0x3401, 0xE7FB]);
    let [plain, quick] = [(false, Engine::Interpreter), (true, Engine::Jit)].map(|way| {
        let mut config = pico(&[]);
        (config.short_cuts, config.engine, config.xip_cache) = (way.0, way.1, true);
        let mut machine = with_code(&config, &routine);
        let code = in_flash.map(u16::to_le_bytes).concat();
        machine.poke(FLASH_BASE, &code).unwrap();
        let routine = machine.register(0, Register::PC);
        machine.set_register(0, Register::R(1), RESETS);
        machine.set_register(0, Register::R(2), routine | 1);
        machine.set_register(0, Register::PC, FLASH_BASE);
        machine.listen(us(300));
        (machine.register(0, Register::R(4)), machine.state_hash())
    });
    assert!(plain.0 > 1000);
    assert_eq!(plain, quick);
}

#[test]
fn a_loop_that_polls_the_timer_sees_each_tick_and_each_write_at_its_cycle() {
    const TIMER: u32 = 0x4005_4000;
    // Adds TIMERAWH and TIMERAWL into r4, and in each 256th round writes r5 to TIMEHW.
    let code = [
        0x6A48, 0x1824, 0x6A88, 0x1824, 0x3501, 0x0628, 0xD1F8, 0x600D, 0xE7F6,
    ];
    let [plain, quick] = [(false, Engine::Interpreter), (true, Engine::Jit)].map(|way| {
        let mut config = pico(&[]);
        (config.short_cuts, config.engine) = way;
        let mut machine = with_code(&config, &code);
        machine.set_register(0, Register::R(1), TIMER);
        machine.set(TIMER + 4, u32::MAX - 9);
        [125, 133].map(|feedback| {
            machine.set(0x4002_8008, feedback);
            machine.listen(us(777));
            (machine.register(0, Register::R(4)), machine.state_hash())
        })
    });
    assert_eq!(plain, quick);
}
