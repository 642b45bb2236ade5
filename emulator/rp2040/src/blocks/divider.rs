//! A core's integer divider (2.3.1.5). Its results are ready at once.

use crate::registers::when;

const READY: u32 = 1 << 0;
const DIRTY: u32 = 1 << 1;

#[derive(Clone, Default, Hash)]
pub(super) struct Divider {
    pub dividend: u32,
    pub divisor: u32,
    pub quotient: u32,
    pub remainder: u32,
    pub dirty: bool,
}

impl Divider {
    pub fn status(&self) -> u32 {
        READY | when(self.dirty, DIRTY)
    }

    /// Dividing by zero gives a magnitude of all ones, and leaves the dividend as remainder.
    pub fn divide(&mut self, signed: bool) {
        let (dividend, divisor) = (self.dividend as i32, self.divisor as i32);
        (self.quotient, self.remainder) = match (signed, divisor) {
            (true, 0) if dividend < 0 => (1, self.dividend),
            (_, 0) => (u32::MAX, self.dividend),
            (true, _) => (
                dividend.wrapping_div(divisor) as u32,
                dividend.wrapping_rem(divisor) as u32,
            ),
            (false, _) => (self.dividend / self.divisor, self.dividend % self.divisor),
        };
    }
}
