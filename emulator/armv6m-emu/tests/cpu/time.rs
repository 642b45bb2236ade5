//! The clock: SysTick, two cores, and skipped polling loops.

use armv6m_emu::{Bus, BusError, Cpu, Engine, Limit, Size, Stop};

use crate::fixture::{Board, Chip, ENGINES, run};

const SYSTICK: &str = "ldr r7, =0x4000_0000; ldr r6, =0xe000_e010";
/// Logs the clock at four interrupts.
const FOUR_TICKS: &str = "movs r4, #4; sleep: wfi; subs r4, #1; bne sleep; bkpt 0x00
    systick: ldr r0, [r7, #4]; str r0, [r7]; bx lr";

fn periods(board: &Board) -> Vec<u32> {
    board
        .chip
        .log
        .windows(2)
        .map(|pair| pair[1] - pair[0])
        .collect()
}

#[test]
fn systick_counts_the_processor_clock_or_the_reference() {
    for (csr, period) in [(7, 100), (3, 100 * 125)] {
        let board = run(&format!(
            "{SYSTICK}; movs r0, #99; str r0, [r6, #4]; movs r0, #{csr}; str r0, [r6]; {FOUR_TICKS}"
        ));
        assert_eq!(periods(&board), [period; 3]);
    }
}

#[test]
fn systick_enabled_before_its_reload_is_set_waits_for_it() {
    let delay = "movs r0, #200; delay: subs r0, #1; bne delay";
    let board = run(&format!(
        "{SYSTICK}; movs r0, #7; str r0, [r6]; {delay}; movs r0, #149; str r0, [r6, #4]; {FOUR_TICKS}"
    ));
    assert_eq!(periods(&board), [150; 3]);
    assert!(board.chip.log[0] > 600 + 150);
}

#[test]
fn countflag_clears_when_the_guest_reads_it_but_not_when_a_debugger_does() {
    let mut board = Board::new(
        Engine::Jit,
        &format!("{SYSTICK}; movs r0, #199; str r0, [r6, #4]; movs r0, #5; str r0, [r6]
            movs r0, #80; delay: subs r0, #1; bne delay; bkpt 0x00; ldr r1, [r6]; ldr r2, [r6]; bkpt 0x00"),
    );
    assert_eq!(
        [board.finish().word(0xe000_e010), board.word(0xe000_e010)],
        [0x1_0005; 2]
    );
    board.cpu.skip_bkpt(0);
    assert_eq!([board.finish().r(1), board.r(2)], [0x1_0005, 5]);
}

#[test]
fn polling_systick_is_not_mistaken_for_an_endless_wait() {
    let board = run(&format!(
        "{SYSTICK}; ldr r0, =999; str r0, [r6, #4]; movs r0, #1; str r0, [r6]
        poll: ldr r0, [r6]; lsrs r0, r0, #17; bcc poll; bkpt 0x00"
    ));
    assert!((125_000..125_020).contains(&board.cpu.cycles()));
}

#[test]
fn sleep_ends_exactly_at_the_limit() {
    let mut board = Board::new(Engine::Jit, "wfi");
    assert_eq!(
        (board.run_for(123_456_789_012), board.cpu.cycles()),
        (Stop::CycleLimit, 123_456_789_012)
    );
}

#[test]
fn two_busy_cores_each_run_at_the_speed_of_the_clock() {
    for engine in ENGINES {
        let mut board = Board::new(engine, "core1: adds r0, #1; nop; b core1");
        board.run_for(1_000_000);
        for core in 0..2 {
            let rounds = board.cpu.core(core).register(armv6m_emu::Register::R(0));
            assert!(
                rounds.abs_diff(250_000) <= 128,
                "core {core} made {rounds} rounds"
            );
        }
    }
}

#[test]
fn cores_pass_a_token_with_sev_and_wfe() {
    let board = run(
        "core1: ldr r7, =0x4000_0000; ldr r6, =0x2000_1000; ldr r5, =0xd000_0000; ldr r5, [r5]
        check: ldr r0, [r6]; lsls r1, r0, #31; lsrs r1, r1, #31; cmp r1, r5; beq mine; wfe; b check
        mine: str r5, [r7]; adds r0, #1; cmp r0, #6; beq done; str r0, [r6]; sev; b check; done: bkpt 0x00",
    );
    assert_eq!(board.chip.log, [0, 1, 0, 1, 0, 1]);
}

/// Counts reads, and may deny that they are steady.
struct Counting {
    chip: Chip,
    steady: bool,
    reads: u32,
}

impl Bus for Counting {
    fn read(&mut self, cpu: &mut Cpu, address: u32, size: Size) -> Result<u32, BusError> {
        self.reads += 1;
        self.chip.read(cpu, address, size)
    }

    fn write(
        &mut self,
        cpu: &mut Cpu,
        address: u32,
        size: Size,
        value: u32,
    ) -> Result<(), BusError> {
        self.chip.write(cpu, address, size, value)
    }

    fn next_event(&self) -> u64 {
        self.chip.next_event()
    }

    fn run_events(&mut self, cpu: &mut Cpu) {
        self.chip.run_events(cpu);
    }

    fn is_steady(&self, _: &Cpu, _: u32) -> bool {
        self.steady
    }
}

#[test]
fn a_polling_loop_is_skipped_only_if_that_changes_nothing() {
    let count_in_ram = "ldr r1, [r6]; adds r1, #1; str r1, [r6]; movs r1, #0";
    for (work, skippable) in [("nop", true), ("adds r5, #1", false), (count_in_ram, false)] {
        let source = format!(
            "ldr r7, =0x4000_0000; ldr r6, =0x2000_1000; ldr r0, =1_000_000; str r0, [r7, #8]
            poll: bl ready; cmp r0, #0; beq poll; bkpt 0x00
            ready: push {{r4, lr}}; {work}; ldr r0, [r7, #8]; pop {{r4, pc}}"
        );
        let [(executed, all_reads), (skipped, reads)] = [false, true].map(|steady| {
            let (mut board, mut bus) = (
                Board::new(Engine::Jit, &source),
                Counting {
                    chip: Chip::default(),
                    steady,
                    reads: 0,
                },
            );
            board.cpu.run(&mut bus, Limit::NONE);
            (board.cpu.snapshot(), bus.reads)
        });
        assert_eq!(executed, skipped);
        assert_eq!(
            reads < all_reads / 100,
            skippable,
            "{work}: {reads} of {all_reads} reads"
        );
    }
}
