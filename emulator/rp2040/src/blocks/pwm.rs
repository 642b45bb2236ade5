//! The eight PWM slices (4.5).
//!
//! They can switch millions of times a second, so they are brought up to date only when something
//! looks, and schedule an edge only while something [listens](Pwm::next_change).

use super::{Block, Reading};
use crate::registers::{Field, Registers, Write, field, ones, registers, when};
use crate::time::NEVER;
use crate::wires::{ALL_PINS, Drive, Function};
use crate::world::{Context, World};

registers! {
    CH_CSR = 0x00 => stored(0, 0x3F).times(8, STRIDE);
    CH_DIV = 0x04 => stored(0x10, 0xFFF).times(8, STRIDE);
    CH_CTR = 0x08 => LIVE.times(8, STRIDE);
    CH_CC = 0x0C => stored(0, u32::MAX).times(8, STRIDE);
    CH_TOP = 0x10 => stored(0xFFFF, 0xFFFF).times(8, STRIDE);
    EN = 0xA0 => LIVE;
    INTR = 0xA4 => LIVE;
    INTE = 0xA8 => stored(0, 0xFF);
    INTF = 0xAC => stored(0, 0xFF);
    INTS = 0xB0 => LIVE;
}

const STRIDE: u32 = 0x14;
const SLICES: usize = 8;
const CSR_EN: u32 = 1 << 0;
const PH_CORRECT: u32 = 1 << 1;
const INVERT: Field = field(3, 2);
const DIVMODE: Field = field(5, 4);
const FREE_RUNNING: u32 = 0;
const WHILE_HIGH: u32 = 1;
const ON_RISE: u32 = 2;
const ON_FALL: u32 = 3;
const PH_RET: u32 = 1 << 6;
const PH_ADV: u32 = 1 << 7;
/// One cycle or edge, in the unit of `CH_DIV`.
const PULSE: u64 = 16;
/// Slice 0's channel A is on these two GPIOs, and each channel after it on the next two.
const FIRST_CHANNEL_PINS: u32 = 0x1_0001;

#[derive(Clone, Default, Hash)]
struct Slice {
    control: u32,
    divisor: u64,
    /// The compare and wrap values in force, and those that take over at the next wrap.
    compare: [u32; 2],
    top: u32,
    next: ([u32; 2], u32),
    /// Counts since the last wrap. In phase-correct mode they go on past `top`.
    phase: u32,
    /// Pulses that the divider has taken in since the last count.
    credit: u64,
    input: bool,
}

/// What a slice did while it was brought up to date.
#[derive(Default)]
struct Passage {
    wrapped: bool,
    changes: [u32; 2],
}

impl Slice {
    fn period(&self) -> u32 {
        (self.top + 1) << u32::from(self.control & PH_CORRECT != 0)
    }

    fn counter(&self) -> u32 {
        if self.phase <= self.top {
            self.phase
        } else {
            self.period() - 1 - self.phase
        }
    }

    fn outputs(&self) -> u32 {
        (u32::from(self.counter() < self.compare[0])
            | u32::from(self.counter() < self.compare[1]) << 1)
            ^ INVERT.of(self.control)
    }

    fn counts_cycles(&self) -> bool {
        let mode = DIVMODE.of(self.control);
        self.control & CSR_EN != 0 && (mode == FREE_RUNNING || mode == WHILE_HIGH && self.input)
    }

    fn counts_to_wrap(&self) -> u32 {
        self.period() - self.phase
    }

    fn counts_to_change(&self) -> u32 {
        let edges = self
            .compare
            .into_iter()
            .flat_map(|level| [level, (2 * self.top + 2).saturating_sub(level)]);
        edges
            .filter_map(|edge| edge.checked_sub(self.phase + 1))
            .fold(self.counts_to_wrap(), |soonest, gap| soonest.min(gap + 1))
    }

    fn cycles_for(&self, counts: u32) -> u64 {
        (u64::from(counts) * self.divisor)
            .saturating_sub(self.credit)
            .div_ceil(PULSE)
            .max(1)
    }

    fn take_pulses(&mut self, pulses: u64) -> Passage {
        self.credit += pulses * PULSE;
        let counts = self.credit / self.divisor;
        self.credit %= self.divisor;
        self.count(counts)
    }

    fn count(&mut self, mut counts: u64) -> Passage {
        let (mut passage, mut wraps) = (Passage::default(), 0);
        while counts > 0 {
            let (step, before) = (counts.min(self.counts_to_change().into()), self.outputs());
            counts -= step;
            self.phase += step as u32;
            if self.phase == self.period() {
                (self.phase, (self.compare, self.top), passage.wrapped) = (0, self.next, true);
                wraps += 1;
                // One whole period with the new values has shown all that further ones would.
                if wraps == 2 {
                    counts %= u64::from(self.period());
                }
            }
            ones(before ^ self.outputs()).for_each(|channel| passage.changes[channel] += 1);
        }
        passage
    }
}

#[derive(Clone, Hash)]
pub(crate) struct Pwm {
    registers: Stored,
    slices: [Slice; SLICES],
    enabled: u32,
    /// The cycle up to which running slices have counted.
    cycle: u64,
    raised: u32,
    wrapped: u32,
}

impl Pwm {
    pub fn new() -> Self {
        let mut pwm = Self {
            registers: Registers::new(&LAYOUT),
            slices: Default::default(),
            enabled: 0,
            cycle: 0,
            raised: 0,
            wrapped: 0,
        };
        (0..SLICES).for_each(|slice| pwm.configure(slice));
        pwm
    }

    pub fn is_running(&self) -> bool {
        self.enabled != 0
    }

    /// The slices that have wrapped since the last call: each is one DMA request.
    pub fn take_wraps(&mut self) -> u32 {
        std::mem::take(&mut self.wrapped)
    }

    /// Counts up to `cycle`, and returns the pins that have gone there and back on the way.
    /// Returns `None` if only the counters have moved.
    pub fn catch_up(&mut self, cycle: u64) -> Option<u32> {
        let elapsed = cycle - std::mem::replace(&mut self.cycle, cycle);
        let (mut pulsed, mut has_news) = (0, false);
        for index in ones(self.enabled) {
            if self.slices[index].counts_cycles() {
                let passage = self.slices[index].take_pulses(elapsed);
                self.note(index, &passage);
                has_news |= passage.wrapped || passage.changes != [0; 2];
                for (channel, changes) in passage.changes.into_iter().enumerate() {
                    pulsed |= when(changes >= 2, FIRST_CHANNEL_PINS << (2 * index + channel));
                }
            }
        }
        has_news.then_some(pulsed & ALL_PINS)
    }

    /// The next cycle at which one of `pins` may change, one of the `paced` slices wraps, or an
    /// interrupt is raised.
    pub fn next_change(&self, pins: u32, paced: u32) -> u64 {
        let cycles = |index: usize| {
            let slice = Some(&self.slices[index]).filter(|slice| slice.counts_cycles())?;
            if pins & (0b11 * FIRST_CHANNEL_PINS) << (2 * index) != 0 {
                return Some(slice.cycles_for(slice.counts_to_change()));
            }
            let awaited = (paced | self.registers[INTE] & !self.raised) >> index & 1 != 0;
            awaited.then(|| slice.cycles_for(slice.counts_to_wrap()))
        };
        ones(self.enabled)
            .filter_map(cycles)
            .min()
            .map_or(NEVER, |cycles| self.cycle + cycles)
    }

    fn note(&mut self, index: usize, passage: &Passage) {
        self.raised |= when(passage.wrapped, 1 << index);
        self.wrapped |= when(passage.wrapped, 1 << index);
    }

    fn configure(&mut self, index: usize) {
        let register = |offset| self.registers[offset + STRIDE * index as u32];
        let slice = &mut self.slices[index];
        slice.next = (
            [register(CH_CC) & 0xFFFF, register(CH_CC) >> 16],
            register(CH_TOP),
        );
        // A stopped slice takes new values at once.
        if slice.control & register(CH_CSR) & CSR_EN == 0 {
            (slice.compare, slice.top) = slice.next;
        }
        slice.control = register(CH_CSR);
        slice.divisor = u64::from(register(CH_DIV))
            + if u64::from(register(CH_DIV)) < PULSE {
                256 * PULSE
            } else {
                0
            };
        slice.credit = slice.credit.min(slice.divisor - 1);
        slice.phase = slice.phase.min(slice.period() - 1);
        self.enabled = self.enabled & !(1 << index) | (slice.control & CSR_EN) << index;
    }

    fn write_slice(&mut self, index: usize, register: u32, write: Write) {
        let slice = &mut self.slices[index];
        match register {
            CH_CTR => slice.phase = (write.over(slice.counter()) & 0xFFFF).min(slice.top),
            // Only a running counter can be moved by a count.
            CH_CSR if !self.registers.has(CH_CSR + index as u32 * STRIDE, CSR_EN) => {}
            CH_CSR if write.strobes(PH_RET) => {
                slice.phase = slice.phase.checked_sub(1).unwrap_or(slice.period() - 1)
            }
            CH_CSR if write.strobes(PH_ADV) => {
                let passage = slice.count(1);
                self.note(index, &passage);
            }
            _ => {}
        }
        self.configure(index);
    }
}

impl Block for Pwm {
    fn registers(&self) -> &Registers {
        &self.registers
    }

    fn peek(&self, offset: u32, _: &World) -> u32 {
        match offset {
            ..EN if offset % STRIDE == CH_CTR => self.slices[(offset / STRIDE) as usize].counter(),
            EN => self.enabled,
            INTR => self.raised,
            INTS => self.raised & self.registers[INTE] | self.registers[INTF],
            _ => self.registers[offset],
        }
    }

    fn reading(&self, _: u32) -> Reading {
        Reading::Moving
    }

    fn write(&mut self, offset: u32, write: Write, context: &mut Context) {
        self.cycle = context.world.cycle;
        self.registers.store(offset, write);
        match offset {
            ..EN => self.write_slice((offset / STRIDE) as usize, offset % STRIDE, write),
            EN => {
                let enabled = write.over(self.enabled);
                for index in 0..SLICES {
                    let control = &mut self.registers[CH_CSR + STRIDE * index as u32];
                    *control = *control & !CSR_EN | enabled >> index & CSR_EN;
                    self.configure(index);
                }
            }
            INTR => self.raised &= !write.bits,
            _ => {}
        }
        self.adapt(context);
    }

    fn interrupts(&self) -> u32 {
        (self.raised & self.registers[INTE] | self.registers[INTF] != 0).into()
    }

    fn drive(&self) -> Drive {
        let mut drive = Drive::default();
        for (index, slice) in self.slices.iter().enumerate() {
            let channels = if DIVMODE.of(slice.control) == FREE_RUNNING {
                0b11
            } else {
                0b01
            };
            drive.levels |= (slice.outputs() * FIRST_CHANNEL_PINS) << (2 * index);
            drive.enabled |= (channels * FIRST_CHANNEL_PINS) << (2 * index);
        }
        drive
    }

    fn sense(&mut self, _: u32, context: &mut Context) {
        self.adapt(context);
    }

    fn adapt(&mut self, context: &mut Context) {
        for index in 0..SLICES {
            let slice = &mut self.slices[index];
            let pins = FIRST_CHANNEL_PINS << (2 * index + 1);
            let input = DIVMODE.of(slice.control) != FREE_RUNNING
                && context.world.wires.input(Function::Pwm, pins) == Some(true);
            let counted = if input { ON_RISE } else { ON_FALL };
            let edge = std::mem::replace(&mut slice.input, input) != input;
            if edge && slice.control & CSR_EN != 0 && DIVMODE.of(slice.control) == counted {
                let passage = slice.take_pulses(1);
                self.note(index, &passage);
            }
        }
    }
}
