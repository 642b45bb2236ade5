//! The ADC and its temperature sensor (4.9). It is ideal: no noise and no conversion errors.

use std::collections::VecDeque;

use super::{Block, Reading};
use crate::registers::{Field, Registers, Write, field, registers, when};
use crate::time::{MICROSECOND, NEVER, Picos, span};
use crate::world::{Context, World};

registers! {
    CS = 0x00 => stored(0, 0x1F_700B);
    RESULT = 0x04 => LIVE;
    FCS = 0x08 => stored(0, 0x0F00_000F);
    FIFO = 0x0C => LIVE;
    DIV = 0x10 => stored(0, 0xFF_FFFF);
    INTR = 0x14 => LIVE;
    INTE = 0x18 => stored(0, 1);
    INTF = 0x1C => stored(0, 1);
    INTS = 0x20 => LIVE;
}

const EN: u32 = 1 << 0;
const TS_EN: u32 = 1 << 1;
const START_ONCE: u32 = 1 << 2;
const START_MANY: u32 = 1 << 3;
const READY: u32 = 1 << 8;
const AINSEL: Field = field(14, 12);
const RROBIN: Field = field(20, 16);

const SHIFT: u32 = 1 << 1;
const DREQ_EN: u32 = 1 << 3;
const EMPTY: u32 = 1 << 8;
const FULL: u32 = 1 << 9;
const UNDER: u32 = 1 << 10;
const OVER: u32 = 1 << 11;
const LEVEL: Field = field(19, 16);
const THRESH: Field = field(27, 24);

/// The datasheet's early editions say 4, but the chip has 8 (pico-feedback issue 357).
const FIFO_DEPTH: usize = 8;
const INPUTS: u32 = 5;
const SENSOR_INPUT: usize = 4;
/// One cycle of `clk_adc`, in the unit of `DIV`.
const CYCLE: u64 = 256;
const CONVERSION: u64 = 96 * CYCLE;
const STEPS: i64 = 4096;
const REFERENCE_MICROVOLTS: i64 = 3_300_000;
const SENSOR_MICROVOLTS_AT_27: i64 = 706_000;
const SENSOR_MICROVOLTS_PER_DEGREE: i64 = -1721;

#[derive(Clone, Hash)]
pub(crate) struct Adc {
    registers: Stored,
    result: u32,
    samples: VecDeque<u32>,
    fifo_errors: u32,
    /// When the conversion under way ends.
    converting: Option<Picos>,
    /// When free running starts the next one.
    next_start: Option<Picos>,
}

/// The time that many 256ths of a cycle of `clk_adc` after `now`.
fn after(now: Picos, cycles: u64, world: &World) -> Option<Picos> {
    span(cycles, world.rates.adc).map(|time| now + time.div_ceil(CYCLE))
}

impl Adc {
    pub fn new() -> Self {
        Self {
            registers: Registers::new(&LAYOUT),
            result: 0,
            samples: VecDeque::new(),
            fifo_errors: 0,
            converting: None,
            next_start: None,
        }
    }

    fn is_free_running(&self) -> bool {
        self.registers[CS] & (EN | START_MANY) == EN | START_MANY
    }

    /// When free running next starts a conversion, if its divider starts `now`.
    fn next_trigger(&self, now: Picos, world: &World) -> Option<Picos> {
        // A trigger that comes during a conversion is ignored.
        let interval = CONVERSION.next_multiple_of(u64::from(self.registers[DIV]) + CYCLE);
        after(now, interval, world).filter(|_| self.is_free_running())
    }

    fn start(&mut self, now: Picos, context: &mut Context) {
        if context.world.rates.adc == 0 {
            context.warn("the ADC cannot convert: clk_adc is stopped");
        }
        self.converting = after(now, CONVERSION, context.world);
        self.next_start = self.next_trigger(now, context.world);
    }

    fn microvolts(&self, world: &World) -> i64 {
        match AINSEL.of(self.registers[CS]) as usize {
            SENSOR_INPUT if self.registers.has(CS, TS_EN) => {
                let millidegrees = i64::from(world.millicelsius) - 27_000;
                SENSOR_MICROVOLTS_AT_27 + millidegrees * SENSOR_MICROVOLTS_PER_DEGREE / 1000
            }
            input => world
                .analog_microvolts
                .get(input)
                .copied()
                .unwrap_or(0)
                .into(),
        }
    }

    fn finish(&mut self, world: &World) {
        let steps =
            (self.microvolts(world) * STEPS + REFERENCE_MICROVOLTS / 2) / REFERENCE_MICROVOLTS;
        self.result = steps.clamp(0, STEPS - 1) as u32;
        if self.registers.has(FCS, EN) && self.samples.len() == FIFO_DEPTH {
            self.fifo_errors |= OVER;
        } else if self.registers.has(FCS, EN) {
            self.samples
                .push_back(self.result >> when(self.registers.has(FCS, SHIFT), 4));
        }
        let control = self.registers[CS];
        let mut following = (1..=INPUTS).map(|step| (AINSEL.of(control) + step) % INPUTS);
        if let Some(input) = following.find(|input| RROBIN.of(control) >> input & 1 != 0) {
            self.registers[CS] = control & !AINSEL.mask() | AINSEL.with(input);
        }
    }

    fn at_threshold(&self) -> bool {
        self.samples.len() as u32 >= THRESH.of(self.registers[FCS]).max(1)
    }
}

impl Block for Adc {
    fn registers(&self) -> &Registers {
        &self.registers
    }

    fn peek(&self, offset: u32, _: &World) -> u32 {
        let level = self.samples.len();
        match offset {
            CS => {
                self.registers[CS]
                    | when(
                        self.registers.has(CS, EN) && self.converting.is_none(),
                        READY,
                    )
            }
            RESULT => self.result,
            FCS => {
                let status = when(level == 0, EMPTY)
                    | when(level == FIFO_DEPTH, FULL)
                    | LEVEL.with(level as u32);
                self.registers[FCS] | status | self.fifo_errors
            }
            FIFO => self.samples.front().copied().unwrap_or(0),
            INTR => self.at_threshold().into(),
            INTS => self.interrupts(),
            _ => self.registers[offset],
        }
    }

    fn reading(&self, offset: u32) -> Reading {
        if offset == FIFO {
            Reading::Acting
        } else {
            Reading::Steady
        }
    }

    fn after_read(&mut self, _: u32, _: &mut Context) {
        self.fifo_errors |= when(self.samples.pop_front().is_none(), UNDER);
    }

    fn write(&mut self, offset: u32, write: Write, context: &mut Context) {
        self.registers.store(offset, write);
        match offset {
            CS if !self.registers.has(CS, EN) => (self.converting, self.next_start) = (None, None),
            CS if self.converting.is_none()
                && !self.is_free_running()
                && write.strobes(START_ONCE) =>
            {
                self.start(context.world.time(), context)
            }
            CS => self.adapt(context),
            DIV => self.next_start = self.next_trigger(context.world.time(), context.world),
            FCS => self.fifo_errors &= !write.bits,
            _ => {}
        }
    }

    fn interrupts(&self) -> u32 {
        u32::from(self.at_threshold()) & self.registers[INTE] | self.registers[INTF]
    }

    fn requests(&self) -> u32 {
        (self.registers.has(FCS, DREQ_EN) && self.at_threshold()).into()
    }

    fn deadline(&self, world: &World) -> u64 {
        world.cycle_at(self.converting.or(self.next_start).unwrap_or(NEVER))
    }

    fn expire(&mut self, context: &mut Context) {
        let now = context.world.time();
        if self.converting.take().is_some() {
            self.finish(context.world);
        }
        if let Some(start) = self.next_start.take_if(|start| *start <= now) {
            // However slow `clk_sys` is, only a few conversions fall within one of its cycles.
            self.start(start.max(now.saturating_sub(MICROSECOND)), context);
        }
    }

    fn adapt(&mut self, context: &mut Context) {
        if !self.is_free_running() {
            self.next_start = None;
        } else if self.next_start.is_none() {
            self.next_start = Some(self.converting.unwrap_or(context.world.time()));
        }
    }
}
