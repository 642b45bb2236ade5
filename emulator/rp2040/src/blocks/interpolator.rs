//! One of a core's two interpolators (2.3.1.6). Offsets are from its `ACCUM0`.

use crate::registers::{Field, field, when};

const ACCUM0: u32 = 0x00;
const ACCUM1: u32 = 0x04;
const BASE0: u32 = 0x08;
const BASE2: u32 = 0x10;
const POP_LANE0: u32 = 0x14;
const POP_FULL: u32 = 0x1C;
const PEEK_LANE0: u32 = 0x20;
const PEEK_FULL: u32 = 0x28;
const CTRL_LANE0: u32 = 0x2C;
const CTRL_LANE1: u32 = 0x30;
const ACCUM0_ADD: u32 = 0x34;
const ACCUM1_ADD: u32 = 0x38;
const BASE_1AND0: u32 = 0x3C;
pub(super) const SIZE: u32 = 0x40;

const SHIFT: Field = field(4, 0);
const MASK_LSB: Field = field(9, 5);
const MASK_MSB: Field = field(14, 10);
const SIGNED: u32 = 1 << 15;
const CROSS_INPUT: u32 = 1 << 16;
const CROSS_RESULT: u32 = 1 << 17;
const ADD_RAW: u32 = 1 << 18;
const FORCE_MSB: Field = field(20, 19);
const FORCED_BITS: Field = field(29, 28);
const LANE_SETTINGS: u32 = 0x1F_FFFF;
pub(super) const BLEND: u32 = 1 << 21;
pub(super) const CLAMP: u32 = 1 << 22;
const OVERF0: u32 = 1 << 23;
const OVERF1: u32 = 1 << 24;
const OVERF: u32 = 1 << 25;

#[derive(Clone, Default, Hash)]
pub(super) struct Interpolator {
    /// `BLEND` or `CLAMP`: each interpolator has one of them.
    special_mode: u32,
    accumulators: [u32; 2],
    bases: [u32; 3],
    controls: [u32; 2],
}

impl Interpolator {
    pub fn new(special_mode: u32) -> Self {
        Self {
            special_mode,
            ..Self::default()
        }
    }

    pub fn pops(offset: u32) -> bool {
        (POP_LANE0..=POP_FULL).contains(&offset)
    }

    fn is(&self, lane: usize, setting: u32) -> bool {
        self.controls[lane] & setting != 0
    }

    fn input(&self, lane: usize) -> u32 {
        self.accumulators[lane ^ usize::from(self.is(lane, CROSS_INPUT))]
    }

    fn shifted(&self, lane: usize) -> u32 {
        self.input(lane) >> SHIFT.of(self.controls[lane])
    }

    fn above_mask(&self, lane: usize) -> u32 {
        !1 << MASK_MSB.of(self.controls[lane])
    }

    fn masked(&self, lane: usize) -> u32 {
        let control = self.controls[lane];
        let value = self.shifted(lane) & !self.above_mask(lane) & u32::MAX << MASK_LSB.of(control);
        let negative = self.is(lane, SIGNED) && value >> MASK_MSB.of(control) != 0;
        value | when(negative, self.above_mask(lane))
    }

    fn widened(&self, lane: usize, value: u32) -> i64 {
        if self.is(lane, SIGNED) {
            (value as i32).into()
        } else {
            value.into()
        }
    }

    /// Lane 0, lane 1 and the full result.
    fn results(&self) -> [u32; 3] {
        let masked = [self.masked(0), self.masked(1)];
        let sum = |lane: usize| {
            self.bases[lane].wrapping_add(if self.is(lane, ADD_RAW) {
                self.input(lane)
            } else {
                masked[lane]
            })
        };
        let partial = self.bases[2].wrapping_add(masked[0]);
        if self.is(0, BLEND) {
            let alpha = masked[1] & 0xFF;
            let (from, to) = (
                self.widened(1, self.bases[0]),
                self.widened(1, self.bases[1]),
            );
            return [
                alpha,
                (from + (((to - from) * i64::from(alpha)) >> 8)) as u32,
                partial,
            ];
        }
        let first = if self.is(0, CLAMP) {
            let [value, low, high] =
                [masked[0], self.bases[0], self.bases[1]].map(|n| self.widened(0, n));
            (if value < low { low } else { value.min(high) }) as u32
        } else {
            sum(0)
        };
        [first, sum(1), partial.wrapping_add(masked[1])]
    }

    fn result(&self, index: u32) -> u32 {
        let forced = self
            .controls
            .get(index as usize)
            .map_or(0, |&control| FORCE_MSB.of(control));
        self.results()[index as usize] | FORCED_BITS.with(forced)
    }

    pub fn peek(&self, offset: u32) -> u32 {
        let overflows = |lane| self.shifted(lane) & self.above_mask(lane) != 0;
        match offset {
            ACCUM0..=ACCUM1 => self.accumulators[offset as usize / 4],
            BASE0..=BASE2 => self.bases[(offset - BASE0) as usize / 4],
            POP_LANE0..=POP_FULL => self.result((offset - POP_LANE0) / 4),
            PEEK_LANE0..=PEEK_FULL => self.result((offset - PEEK_LANE0) / 4),
            CTRL_LANE0 => {
                self.controls[0]
                    | when(overflows(0), OVERF0 | OVERF)
                    | when(overflows(1), OVERF1 | OVERF)
            }
            CTRL_LANE1 => self.controls[1],
            ACCUM0_ADD => self.masked(0),
            ACCUM1_ADD => self.masked(1),
            _ => 0,
        }
    }

    pub fn pop(&mut self) {
        let results = self.results();
        self.accumulators =
            [0, 1].map(|lane| results[lane ^ usize::from(self.is(lane, CROSS_RESULT))]);
    }

    pub fn write(&mut self, offset: u32, value: u32) {
        match offset {
            ACCUM0..=ACCUM1 => self.accumulators[offset as usize / 4] = value,
            BASE0..=BASE2 => self.bases[(offset - BASE0) as usize / 4] = value,
            CTRL_LANE0 => self.controls[0] = value & (LANE_SETTINGS | self.special_mode),
            CTRL_LANE1 => self.controls[1] = value & LANE_SETTINGS,
            ACCUM0_ADD | ACCUM1_ADD => {
                let accumulator = &mut self.accumulators[(offset - ACCUM0_ADD) as usize / 4];
                *accumulator = accumulator.wrapping_add(value);
            }
            BASE_1AND0 => {
                for lane in 0..2 {
                    let half = (value >> (16 * lane)) as u16;
                    let signed = self.is(if self.is(0, BLEND) { 1 } else { lane }, SIGNED);
                    self.bases[lane] = if signed {
                        half as i16 as u32
                    } else {
                        half.into()
                    };
                }
            }
            _ => {}
        }
    }
}
