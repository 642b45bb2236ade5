//! Finds a function's caller from its Thumb code alone, where there is no debug record to ask.
//!
//! It follows the code from the PC to a return, adding up what moves the stack pointer. Where no
//! return can be reached it follows the code from the nearest prologue to the PC, and failing that
//! it takes the first cell on the stack that points just past a call.

use std::collections::{HashSet, VecDeque};

use rp2040::{Machine, Register};

/// How many instructions one search may look at.
const MAX_VISITS: usize = 2000;
const MAX_PROLOGUE_DISTANCE: u32 = 4096;
const MAX_SCANNED_CELLS: u32 = 256;
const EXC_RETURN: u32 = 0xffff_fff0;

/// Where a function goes when it returns.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Return {
    /// The return address, with its Thumb bit, or an `EXC_RETURN` value.
    pub address: u32,
    /// The stack pointer after the return.
    pub sp: u32,
}

/// What an instruction means for the stack and the flow of control.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effect {
    Plain,
    /// Grows the stack by this many bytes.
    Grow(i32),
    /// A push, of this many bytes, that includes LR.
    Prologue(i32),
    /// A pop, of this many bytes, that includes PC.
    Epilogue(i32),
    ReturnToLr,
    Call(u32),
    CallRegister(u8),
    Jump(u32),
    Fork(u32),
    /// Goes somewhere, or moves the stack by something, that the code does not show.
    Lost,
}

pub(crate) fn halfword(machine: &Machine, address: u32) -> Option<u16> {
    let mut bytes = [0; 2];
    // Code lies below the peripherals.
    (address < 0x4000_0000).then(|| machine.peek(address, &mut bytes).ok())??;
    Some(u16::from_le_bytes(bytes))
}

/// The effect and length of the instruction at `pc` (Armv6-M Architecture Reference Manual, A5.2).
pub(crate) fn effect(machine: &Machine, pc: u32) -> (Effect, u32) {
    let Some(code) = halfword(machine, pc).map(u32::from) else {
        return (Effect::Lost, 2);
    };
    let signed = |value: u32, bits: u32| (value << (32 - bits)) as i32 >> (32 - bits);
    let target = |halfwords: i32| pc.wrapping_add_signed(4 + 2 * halfwords);
    let listed = 4 * (code & 0x1ff).count_ones() as i32;
    let effect = match code {
        0xb000..=0xb07f => Effect::Grow(-4 * (code & 0x7f) as i32),
        0xb080..=0xb0ff => Effect::Grow(4 * (code & 0x7f) as i32),
        0xb400..=0xb4ff => Effect::Grow(listed),
        0xb500..=0xb5ff => Effect::Prologue(listed),
        0xbc00..=0xbcff => Effect::Grow(-listed),
        0xbd00..=0xbdff => Effect::Epilogue(listed),
        0x4770 => Effect::ReturnToLr,
        0x4780..=0x47ff => Effect::CallRegister((code >> 3 & 15) as u8),
        0x4700..=0x477f | 0xde00..=0xdeff | 0xe800..=0xefff | 0xf800.. => Effect::Lost,
        // ADD or MOV to SP or PC.
        0x4400..=0x44ff | 0x4600..=0x46ff if code & 0x85 == 0x85 => Effect::Lost,
        0xd000..=0xddff => Effect::Fork(target(signed(code & 0xff, 8))),
        0xe000..=0xe7ff => Effect::Jump(target(signed(code & 0x7ff, 11))),
        0xf000..=0xf7ff => {
            let second = u32::from(halfword(machine, pc + 2).unwrap_or(0));
            let sign = code >> 10 & 1;
            let high = |bit: u32| (second >> bit ^ sign ^ 1) & 1;
            let offset = sign << 23
                | high(13) << 22
                | high(11) << 21
                | (code & 0x3ff) << 11
                | second & 0x7ff;
            let is_call = second & 0xd000 == 0xd000;
            return (
                if is_call {
                    Effect::Call(target(signed(offset, 24)))
                } else {
                    Effect::Plain
                },
                4,
            );
        }
        _ => Effect::Plain,
    };
    (effect, 2)
}

/// Whether `value` points just past a call, or asks for an exception return.
fn is_return_address(machine: &Machine, value: u32) -> bool {
    let before = |bytes: u32| effect(machine, value.wrapping_sub(bytes + 1)).0;
    matches!(value ^ EXC_RETURN, 0x1 | 0x9 | 0xd)
        || value & 1 == 1
            && (matches!(before(4), Effect::Call(_))
                || matches!(before(2), Effect::CallRegister(_)))
}

#[derive(Clone, Copy)]
struct Visit {
    pc: u32,
    /// Bytes pushed since the start of the search.
    depth: i32,
    lr_intact: bool,
}

/// Visits the code that can be reached from `start`, nearest first, until `found` gives a result.
fn search<T>(
    machine: &Machine,
    start: u32,
    mut found: impl FnMut(Visit, Effect) -> Option<T>,
) -> Option<T> {
    let mut queue = VecDeque::from([Visit {
        pc: start,
        depth: 0,
        lr_intact: true,
    }]);
    let mut seen = HashSet::new();
    while let Some(mut visit) = queue.pop_front().filter(|_| seen.len() < MAX_VISITS) {
        if !seen.insert(visit.pc) {
            continue;
        }
        let (effect, length) = effect(machine, visit.pc);
        if let Some(result) = found(visit, effect) {
            return Some(result);
        }
        let at_start = visit.pc == start;
        visit.pc = visit.pc.wrapping_add(length);
        match effect {
            Effect::Plain => {}
            Effect::Grow(bytes) => visit.depth += bytes,
            Effect::Prologue(bytes) if at_start => visit.depth += bytes,
            Effect::Call(_) | Effect::CallRegister(_) => visit.lr_intact = false,
            Effect::Jump(target) => visit.pc = target,
            Effect::Fork(target) => queue.push_back(Visit {
                pc: target,
                ..visit
            }),
            // A prologue further on is the next function, after a call that never returns.
            Effect::Prologue(_) | Effect::Epilogue(_) | Effect::ReturnToLr | Effect::Lost => {
                continue;
            }
        }
        queue.push_back(visit);
    }
    None
}

/// The instructions that can be reached from `start` without following a call.
pub(crate) fn reachable(machine: &Machine, start: u32) -> Vec<(u32, Effect)> {
    let mut code = Vec::new();
    search(machine, start, |visit, effect| {
        code.push((visit.pc, effect));
        None::<()>
    });
    code
}

/// Where the function at `pc` returns to. `lr` is given where the register is still its own.
pub(crate) fn caller(machine: &Machine, pc: u32, sp: u32, lr: Option<u32>) -> Option<Return> {
    let checked = |address: u32, sp: u32| {
        is_return_address(machine, address).then_some(Return { address, sp })
    };
    let saved_below = |size: i32| {
        let top = sp.checked_add_signed(size).filter(|_| size >= 4)?;
        checked(machine.peek_u32(top - 4).ok()?, top)
    };
    let ahead = || {
        search(machine, pc, |visit, effect| match effect {
            Effect::Epilogue(bytes) => saved_below(bytes - visit.depth),
            Effect::Prologue(_) | Effect::ReturnToLr if visit.lr_intact => {
                checked(lr?, sp.checked_add_signed(-visit.depth)?)
            }
            _ => None,
        })
    };
    let behind = || {
        let starts = (1..MAX_PROLOGUE_DISTANCE / 2).map_while(|back| pc.checked_sub(2 * back));
        let prologues =
            starts.filter(|&start| matches!(effect(machine, start).0, Effect::Prologue(_)));
        let depth_from = |start| {
            search(machine, start, |visit, _| {
                (visit.pc == pc).then_some(visit.depth)
            })
        };
        saved_below(prologues.take(8).find_map(depth_from)?)
    };
    let on_stack = || (1..=MAX_SCANNED_CELLS).find_map(|cell| saved_below(4 * cell as i32));
    ahead()
        .or_else(behind)
        .or_else(|| checked(lr?, sp))
        .or_else(on_stack)
}

/// The exception that `core` is handling, or 0.
pub(crate) fn exception_number(machine: &Machine, core: usize) -> u32 {
    machine.register(core, Register::Xpsr) & 0x3f
}

/// The registers that an exception entry saved, and the stack pointer from before it.
pub(crate) struct Stacked {
    pub low: [u32; 4],
    pub lr: u32,
    pub pc: u32,
    pub xpsr: u32,
    pub sp: u32,
}

impl Stacked {
    pub fn read(machine: &Machine, frame: u32) -> Option<Self> {
        const WAS_ALIGNED: u32 = 1 << 9;
        let cell = |index: u32| machine.peek_u32(frame.checked_add(4 * index)?).ok();
        let xpsr = cell(7)?;
        Some(Self {
            low: [cell(0)?, cell(1)?, cell(2)?, cell(3)?],
            lr: cell(5)?,
            pc: cell(6)?,
            xpsr,
            sp: frame.checked_add(if xpsr & WAS_ALIGNED != 0 { 36 } else { 32 })?,
        })
    }
}

impl Return {
    /// What was interrupted, if this is the return from a handler.
    pub fn interrupted(self, machine: &Machine, psp: u32) -> Option<Stacked> {
        const USES_PSP: u32 = 4;
        let frame = if self.address & USES_PSP != 0 {
            psp
        } else {
            self.sp
        };
        Stacked::read(machine, frame).filter(|_| self.address >= EXC_RETURN)
    }
}
