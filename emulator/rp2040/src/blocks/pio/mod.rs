//! The two PIO blocks (3): their registers, and when each state machine takes a step.
//!
//! A state machine that is stalled or in a delay costs nothing until it is next due. [`foresight`]
//! spares the chip most of its other steps.

mod course;
mod encoding;
mod foresight;
mod machine;
mod sprint;

use super::{Block, Reading};
use crate::registers::{Field, Registers, Write, field, ones, registers, when};
use crate::time::NEVER;
use crate::wires::{ALL_PINS, Drive};
use crate::world::{Context, World};
use encoding::{FJOIN_RX, FJOIN_TX};
pub(crate) use foresight::{Foresight, Trail};
use machine::{Attempt, Common, StateMachine};

registers! {
    CTRL = 0x000 => stored(0, 0xF);
    FSTAT = 0x004 => LIVE;
    FDEBUG = 0x008 => LIVE;
    FLEVEL = 0x00C => LIVE;
    TXF = 0x010 => LIVE.times(4, 4);
    RXF = 0x020 => LIVE.times(4, 4);
    IRQ = 0x030 => LIVE;
    IRQ_FORCE = 0x034 => LIVE;
    INPUT_SYNC_BYPASS = 0x038 => stored(0, u32::MAX);
    DBG_PADOUT = 0x03C => LIVE;
    DBG_PADOE = 0x040 => LIVE;
    DBG_CFGINFO = 0x044 => fixed(0x0020_0404);
    INSTR_MEM = 0x048 => LIVE.times(32, 4);
    SM_CLKDIV = 0x0C8 => stored(0x1_0000, 0xFFFF_FF00).times(4, STRIDE);
    SM_EXECCTRL = 0x0CC => stored(0x1_F000, 0x7FFF_FF9F).times(4, STRIDE);
    SM_SHIFTCTRL = 0x0D0 => stored(0xC_0000, 0xFFFF_0000).times(4, STRIDE);
    SM_ADDR = 0x0D4 => LIVE.times(4, STRIDE);
    SM_INSTR = 0x0D8 => LIVE.times(4, STRIDE);
    SM_PINCTRL = 0x0DC => stored(0x1400_0000, u32::MAX).times(4, STRIDE);
    INTR = 0x128 => LIVE;
    IRQ_INTE = 0x12C => stored(0, 0xFFF).times(2, LINE_STRIDE);
    IRQ_INTF = 0x130 => stored(0, 0xFFF).times(2, LINE_STRIDE);
    IRQ0_INTS = 0x134 => LIVE;
    IRQ1_INTS = 0x140 => LIVE;
}

const STRIDE: u32 = 0x18;
const LINE_STRIDE: u32 = 0xC;
const SM_RESTART: Field = field(7, 4);
const CLKDIV_RESTART: Field = field(11, 8);
const RXFULL: u32 = 1 << 0;
const RXEMPTY: u32 = 1 << 8;
const TXFULL: u32 = 1 << 16;
const TXEMPTY: u32 = 1 << 24;
const RXUNDER: u32 = 1 << 8;
const TXOVER: u32 = 1 << 16;
const RXNEMPTY: u32 = 1 << 0;
const TXNFULL: u32 = 1 << 4;
const FLAGS_IN_INTR: Field = field(11, 8);
const FLAGS: u32 = 0xFF;
const EXEC_STALLED: u32 = 1 << 31;
const DIVISOR: Field = field(31, 8);
/// One cycle, in the unit of `SM_CLKDIV`, in which ticks are timed too.
const CYCLE: u64 = 256;

/// A state machine's divided clock.
#[derive(Clone, Default, Hash)]
struct Ticker {
    divisor: u64,
    /// The tick of its next step, or a past one while it is blocked or disabled.
    due: u64,
    blocked: bool,
}

impl Ticker {
    /// Makes sure that the next step comes after `cycle`, keeping the divider's phase.
    fn resume(&mut self, cycle: u64) {
        self.blocked = false;
        self.due += ((cycle + 1) * CYCLE)
            .saturating_sub(self.due)
            .next_multiple_of(self.divisor);
    }
}

#[derive(Clone, Hash)]
pub(crate) struct Pio {
    registers: Stored,
    common: Common,
    machines: [StateMachine; 4],
    tickers: [Ticker; 4],
    /// State machines with an instruction from the host that has stalled.
    forced: u32,
}

fn machine_register(offset: u32) -> (usize, u32) {
    (
        ((offset - SM_CLKDIV) / STRIDE) as usize,
        SM_CLKDIV + (offset - SM_CLKDIV) % STRIDE,
    )
}

impl Pio {
    pub fn new() -> Self {
        let mut pio = Self {
            registers: Registers::new(&LAYOUT),
            common: Common::default(),
            machines: Default::default(),
            tickers: Default::default(),
            forced: 0,
        };
        (0..4).for_each(|index| pio.configure(index));
        pio
    }

    fn active(&self) -> u32 {
        self.registers[CTRL] | self.forced
    }

    pub fn is_running(&self) -> bool {
        self.active() != 0
    }

    /// Whether a write to this register changes what the state machines do.
    pub fn is_setting(offset: u32) -> bool {
        offset == CTRL || (INSTR_MEM..INTR).contains(&offset)
    }

    /// Whether this register can change with a step that touches no FIFO and no flag.
    pub fn shows_steps(offset: u32) -> bool {
        offset == DBG_PADOUT
            || (SM_CLKDIV..INTR).contains(&offset)
                && matches!(machine_register(offset).1, SM_ADDR | SM_INSTR)
    }

    fn configure(&mut self, index: usize) {
        let register = |offset| self.registers[offset + STRIDE * index as u32];
        let machine = &mut self.machines[index];
        if (machine.shift_control ^ register(SM_SHIFTCTRL)) & (FJOIN_RX | FJOIN_TX) != 0 {
            machine.tx.clear();
            machine.rx.clear();
        }
        machine.index = index as u32;
        machine.exec_control = register(SM_EXECCTRL);
        machine.shift_control = register(SM_SHIFTCTRL);
        machine.pin_control = register(SM_PINCTRL);
        let divisor = u64::from(DIVISOR.of(register(SM_CLKDIV)));
        self.tickers[index].divisor = if divisor < CYCLE {
            CYCLE << 16
        } else {
            divisor
        };
    }

    fn wake(&mut self, cycle: u64) {
        self.tickers
            .iter_mut()
            .filter(|ticker| ticker.blocked)
            .for_each(|ticker| ticker.resume(cycle));
    }

    fn step(&mut self, index: usize, inputs: u32) {
        let (machine, ticker) = (&mut self.machines[index], &mut self.tickers[index]);
        match machine.step(&mut self.common, inputs) {
            Attempt::Blocked => ticker.blocked = true,
            Attempt::Again => ticker.due += ticker.divisor,
            Attempt::Done(_) if self.forced >> index & 1 != 0 => {
                self.forced &= !when(machine.injected.is_none(), 1 << index);
                ticker.due += ticker.divisor;
            }
            Attempt::Done(delay) => ticker.due += ticker.divisor * u64::from(1 + delay),
        }
    }

    /// Executes an instruction from the host at once, whatever the divider.
    fn force(&mut self, index: usize, instruction: u16, world: &World) {
        self.machines[index].inject(instruction);
        self.forced |= 1 << index;
        self.tickers[index].due %= self.tickers[index].divisor;
        self.step(index, world.wires.inputs());
        self.tickers[index].resume(world.cycle);
    }

    fn write_control(&mut self, write: Write, enabled_before: u32, cycle: u64) {
        for index in ones(SM_RESTART.of(write.over(0))) {
            self.machines[index].restart();
            self.forced &= !(1 << index);
            self.tickers[index].due %= self.tickers[index].divisor;
        }
        for index in ones(CLKDIV_RESTART.of(write.over(0))) {
            self.tickers[index].due = (cycle + 1) * CYCLE;
        }
        let resumed = self.registers[CTRL] & !enabled_before | SM_RESTART.of(write.over(0));
        ones(resumed).for_each(|index| self.tickers[index].resume(cycle));
    }

    /// Gathers a status of each state machine, given as for the first.
    fn each(&self, status: impl Fn(&StateMachine) -> u32) -> u32 {
        self.machines
            .iter()
            .map(|machine| status(machine) << machine.index)
            .sum()
    }

    fn raw_interrupts(&self) -> u32 {
        self.each(|machine| {
            when(!machine.rx.is_empty(), RXNEMPTY) | when(!machine.tx_full(), TXNFULL)
        }) | FLAGS_IN_INTR.with(self.common.flags)
    }

    fn line_status(&self, line: u32) -> u32 {
        let enabled = self.registers[IRQ_INTE + line * LINE_STRIDE];
        (if enabled == 0 {
            0
        } else {
            self.raw_interrupts() & enabled
        }) | self.registers[IRQ_INTF + line * LINE_STRIDE]
    }
}

impl Block for Pio {
    fn registers(&self) -> &Registers {
        &self.registers
    }

    fn peek(&self, offset: u32, _: &World) -> u32 {
        match offset {
            FSTAT => self.each(|machine| {
                when(machine.rx_full(), RXFULL)
                    | when(machine.rx.is_empty(), RXEMPTY)
                    | when(machine.tx_full(), TXFULL)
                    | when(machine.tx.is_empty(), TXEMPTY)
            }),
            FDEBUG => self.common.fifo_debug,
            FLEVEL => u32::from_le_bytes(
                self.machines
                    .each_ref()
                    .map(|machine| (machine.rx.len() << 4 | machine.tx.len()) as u8),
            ),
            RXF..IRQ => self.machines[(offset - RXF) as usize / 4]
                .rx
                .front()
                .copied()
                .unwrap_or(0),
            IRQ => self.common.flags,
            DBG_PADOUT => self.common.pins.levels & ALL_PINS,
            DBG_PADOE => self.common.pins.enabled & ALL_PINS,
            SM_CLKDIV..INTR => match machine_register(offset) {
                (index, SM_EXECCTRL) => {
                    self.registers[offset] | when(self.forced >> index & 1 != 0, EXEC_STALLED)
                }
                (index, SM_ADDR) => self.machines[index].pc,
                (index, SM_INSTR) => self.common.program[self.machines[index].pc as usize].into(),
                _ => self.registers[offset],
            },
            INTR => self.raw_interrupts(),
            IRQ0_INTS => self.line_status(0),
            IRQ1_INTS => self.line_status(1),
            _ => self.registers[offset],
        }
    }

    fn reading(&self, offset: u32) -> Reading {
        if (RXF..IRQ).contains(&offset) {
            Reading::Acting
        } else {
            Reading::Steady
        }
    }

    fn after_read(&mut self, offset: u32, context: &mut Context) {
        let machine = &mut self.machines[(offset - RXF) as usize / 4];
        self.common.fifo_debug |= when(machine.rx.pop_front().is_none(), RXUNDER << machine.index);
        self.wake(context.world.cycle);
    }

    fn write(&mut self, offset: u32, write: Write, Context { world, .. }: &mut Context) {
        let enabled_before = self.registers[CTRL];
        self.registers.store(offset, write);
        match offset {
            CTRL => self.write_control(write, enabled_before, world.cycle),
            FDEBUG => self.common.fifo_debug &= !write.bits,
            TXF..RXF => match &mut self.machines[(offset - TXF) as usize / 4] {
                machine if machine.tx_full() => self.common.fifo_debug |= TXOVER << machine.index,
                machine => machine.tx.push_back(write.bits),
            },
            IRQ => self.common.flags &= !write.bits,
            IRQ_FORCE => self.common.flags |= write.over(0) & FLAGS,
            INSTR_MEM..SM_CLKDIV => {
                self.common.program[(offset - INSTR_MEM) as usize / 4] = write.bits as u16
            }
            SM_CLKDIV..INTR => match machine_register(offset) {
                (index, SM_INSTR) => self.force(index, write.bits as u16, world),
                (index, _) => self.configure(index),
            },
            _ => {}
        }
        self.wake(world.cycle);
    }

    fn interrupts(&self) -> u32 {
        (0..2)
            .map(|line| when(self.line_status(line) != 0, 1 << line))
            .sum()
    }

    fn requests(&self) -> u32 {
        self.each(|machine| u32::from(!machine.tx_full()) | u32::from(!machine.rx.is_empty()) << 4)
    }

    fn deadline(&self, _: &World) -> u64 {
        let tickers = ones(self.active()).map(|index| &self.tickers[index]);
        tickers
            .filter(|ticker| !ticker.blocked)
            .map(|ticker| ticker.due / CYCLE)
            .min()
            .unwrap_or(NEVER)
    }

    fn expire(&mut self, Context { world, .. }: &mut Context) {
        let mut flags_changed = false;
        for index in ones(self.active()) {
            if !self.tickers[index].blocked && self.tickers[index].due / CYCLE <= world.cycle {
                let flags = self.common.flags;
                self.step(index, world.wires.inputs());
                flags_changed |= self.common.flags != flags;
            }
        }
        if flags_changed {
            self.wake(world.cycle);
        }
    }

    fn drive(&self) -> Drive {
        self.common.pins
    }

    fn sense(&mut self, changed: u32, context: &mut Context) {
        for (ticker, machine) in self.tickers.iter_mut().zip(&self.machines) {
            if ticker.blocked
                && machine.pins_read_by(machine.next_instruction(&self.common)) & changed != 0
            {
                ticker.resume(context.world.cycle);
            }
        }
    }
}
