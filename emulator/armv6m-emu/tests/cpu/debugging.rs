//! Breakpoints, watchpoints, stepping and snapshots.

use armv6m_emu::{Access, Cause, Config, Cpu, Engine, Limit, Snapshot, Stop, Watchpoint};

use crate::fixture::{Board, ENGINES, FLASH, RAM, new_cpu};

const COUNTER: &str = "ldr r6, =0x2000_1000; again: adds r0, #1; store: strh r0, [r6, #2]; after: ldr r1, [r6, #4]; b again";

#[test]
fn a_breakpoint_in_hot_code_stops_once_in_each_round() {
    for engine in ENGINES {
        let mut board = Board::new(engine, COUNTER);
        board.run_for(10_000);
        let address = board.labels["after"];
        board.cpu.add_breakpoint(address);
        assert_eq!(board.run(), Stop::Breakpoint { core: 0, address });
        let rounds = board.r(0);
        assert_eq!(
            (board.run(), board.r(0)),
            (Stop::Breakpoint { core: 0, address }, rounds + 1)
        );
        board.cpu.remove_breakpoint(address);
        assert_eq!(board.run_for(10_000), Stop::CycleLimit);
    }
}

#[test]
fn a_watchpoint_stops_just_after_an_access_to_its_own_bytes() {
    for engine in ENGINES {
        let mut board = Board::new(engine, COUNTER);
        board.cpu.add_watchpoint(Watchpoint {
            range: RAM + 0x1000..RAM + 0x1002,
            read: true,
            write: true,
        });
        board.cpu.add_watchpoint(Watchpoint {
            range: RAM + 0x1004..RAM + 0x1008,
            read: false,
            write: true,
        });
        assert_eq!(board.run_for(10_000), Stop::CycleLimit);
        let watchpoint = Watchpoint {
            range: RAM + 0x1003..RAM + 0x1004,
            read: false,
            write: true,
        };
        board.cpu.add_watchpoint(watchpoint.clone());
        let expected = Stop::Watchpoint {
            core: 0,
            address: RAM + 0x1002,
            access: Access::Write,
            pc: board.labels["store"],
        };
        assert_eq!(
            (board.run(), board.cpu.core(0).pc()),
            (expected, board.labels["after"])
        );
        board.cpu.remove_watchpoint(&watchpoint);
        assert_eq!(board.run_for(10_000), Stop::CycleLimit);
    }
}

#[test]
fn stepping_reaches_the_same_state_as_an_instruction_limit() {
    let [mut stepped, mut limited] = ENGINES.map(|engine| Board::new(engine, COUNTER));
    for _ in 0..3001 {
        assert_eq!(stepped.cpu.step(&mut stepped.chip), Stop::InstructionLimit);
    }
    limited
        .cpu
        .run(&mut limited.chip, Limit::instructions(3001));
    assert_eq!(stepped.cpu.snapshot(), limited.cpu.snapshot());
    assert_eq!(limited.r(0), 750);
}

#[test]
fn bkpt_faults_unless_a_debugger_is_attached() {
    let mut board = Board::new(Engine::Jit, "bkpt 0xab; hard_fault: b hard_fault");
    assert_eq!(
        [board.run(), board.run()],
        [Stop::Bkpt {
            core: 0,
            immediate: 0xab
        }; 2]
    );
    board.cpu.set_halt_on_bkpt(false);
    board.run_for(100);
    assert_eq!(
        board.cpu.core(0).last_fault().unwrap().cause,
        Cause::Bkpt(0xab)
    );
}

#[test]
fn snapshots_restore_in_any_order_and_into_another_processor() {
    let mut board = Board::new(Engine::Jit, COUNTER);
    let mut history = Vec::new();
    for round in 0..5 {
        board.run_for(1000);
        board.write(FLASH + round * 0x1800, round);
        history.push((
            board.cpu.snapshot(),
            board.cpu.flash().to_vec(),
            board.cpu.ram().to_vec(),
        ));
    }
    assert_ne!(history[0].0, history[1].0);
    for cpu in [&mut board.cpu, &mut new_cpu(Engine::Jit)] {
        for index in [3, 0, 4, 4, 1] {
            cpu.write_memory(FLASH + 0x7000, b"unsaved").unwrap();
            let (snapshot, flash, ram) = &history[index];
            cpu.restore(snapshot);
            assert!(cpu.flash() == flash && cpu.ram() == ram && cpu.snapshot() == *snapshot);
        }
    }
}

#[test]
fn writes_must_lie_within_one_memory() {
    let mut cpu = Cpu::new(Config::default());
    assert!(cpu.write_memory(0x2004_1fff, &[1]).is_ok());
    let error = cpu.write_memory(0x2004_1fff, &[1, 2]).unwrap_err();
    assert_eq!(
        error.to_string(),
        "2 bytes at 0x20041fff do not fit in ROM, flash or RAM"
    );
    assert!(cpu.write_memory(u32::MAX, &[1, 2]).is_err());
}

#[test]
fn processors_and_snapshots_cross_threads() {
    let cpu = Board::new(Engine::Jit, COUNTER).cpu;
    let snapshot: &Snapshot = &cpu.snapshot();
    std::thread::scope(|scope| _ = scope.spawn(move || assert_eq!(cpu.snapshot(), *snapshot)));
}
