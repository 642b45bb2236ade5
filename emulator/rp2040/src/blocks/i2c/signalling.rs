//! An I2C master's waveform: starts, stops and bits as timed moves of its two open-drain lines.

use std::collections::VecDeque;

use crate::time::Picos;

#[derive(Clone, Copy, Hash)]
enum Move {
    /// Sets SDA while the clock is low.
    Data(bool),
    /// Moves SDA while the clock is high: a start or a stop.
    Condition(bool),
    ReleaseClock,
    /// Samples SDA too.
    PullClock,
}

/// How long SCL stays at each level.
#[derive(Clone, Copy, Hash)]
pub(super) struct Pace {
    pub high: Picos,
    pub low: Picos,
}

pub(super) enum Progress {
    Wait(Picos),
    /// Something else holds SCL low.
    Stretched,
    Finished,
}

#[derive(Clone, Default, Hash)]
pub(super) struct Signaller {
    moves: VecDeque<Move>,
    /// It has released SCL, and found it still low.
    stretched: bool,
    pub pulls_scl: bool,
    pub pulls_sda: bool,
    /// The bits seen on SDA, the latest lowest.
    pub sampled: u32,
}

impl Signaller {
    /// A start, or a repeated start if the bus is already held.
    pub fn start(&mut self) {
        if self.pulls_scl || !self.moves.is_empty() {
            self.moves.extend([Move::Data(true), Move::ReleaseClock]);
        }
        self.moves.extend([Move::Condition(false), Move::PullClock]);
    }

    pub fn stop(&mut self) {
        self.moves
            .extend([Move::Data(false), Move::ReleaseClock, Move::Condition(true)]);
    }

    /// Clocks out the low `count` bits. Ones leave SDA to the target.
    pub fn bits(&mut self, value: u32, count: u32) {
        for bit in (0..count).rev() {
            self.moves.extend([
                Move::Data(value >> bit & 1 != 0),
                Move::ReleaseClock,
                Move::PullClock,
            ]);
        }
    }

    /// A byte, and the clock for its acknowledgement.
    pub fn byte(&mut self, byte: u32) {
        self.bits(byte << 1 | 1, 9);
    }

    pub fn acknowledged(&self) -> bool {
        self.sampled & 1 == 0
    }

    pub fn step(&mut self, scl: bool, sda: bool, pace: Pace) -> Progress {
        if !self.moves.is_empty() && !self.pulls_scl && !scl {
            self.stretched = true;
            return Progress::Stretched;
        }
        if std::mem::take(&mut self.stretched) {
            return Progress::Wait(pace.high);
        }
        let Some(next) = self.moves.pop_front() else {
            return Progress::Finished;
        };
        match next {
            Move::Data(level) | Move::Condition(level) => self.pulls_sda = !level,
            Move::ReleaseClock => self.pulls_scl = false,
            Move::PullClock => {
                (self.pulls_scl, self.sampled) = (true, self.sampled << 1 | u32::from(sda))
            }
        }
        Progress::Wait(match next {
            Move::Data(_) | Move::PullClock => pace.low.div_ceil(2),
            Move::Condition(_) | Move::ReleaseClock => pace.high,
        })
    }
}
