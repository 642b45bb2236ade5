//! The MPU and privilege.

use armv6m_emu::{Access, Cause};

use crate::fixture::run;

const NO_ACCESS: u32 = 0x1000_000f;
const READ_ONLY: u32 = 0x0600_000f;
const PRIVILEGED_ONLY: u32 = 0x0100_000f;
const FULL_ACCESS: u32 = 0x0300_000f;
const NO_EXECUTE: u32 = 0x1300_000f;
const PAGE: u32 = 0x2000_1000;

/// Sets up regions from 0, and switches the MPU on with the default map behind them.
fn protect(regions: &[(u32, u32)]) -> String {
    let region = |(number, (base, attributes)): (u32, &(u32, u32))| {
        format!(
            "ldr r1, ={}; str r1, [r0, #8]; ldr r1, ={attributes}; str r1, [r0, #12];",
            base | 0x10 | number
        )
    };
    format!(
        "ldr r0, =0xe000_ed94; {} movs r1, #5; str r1, [r0]",
        (0..).zip(regions).map(region).collect::<String>()
    )
}

fn fault_of(source: &str) -> Option<(Cause, u32)> {
    let fault = run(&format!("{source}; hard_fault: bkpt 0x00"))
        .cpu
        .core(0)
        .last_fault()?;
    Some((fault.cause, fault.address.unwrap()))
}

#[test]
fn regions_subregions_and_their_order_decide_each_access() {
    let (read, write, fetch) = ("ldr r1, [r2]", "str r1, [r2]", "adds r2, #1; bx r2");
    for (regions, instruction, address, refused) in [
        (
            &[(PAGE, NO_ACCESS)][..],
            read,
            PAGE + 252,
            Some(Access::Read),
        ),
        (&[(PAGE, NO_ACCESS)], read, PAGE + 256, None),
        (&[(PAGE, NO_ACCESS | 0x200)], write, PAGE + 32, None),
        (
            &[(PAGE, NO_ACCESS | 0x200)],
            write,
            PAGE + 64,
            Some(Access::Write),
        ),
        (&[(PAGE, READ_ONLY)], read, PAGE, None),
        (&[(PAGE, READ_ONLY)], write, PAGE, Some(Access::Write)),
        (&[(PAGE, NO_ACCESS), (PAGE, FULL_ACCESS)], write, PAGE, None),
        (
            &[(PAGE, FULL_ACCESS), (PAGE, NO_EXECUTE)],
            fetch,
            PAGE,
            Some(Access::Fetch),
        ),
        (&[(0, NO_ACCESS)], read, 0, Some(Access::Read)),
        (
            &[(0x1000_0000, NO_ACCESS)],
            read,
            0x1000_0000,
            Some(Access::Read),
        ),
        (
            &[(0x4000_0000, READ_ONLY)],
            write,
            0x4000_0000,
            Some(Access::Write),
        ),
        (&[], fetch, 0x4000_0000, Some(Access::Fetch)),
    ] {
        let fault = fault_of(&format!(
            "{}; ldr r2, ={address}; {instruction}",
            protect(regions)
        ));
        assert_eq!(
            fault,
            refused.map(|access| (Cause::Protection(access), address)),
            "{instruction} at {address:#x}"
        );
    }
}

#[test]
fn unprivileged_code_loses_privileged_regions_and_the_system_registers() {
    let regions = protect(&[(0x2000_0000, FULL_ACCESS), (PAGE, PRIVILEGED_ONLY)]);
    let setup = format!("{regions}; ldr r2, ={PAGE}; ldr r1, [r2]; movs r1, #1; msr control, r1");
    assert_eq!(
        fault_of(&format!("{setup}; ldr r1, [r2, #4]")),
        Some((Cause::Protection(Access::Read), PAGE + 4))
    );
    assert!(matches!(
        fault_of(&format!("{setup}; ldr r1, [r0]")),
        Some((Cause::Bus(..), 0xe000_ed94))
    ));
}

#[test]
fn a_stack_that_overflows_into_a_guard_reaches_the_fault_handler() {
    let board = run(&format!(
        "{}; deeper: push {{r0, lr}}; bl deeper; hard_fault: bkpt 0x00",
        protect(&[(PAGE, NO_ACCESS)])
    ));
    let core = board.cpu.core(0);
    assert_eq!((core.exception(), core.sp()), (3, PAGE + 256 - 32));
    assert_eq!(core.last_fault().unwrap().address, Some(PAGE + 248));
    assert_eq!(board.cpu.memory(PAGE, 256).unwrap(), [0; 256]);
}

#[test]
fn the_fault_handler_runs_without_the_mpu() {
    let guard = protect(&[(PAGE, NO_ACCESS)]);
    let board = run(&format!(
        "{guard}; ldr r2, ={PAGE}; str r1, [r2]; hard_fault: str r2, [r2, #4]; bkpt 0x00"
    ));
    assert_eq!((board.word(PAGE), board.word(PAGE + 4)), (0, PAGE));
}

#[test]
fn one_core_s_mpu_does_not_bind_the_other() {
    let guard = protect(&[(PAGE, NO_ACCESS)]);
    let board = run(&format!(
        "{guard}; sev; wfi; core1: wfe; ldr r2, ={PAGE}; str r2, [r2]; bkpt 0x00"
    ));
    assert_eq!(board.word(PAGE), PAGE);
}
