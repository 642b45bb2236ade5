//! Tells a fault that the firmware recovers from apart from one that leaves the board stuck.

use std::time::Duration;

use rp2040::{CoreStatus, Diagnosis, Register};

use crate::unwind::{exception_number, halfword};
use crate::{Board, Pause, semihosting};

/// How long a HardFault handler may stay silent before it counts as stuck.
const PATIENCE: Duration = Duration::from_millis(250);
/// Longer than the watchdog's longest delay (datasheet 4.7.3).
const WATCHDOG_PATIENCE: Duration = Duration::from_secs(9);
const WATCHDOG_CTRL: u32 = 0x4005_8000;
const WATCHDOG_ENABLE: u32 = 1 << 30;
const HARD_FAULT: u32 = 3;
const BKPT: u16 = 0xbe00;
/// A branch to the instruction before.
const BRANCH_BACK: u16 = 0xe7fd;

/// A fault or lockup whose outcome is still open.
#[derive(Debug, Clone)]
pub(crate) struct Trouble {
    fault: Option<Diagnosis>,
    /// What stopped the machine for good, perhaps in the handler of `fault`.
    stuck: Option<Diagnosis>,
    /// The status, if `fault` was only the program's end.
    exit: Option<u8>,
    deadline: Duration,
    output_count: u64,
}

pub(crate) enum Verdict {
    Recovered,
    Pending(Trouble),
    Ended(Pause),
}

impl Trouble {
    pub fn new(board: &Board, earlier: Option<Self>, diagnosis: &Diagnosis, stuck: bool) -> Self {
        let in_handler = |earlier: &Self| {
            earlier.fault.as_ref().is_some_and(|fault| {
                fault.core == diagnosis.core
                    && exception_number(board.machine(), fault.core) == HARD_FAULT
            })
        };
        let (fault, exit) = match earlier {
            _ if !stuck => (
                Some(diagnosis.clone()),
                exit_status(board, diagnosis.core, diagnosis.pc),
            ),
            Some(earlier) if in_handler(&earlier) => (earlier.fault, earlier.exit),
            _ => (None, None),
        };
        let watchdog = board.machine().peek_u32(WATCHDOG_CTRL).unwrap_or(0) & WATCHDOG_ENABLE != 0;
        Self {
            fault,
            stuck: stuck.then(|| diagnosis.clone()),
            exit,
            deadline: board.machine().time()
                + if watchdog {
                    WATCHDOG_PATIENCE
                } else {
                    PATIENCE
                },
            output_count: board.output_count(),
        }
    }

    pub fn deadline(&self) -> Duration {
        self.deadline
    }

    pub fn judge(mut self, board: &Board) -> Verdict {
        if self.stuck.is_none() {
            let handling =
                |fault: &Diagnosis| exception_number(board.machine(), fault.core) == HARD_FAULT;
            if !self.fault.as_ref().is_some_and(handling) {
                return Verdict::Recovered;
            }
            if std::mem::replace(&mut self.output_count, board.output_count()) != self.output_count
            {
                self.deadline += PATIENCE;
                return Verdict::Pending(self);
            }
        }
        let fault = self
            .fault
            .map(|fault| format!("HardFault: {}", describe(board, &fault)));
        let stuck = self
            .stuck
            .map(|stuck| match board.machine().core_status(stuck.core) {
                CoreStatus::LockedUp => format!("lockup: {}", describe(board, &stuck)),
                _ => stuck.cause,
            });
        Verdict::Ended(conclude(self.exit, [fault, stuck]))
    }
}

fn conclude(exit: Option<u8>, events: [Option<String>; 2]) -> Pause {
    exit.map_or_else(
        || {
            Pause::Stuck(
                events
                    .into_iter()
                    .flatten()
                    .collect::<Vec<_>>()
                    .join("\nand then "),
            )
        },
        Pause::Exit,
    )
}

fn describe(
    board: &Board,
    Diagnosis {
        core, pc, cause, ..
    }: &Diagnosis,
) -> String {
    let is_call = halfword(board.machine(), *pc) == Some(BKPT | u16::from(semihosting::BKPT));
    let advice = if is_call {
        "; this is a semihosting call, so run with --semihosting"
    } else {
        ""
    };
    format!("{cause} (core {core}, {}){advice}", board.describe_pc(*pc))
}

/// What a `BKPT` that is no semihosting call means while the host listens for those.
pub(crate) fn at_bkpt(board: &Board, core: usize, immediate: u8) -> Pause {
    let pc = board.machine().register(core, Register::PC);
    let fault = board
        .machine()
        .last_fault(core)
        .filter(|_| exception_number(board.machine(), core) == HARD_FAULT);
    let exit = exit_status(board, core, pc).filter(|_| fault.is_none());
    let fault = fault.map(|fault| format!("HardFault: {}", describe(board, fault)));
    conclude(
        exit,
        [
            fault,
            Some(format!(
                "bkpt {immediate:#04x} (core {core}, {})",
                board.describe_pc(pc)
            )),
        ],
    )
}

/// C programs end in an endless loop around `BKPT`, with their status in R0.
fn exit_status(board: &Board, core: usize, pc: u32) -> Option<u8> {
    let code = [pc, pc.wrapping_add(2)].map(|address| halfword(board.machine(), address));
    (code == [Some(BKPT), Some(BRANCH_BACK)])
        .then(|| (board.machine().register(core, Register::R(0)) != 0).into())
}
