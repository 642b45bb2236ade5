//! The two PLLs (2.18). They lock at once.

use super::Block;
use crate::registers::{Field, Registers, Write, field, registers, when};
use crate::world::{Context, World};

registers! {
    CS = 0x0 => stored(1, 0x13F);
    pub(crate) PWR = 0x4 => stored(0x2D, 0x2D);
    pub(crate) FBDIV_INT = 0x8 => stored(0, 0xFFF);
    pub(crate) PRIM = 0xC => stored(0x7_7000, 0x7_7000);
}

const LOCK: u32 = 1 << 31;
const BYPASS: u32 = 1 << 8;
const REFDIV: Field = field(5, 0);
const VCOPD: u32 = 1 << 5;
const POSTDIVPD: u32 = 1 << 3;
const PD: u32 = 1 << 0;
pub(crate) const POSTDIV1: Field = field(18, 16);
pub(crate) const POSTDIV2: Field = field(14, 12);
pub(crate) const LARGEST_FEEDBACK: u32 = 320;
const FEEDBACK_RANGE: std::ops::RangeInclusive<u32> = 16..=LARGEST_FEEDBACK;
/// The widest range that any edition of the datasheet allows.
const VCO_RANGE: std::ops::RangeInclusive<u32> = 400_000_000..=1_600_000_000;

#[derive(Clone, Hash)]
pub(crate) struct Pll(Stored);

impl Pll {
    pub fn new() -> Self {
        Self(Registers::new(&LAYOUT))
    }

    fn reference_hz(&self, crystal_hz: u32) -> u32 {
        crystal_hz / REFDIV.of(self.0[CS]).max(1)
    }

    fn vco_hz(&self, crystal_hz: u32) -> u32 {
        let running = !self.0.has(PWR, PD | VCOPD) && FEEDBACK_RANGE.contains(&self.0[FBDIV_INT]);
        when(
            running,
            self.reference_hz(crystal_hz)
                .saturating_mul(self.0[FBDIV_INT]),
        )
    }

    pub fn hz(&self, crystal_hz: u32) -> u32 {
        if self.0.has(CS, BYPASS) {
            return self.reference_hz(crystal_hz);
        }
        let divisor = POSTDIV1.of(self.0[PRIM]).max(1) * POSTDIV2.of(self.0[PRIM]).max(1);
        when(
            !self.0.has(PWR, POSTDIVPD),
            self.vco_hz(crystal_hz) / divisor,
        )
    }
}

impl Block for Pll {
    fn registers(&self) -> &Registers {
        &self.0
    }

    fn peek(&self, offset: u32, world: &World) -> u32 {
        self.0[offset] | when(offset == CS && self.vco_hz(world.rates.crystal) != 0, LOCK)
    }

    fn write(&mut self, offset: u32, write: Write, context: &mut Context) {
        self.0.store(offset, write);
        let hz = self.vco_hz(context.world.rates.crystal);
        if offset == PWR && hz != 0 && !VCO_RANGE.contains(&hz) {
            context.warn(&format!(
                "a PLL's VCO is set to {} MHz, at which a real one may not lock",
                hz / 1_000_000
            ));
        }
    }
}
