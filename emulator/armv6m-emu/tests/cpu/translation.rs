//! When the JIT translates, and when it must forget.
#![cfg(target_arch = "x86_64")]

use armv6m_emu::{Access, Bus, BusError, Cause, Cpu, Engine, Limit, Register, Size, Stop};

use crate::fixture::{Board, FLASH, RAM, run};

const CALL_FLASH: &str = "ldr r4, =0x1000_0001; again: adds r7, #1; blx r4; b again";

fn calling_flash() -> Board {
    let mut board = Board::new(Engine::Jit, CALL_FLASH);
    board.load(FLASH, "ldr r0, =1; bx lr");
    board.run_for(10_000);
    assert!(board.cpu.translations() > 0);
    board
}

#[test]
fn a_store_takes_effect_at_the_very_next_instruction() {
    let board = run("ldr r7, =4000; adr r6, patched; ldr r5, =0x3000
        again: lsrs r1, r7, #8; orrs r1, r5; b store; .align; store: nop; strh r1, [r6]
        patched: nop; subs r7, #1; bne again; bkpt 0x00");
    assert_eq!(board.r(0), (1..=4000).map(|round| round >> 8).sum());
    assert!(board.cpu.translations() > 0);
}

#[test]
fn a_variable_beside_code_causes_no_translation() {
    let mut board = Board::new(
        Engine::Jit,
        "adr r6, cell; again: adds r0, #1; str r0, [r6]; b again; .align; cell: .word 0",
    );
    board.run_for(10_000);
    let translations = board.cpu.translations();
    board.run();
    assert_eq!(board.cpu.translations(), translations);
    assert!(board.r(0) - board.word(board.labels["cell"]) <= 1);
}

#[test]
fn code_that_shares_a_word_with_a_variable_is_still_watched() {
    let mut board = Board::new(
        Engine::Jit,
        "again: adds r0, #1; nop; last: b again; cell: nop",
    );
    board.run_for(10_000);
    board
        .cpu
        .write_memory(board.labels["cell"], &[1, 2])
        .unwrap();
    board
        .cpu
        .write_memory(board.labels["last"], &[0x00, 0xbe])
        .unwrap();
    board.cpu.set_register(0, Register::Pc, RAM);
    let rounds = board.r(0);
    board.run_for(200);
    assert_eq!(board.r(0), rounds + 1);
}

#[test]
fn hot_unprivileged_code_cannot_mask_interrupts() {
    let board = run(
        "movs r0, #1; msr control, r0; ldr r0, =1000; again: cpsid i; subs r0, #1; bne again; bkpt 0x00",
    );
    assert_eq!(board.cpu.core(0).register(Register::Primask), 0);
}

#[test]
fn hot_computed_jumps_go_where_their_registers_say() {
    let board = run("ldr r7, =1000; ldr r6, =elsewhere; movs r5, #2
        again: bl redirect; adds r0, #1
        elsewhere: add pc, r5; adds r0, #1; adds r0, #1; subs r7, #1; bne again; bkpt 0x00
        redirect: mov lr, r6; bx lr");
    assert_eq!(board.r(0), 0);
}

#[test]
fn code_that_keeps_changing_is_left_to_the_interpreter() {
    let mut board = Board::new(Engine::Jit, "adr r6, word; adds r4, r6, #1; ldr r5, =0x3000
        again: adds r7, #1; uxtb r1, r7; orrs r1, r5; strh r1, [r6]; blx r4; blx r4; b again; .align; word: nop; bx lr");
    board.run();
    assert!(
        board.cpu.translations() < 100,
        "{} translations in {} rounds",
        board.cpu.translations(),
        board.r(7)
    );
}

#[test]
fn programming_a_literal_in_flash_changes_what_is_loaded() {
    let mut board = calling_flash();
    board.write(FLASH + 4, 2);
    board.run_for(100);
    assert_eq!(board.r(0), 2);
}

#[test]
fn translated_flash_cannot_run_while_flash_is_busy_and_is_kept_for_afterwards() {
    let mut board = calling_flash();
    let (start, translations) = (board.cpu.snapshot(), board.cpu.translations());
    board.cpu.set_stop_on_fault(true);
    board.cpu.set_flash_direct(false);
    board
        .cpu
        .set_register(0, Register::Pc, board.labels["again"]);
    let rounds = board.r(7);
    let Stop::Fault(fault) = board.run_for(200) else {
        panic!("no fault")
    };
    assert_eq!(board.r(7), rounds + 1);
    assert_eq!(
        fault.cause,
        Cause::Bus(Access::Fetch, BusError("flash is busy"))
    );
    board.cpu.restore(&start);
    assert_eq!(
        (board.run_for(10_000), board.cpu.translations()),
        (Stop::CycleLimit, translations)
    );
}

#[test]
fn code_that_comes_back_to_ram_is_not_translated_again() {
    let mut board = calling_flash();
    let (start, translations) = (board.cpu.snapshot(), board.cpu.translations());
    board.cpu.write_memory(RAM, &[0xa5; 0x1000]).unwrap();
    board.cpu.restore(&start);
    assert_eq!(
        (board.run_for(10_000), board.cpu.translations()),
        (Stop::CycleLimit, translations)
    );
}

#[test]
fn a_full_cache_starts_afresh() {
    // Entered at each of its halfwords in turn, this makes more code than the cache holds.
    let mut board = Board::new(Engine::Jit, "ldr r6, =0x2000_1000; ldr r4, =0x1000_0001; ldr r3, =0x1000_7f01
        next: movs r5, #50; again: blx r4; subs r5, #1; bne again; adds r4, #2; cmp r4, r3; bne next; bkpt 0x00");
    let routine = format!(
        "{} bx lr",
        "ldr r1, [r6]; adds r1, #1; str r1, [r6];".repeat(21)
    );
    for origin in (FLASH..FLASH + 0x8000).step_by(128) {
        board.load(origin, &routine);
    }
    let mut interpreter = crate::fixture::new_cpu(Engine::Interpreter);
    interpreter.restore(&board.cpu.snapshot());
    interpreter.set_halt_on_bkpt(true);
    for cpu in [&mut board.cpu, &mut interpreter] {
        cpu.run(&mut board.chip, Limit::NONE);
    }
    assert_eq!(board.cpu.snapshot(), interpreter.snapshot());
    assert!(board.cpu.translations() > 16_000);
}

#[test]
#[cfg(target_os = "linux")]
fn no_memory_is_both_writable_and_executable() {
    let _board = calling_flash();
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    assert!(maps.contains(" r-xp ") && !maps.contains(" rwx"), "{maps}");
}

#[test]
#[should_panic = "a bug in the chip"]
fn a_panic_in_the_bus_unwinds_to_the_caller() {
    struct Faulty;
    impl Bus for Faulty {
        fn read(&mut self, cpu: &mut Cpu, _: u32, _: Size) -> Result<u32, BusError> {
            assert!(
                cpu.core(0).register(Register::R(0)) < 1000,
                "a bug in the chip"
            );
            Ok(0)
        }

        fn write(&mut self, _: &mut Cpu, _: u32, _: Size, _: u32) -> Result<(), BusError> {
            Ok(())
        }
    }
    let mut board = Board::new(
        Engine::Jit,
        "ldr r6, =0x4000_0000; again: adds r0, #1; ldr r1, [r6]; b again",
    );
    board.cpu.run(&mut Faulty, Limit::cycle(100_000));
}
