//! Cycle counts, and the cases that emulators tend to get wrong, worked out from the manuals.

use armv6m_emu::{Access, BusError, Cause, Engine, Register, Stop};

use crate::fixture::{Board, RAM, run};

/// Runs one instruction on `r0` and `r1`, and gives `r0` and the flags that are then set.
fn compute(instruction: &str, r0: u32, r1: u32, carry: bool) -> (u32, String) {
    let apsr = u32::from(carry) << 29;
    let board = run(&format!(
        "ldr r0, ={r0}; ldr r1, ={r1}; ldr r2, ={apsr}; msr apsr, r2; {instruction}; bkpt 0x00"
    ));
    let xpsr = board.cpu.core(0).register(Register::Xpsr);
    (
        board.r(0),
        "NZCV"
            .chars()
            .zip([31, 30, 29, 28])
            .filter(|(_, bit)| xpsr >> bit & 1 != 0)
            .map(|(name, _)| name)
            .collect(),
    )
}

#[test]
fn arithmetic_and_shifts_set_flags_at_the_edges() {
    const MIN: u32 = 0x8000_0000;
    const ONES: u32 = u32::MAX;
    for (instruction, r0, r1, carry, result, flags) in [
        ("adds r0, r0, r1", ONES, 1, false, 0, "ZC"),
        ("adds r0, r0, r1", MIN - 1, 1, false, MIN, "NV"),
        ("subs r0, r0, r1", 0, 0, false, 0, "ZC"),
        ("subs r0, r0, r1", MIN, 1, false, MIN - 1, "CV"),
        ("cmp r0, r1", 0, MIN, true, 0, "NV"),
        ("negs r0, r1", 5, 0, false, 0, "ZC"),
        ("negs r0, r1", 5, MIN, true, MIN, "NV"),
        ("sbcs r0, r1", 0, ONES, false, 0, "Z"),
        ("sbcs r0, r1", MIN, 0, false, MIN - 1, "CV"),
        ("adcs r0, r1", ONES, ONES, true, ONES, "NC"),
        ("muls r0, r1", MIN, 2, true, 0, "ZC"),
        ("lsls r0, r1", 1, 32, false, 0, "ZC"),
        ("lsls r0, r1", ONES, 33, true, 0, "Z"),
        ("lsls r0, r1", 2, 256, true, 2, "C"),
        ("lsrs r0, r1", MIN, 32, false, 0, "ZC"),
        ("lsrs r0, r1, #32", 0, MIN, false, 0, "ZC"),
        ("asrs r0, r1", MIN, 255, false, ONES, "NC"),
        ("rors r0, r1", MIN, 64, false, MIN, "NC"),
    ] {
        assert_eq!(
            compute(instruction, r0, r1, carry),
            (result, flags.to_string()),
            "{instruction} on {r0:#x}, {r1:#x}"
        );
    }
}

#[test]
fn instructions_take_the_cycles_in_the_manual() {
    for (instruction, cycles) in [
        ("muls r0, r0", 1),
        ("mov r8, r0", 1),
        ("mov pc, r3", 2),
        ("ldr r0, [r1]", 2),
        ("strb r0, [r1]", 2),
        ("ldr r0, [r2]", 1),
        ("ldmia r1!, {r4, r5, r6}", 4),
        ("push {r4, lr}", 3),
        ("pop {r4}", 2),
        ("pop {r4, pc}", 5),
        ("b end", 2),
        ("beq end", 2),
        ("bne end", 1),
        ("bl end", 3),
        ("bx r3", 2),
        ("blx r3", 2),
        ("mrs r0, primask", 3),
        ("msr primask, r0", 3),
        ("cpsid i", 1),
        ("dsb", 3),
        ("sev", 1),
    ] {
        let setup =
            "ldr r1, =0x2000_1000; ldr r2, =0xd000_0000; ldr r3, =end; push {r2, r3}; cmp r0, r0";
        let time = |body: &str| {
            run(&format!("{setup}; {body}; end: bkpt 0x00"))
                .cpu
                .cycles()
        };
        assert_eq!(time(instruction) - time(""), cycles, "{instruction}");
    }
}

#[test]
fn faults_name_their_cause_address_and_instruction() {
    let unmapped = Cause::Bus(Access::Read, BusError::UNMAPPED);
    for (instruction, r0, cause, address) in [
        (
            "ldr r1, [r0]",
            RAM + 2,
            Cause::Unaligned(Access::Read),
            Some(RAM + 2),
        ),
        (
            "ldrsh r1, [r0, r2]",
            RAM + 1,
            Cause::Unaligned(Access::Read),
            Some(RAM + 1),
        ),
        (
            "strh r1, [r0]",
            RAM + 1,
            Cause::Unaligned(Access::Write),
            Some(RAM + 1),
        ),
        (
            "ldmia r0!, {r1, r2}",
            RAM + 2,
            Cause::Unaligned(Access::Read),
            Some(RAM + 2),
        ),
        (
            "stmia r0!, {r1, r2}",
            RAM + 1,
            Cause::Unaligned(Access::Write),
            Some(RAM + 1),
        ),
        (
            "ldmia r0, {r0, r1}",
            RAM + 0x3ffc,
            unmapped,
            Some(RAM + 0x4000),
        ),
        ("udf #7", 0, Cause::Undefined(0xde07), None),
    ] {
        let mut board = Board::new(Engine::Jit, &format!("ldr r0, ={r0}; {instruction}"));
        board.cpu.set_stop_on_fault(true);
        let Stop::Fault(fault) = board.run() else {
            panic!("{instruction} did not fault")
        };
        assert_eq!(
            (fault.cause, fault.address, fault.pc),
            (cause, address, RAM + 2),
            "{instruction}"
        );
        assert_eq!(board.r(0), r0, "{instruction} moved its base");
    }
}

#[test]
fn a_fault_reads_as_a_sentence() {
    let board = run("ldr r0, =0x2000_0100; blx r0; hard_fault: bkpt 0x00");
    let text = board.cpu.core(0).last_fault().unwrap().to_string();
    assert_eq!(
        text,
        "jump to the even address 0x20000100, which is not Thumb code (core 0, pc 0x20000100)"
    );
}

#[test]
fn basepri_is_harmless() {
    let board = run("movs r0, #128; msr basepri, r0; mrs r0, basepri; bkpt 0x00");
    assert_eq!((board.r(0), board.cpu.core(0).last_fault()), (0, None));
}
