//! What native code does by itself, or keeps for later, gives what the interpreter gives.

use armv6m_emu::{Cpu, Engine, Limit, Register, Stop, Watchpoint};

use crate::fixture::{Board, ENGINES, FLASH, LEND, OWED_WORD, RAM, STACK_TOP, run};

#[track_caller]
fn compare(build: impl Fn(Engine) -> Board, change: impl Fn(&mut Cpu)) -> (Board, Stop) {
    compare_for(120_000, build, change)
}

/// Runs on both engines, the interpreter an instruction at a time, with `change` made half-way.
#[track_caller]
fn compare_for(
    cycles: u64,
    build: impl Fn(Engine) -> Board,
    change: impl Fn(&mut Cpu),
) -> (Board, Stop) {
    let [plain, quick] = ENGINES.map(|engine| {
        let run_until = |board: &mut Board, cycle| loop {
            let mut limit = Limit::cycle(cycle);
            if engine == Engine::Interpreter {
                limit.instructions = board.cpu.instructions() + 1;
            }
            match board.cpu.run(&mut board.chip, limit) {
                Stop::InstructionLimit => {}
                stop => break stop,
            }
        };
        let mut board = build(engine);
        assert_eq!(run_until(&mut board, cycles / 2), Stop::CycleLimit);
        change(&mut board.cpu);
        let stop = run_until(&mut board, cycles);
        (board, stop)
    });
    assert_eq!(plain.0.cpu.snapshot(), quick.0.cpu.snapshot());
    assert_eq!((plain.0.chip, plain.1), (quick.0.chip.clone(), quick.1));
    quick
}

#[test]
fn an_interrupt_comes_as_soon_as_the_saved_mask_is_restored() {
    let source = "ldr r6, =0xe000_ed04; ldr r5, =0x1000_0000
        again: mrs r0, primask; cpsid i; mrs r1, primask; lsls r2, r7, #29; bne calm; str r5, [r6]
        calm: adds r7, r7, r1; msr primask, r1; adds r3, #1; msr primask, r0; adds r3, #1; b again
        pendsv: adds r4, r4, r3; bx lr";
    let (board, _) = compare(|engine| Board::new(engine, source), |_| {});
    assert!(board.r(4) > 0 && board.r(7) > 1000);
}

#[test]
fn hot_unprivileged_code_neither_sees_nor_sets_the_mask() {
    let board = run("cpsid i; movs r0, #1; msr control, r0; ldr r7, =1000; movs r1, #0
        again: mrs r0, primask; adds r2, r2, r0; msr primask, r1; subs r7, #1; bne again; bkpt 0x00");
    assert_eq!(board.r(2), 0);
    assert_eq!(board.cpu.core(0).register(Register::Primask), 1);
}

#[test]
fn a_hot_multiple_load_reads_flash_up_to_its_end() {
    for load in ["ldmia r0!, {r1, r2, r3}", "ldmia r0, {r0, r2}"] {
        let source = format!(
            "ldr r7, =0x1000_7000; again: movs r0, r7; {load}; adds r4, r4, r0; adds r4, r4, r2
            adds r7, #4; b again; hard_fault: bkpt 0x00"
        );
        let [plain, quick] = ENGINES.map(|engine| {
            let mut board = Board::new(engine, &source);
            let bytes: Vec<u8> = (0..0x1000u32).map(|n| (n * n / 7) as u8).collect();
            board.cpu.write_memory(FLASH + 0x7000, &bytes).unwrap();
            board.finish();
            assert!(board.r(7) > FLASH + 0x7ff0);
            board.cpu.snapshot()
        });
        assert_eq!(plain, quick, "{load}");
    }
}

#[test]
fn a_core_that_polls_beside_a_busy_one_sees_each_event_and_write() {
    // Core 1 counts its polls of the alarm, and sets it again. Core 0 keeps them from running apart.
    let source = "ldr r6, =0x4000_0000; again: ldr r0, [r6, #4]; b again
        core1: ldr r6, =0x4000_0000; ldr r5, =777
        set: str r5, [r6, #8]; poll: adds r4, #1; ldr r0, [r6, #8]; cmp r0, #0; beq poll
        str r4, [r6]; b set";
    let (board, _) = compare(|engine| Board::new(engine, source), |_| {});
    assert!(board.chip.log.len() > 100);
}

#[test]
fn a_loop_that_polls_several_registers_sees_what_a_read_of_another_changes() {
    // It counts its rounds, so it cannot be skipped. Two of the registers share a held word's place.
    for take in ["ldr r0, [r5]", "ldrb r0, [r5]"] {
        let source = format!(
            "ldr r6, =0x4000_0000; ldr r5, =0x4000_0080; ldr r0, =90_000; str r0, [r6, #8]
            again: ldr r0, [r5, #4]; adds r1, r1, r0; ldr r0, [r5, #8]; adds r2, r2, r0
            ldr r0, [r6, #8]; adds r3, r3, r0; adds r4, #1; lsls r0, r4, #27; bne again
            {take}; b again"
        );
        let (board, _) = compare(|engine| Board::new(engine, &source), |_| {});
        assert!(board.chip.taken > 100 && board.r(3) > 1000);
    }
}

/// Calls a routine in ROM, with a region that forbids `guard` switched off for each call.
fn calling_rom(engine: Engine, (base, size): (u32, u32)) -> Board {
    let source = format!(
        "ldr r6, =0xe000_ed94; ldr r0, ={}; str r0, [r6, #8]; ldr r0, ={}; str r0, [r6, #12]
        ldr r4, =0x401; movs r5, #5
        again: str r7, [r6]; blx r4; str r5, [r6]; adds r3, #1; b again; hard_fault: bkpt 0x00",
        base | 0x10,
        (size.ilog2() - 1) << 1 | 1
    );
    let mut board = Board::new(engine, &source);
    board.load(0x400, "ldr r0, =3; adds r2, r2, r0; bx lr");
    board
}

#[test]
fn translated_rom_faults_once_its_guard_stays_on() {
    for guard in [(0, 1 << 20), (0x400, 256)] {
        let keep_on = |cpu: &mut Cpu| cpu.set_register(0, Register::R(7), 5);
        let (board, stop) = compare(|engine| calling_rom(engine, guard), keep_on);
        assert!(matches!(stop, Stop::Bkpt { .. }) && board.r(3) > 1000);
    }
}

#[test]
fn a_guard_on_all_of_rom_may_give_way_to_one_on_a_part() {
    let shrink = |cpu: &mut Cpu| {
        cpu.poke_system(0, 0xe000_ed94, 5);
        cpu.poke_system(0, 0xe000_eda0, 10 << 1 | 1);
        cpu.set_register(0, Register::R(7), 5);
    };
    let (_, stop) = compare(|engine| calling_rom(engine, (0, 1 << 20)), shrink);
    assert!(matches!(stop, Stop::Bkpt { .. }));
}

#[test]
fn retired_code_comes_back_only_as_it_was_and_with_nothing_in_its_way() {
    let source = "again: adds r0, #1; middle: adds r1, #1; b again";
    let changes: [fn(&mut Cpu); 3] = [
        |_| {},
        |cpu| cpu.add_breakpoint(RAM + 2),
        |cpu| cpu.write_memory(RAM + 2, &[2]).unwrap(),
    ];
    for (number, change) in changes.into_iter().enumerate() {
        let (_, stop) = compare(
            |engine| Board::new(engine, source),
            |cpu| {
                let code = cpu.ram()[..8].to_vec();
                cpu.write_memory(RAM, &[0; 8]).unwrap();
                cpu.write_memory(RAM, &code).unwrap();
                change(cpu);
            },
        );
        assert_eq!(matches!(stop, Stop::Breakpoint { .. }), number == 1);
    }
}

#[test]
fn an_access_that_was_translated_for_one_memory_is_right_for_every_other() {
    let (clock, core_id, rom, unmapped) = (0x4000_0004, 0xd000_0000, 4, 0x4000_0100);
    let ticket = 0x4000_0080;
    let places = [
        RAM + 0x1000,
        FLASH,
        rom,
        clock,
        0x4000_0000,
        core_id,
        unmapped,
        FLASH + 1,
        clock + 2,
        ticket,
    ];
    for access in [
        "ldr r0, [r6]",
        "ldrh r0, [r6]",
        "ldrsb r0, [r6, r3]",
        "str r4, [r6]",
        "strb r4, [r6]",
    ] {
        // The handler skips an access that faults. The carry has to outlive the access.
        let source = format!(
            "again: adds r4, #77; cmp r4, r5; {access}; adcs r5, r0; b again
            hard_fault: ldr r1, [sp, #24]; adds r1, #2; str r1, [sp, #24]; adds r7, #1; bx lr"
        );
        for (first, then) in places.into_iter().flat_map(|a| places.map(|b| (a, b))) {
            let build = |engine| {
                let mut board = Board::new(engine, &source);
                board.cpu.set_register(0, Register::R(6), first);
                board
            };
            compare_for(8000, build, |cpu| cpu.set_register(0, Register::R(6), then));
        }
    }
}

#[test]
fn a_word_that_is_pushed_and_popped_in_one_trace_is_watched_for_each_access() {
    let (cell, data_stack) = (STACK_TOP - 8, STACK_TOP - 0x100);
    for (accesses, address) in [
        ("push {r4}; adds r5, #1; pop {r0}", cell - 4),
        ("pop {r0}; adds r5, #1; push {r4}", cell),
        ("subs r7, #4; str r4, [r7]; ldmia r7!, {r0}", data_stack - 4),
    ] {
        for (read, write) in [(true, false), (false, true)] {
            let source = format!(
                "ldr r7, ={data_stack}; push {{r0, r1}}; b again; again: adds r4, #1; {accesses}; b again"
            );
            let watch = |cpu: &mut Cpu| {
                let range = address..address + 4;
                cpu.add_watchpoint(Watchpoint { range, read, write });
            };
            // Each length leaves the loop at another instruction.
            for cycles in (8000..8020).step_by(2) {
                let (_, stop) = compare_for(cycles, |engine| Board::new(engine, &source), watch);
                assert!(matches!(stop, Stop::Watchpoint { .. }), "{accesses}");
            }
        }
    }
}

#[test]
fn a_pop_finds_its_word_lent_by_a_store_that_was_expected_to_go_to_ram() {
    let source = format!(
        "ldr r6, ={}; again: adds r4, #1; push {{r4}}; str r4, [r6]; pop {{r0}}; adds r1, r1, r0; b again",
        RAM + 0x1000
    );
    let lend = |cpu: &mut Cpu| cpu.set_register(0, Register::R(6), LEND);
    let (board, _) = compare(|engine| Board::new(engine, &source), lend);
    assert_eq!(board.r(0), OWED_WORD);
}

#[test]
fn a_return_to_flash_faults_if_the_routine_in_ram_has_left_it_off() {
    let build = |engine| {
        let source = format!(
            "ldr r4, ={}; ldr r6, =0x4000_0010; movs r5, #1; again: blx r4; adds r3, #1; b again",
            RAM + 0x1001
        );
        let mut board = Board::at(FLASH, engine, &source);
        board.load(
            RAM + 0x1000,
            "str r7, [r6]; adds r2, #1; str r5, [r6]; bx lr",
        );
        board.cpu.set_stop_on_fault(true);
        board
    };
    for cycles in (8000..8040).step_by(2) {
        let (board, stop) =
            compare_for(cycles, build, |cpu| cpu.set_register(0, Register::R(5), 0));
        assert!(matches!(stop, Stop::Fault(_)) && board.r(3) > 100);
    }
}

#[test]
fn the_carry_of_an_addition_outlives_a_load_that_moves_its_result() {
    let source = "ldr r6, =0xffff_fffc
        again: movs r7, r6; adds r7, #4; ldmia r7!, {r0}; adcs r1, r2; b again";
    let (board, _) = compare(|engine| Board::new(engine, source), |_| {});
    assert!(board.r(1) > 10_000);
}

#[test]
fn an_outranked_interrupt_comes_at_the_first_unmasking_after_its_priority_rises() {
    // The handler of IRQ 0 pends PendSV, which waits, and then lowers its own priority.
    let source = "ldr r6, =0xe000_ed04; ldr r5, =0x1000_0000; ldr r7, =0xe000_e400
        ldr r0, =0x0040_0000; str r0, [r6, #28]; ldr r4, =0xe000_e100; movs r3, #1; str r3, [r4]
        ldr r4, =0xe000_e200; again: movs r0, #0; str r0, [r7]; str r3, [r4]; b again
        irq0: str r5, [r6]; cpsie i; cpsid i; movs r0, #192; str r0, [r7]; cpsie i; mov r8, r0; bx lr
        pendsv: ldr r0, [sp, #24]; add r9, r0; bx lr";
    let (board, _) = compare(|engine| Board::new(engine, source), |_| {});
    assert_ne!(board.r(9), 0);
}

#[test]
fn a_watchpoint_on_a_register_stops_an_access_that_is_translated_already() {
    for access in ["ldr r0, [r6, #4]", "str r4, [r6]"] {
        let source = format!("ldr r6, =0x4000_0000; again: adds r4, #1; {access}; b again");
        let watch = |cpu: &mut Cpu| {
            cpu.add_watchpoint(Watchpoint {
                range: 0x4000_0000..0x4000_0008,
                read: true,
                write: true,
            });
            // From the start of the trace, so that native code makes the next access.
            cpu.set_register(0, Register::Pc, RAM + 2);
        };
        let (_, stop) = compare_for(8000, |engine| Board::new(engine, &source), watch);
        assert!(matches!(stop, Stop::Watchpoint { .. }), "{access}");
    }
}
