//! The condition flags, and the arithmetic that sets them.

use crate::isa::Condition;

/// N, Z, C and V, in a form that is cheap to set.
#[derive(Clone, Copy, Debug, Eq)]
pub(crate) struct Flags {
    /// The last result. Z is set if its low word is zero, and N if any bit from 31 up is set;
    /// bit 32 is there so that `MSR` can set both.
    pub result: u64,
    pub carry: bool,
    pub overflow: bool,
}

impl PartialEq for Flags {
    fn eq(&self, other: &Self) -> bool {
        self.apsr() == other.apsr()
    }
}

impl std::hash::Hash for Flags {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.apsr().hash(state);
    }
}

impl Flags {
    pub(crate) fn from_apsr(apsr: u32) -> Self {
        let [n, z, carry, overflow] = [31, 30, 29, 28].map(|bit| apsr >> bit & 1 != 0);
        Self {
            result: u64::from(n) << 32 | u64::from(!z),
            carry,
            overflow,
        }
    }

    pub(crate) fn apsr(&self) -> u32 {
        let bits = [self.negative(), self.zero(), self.carry, self.overflow];
        bits.into_iter()
            .fold(0, |apsr, bit| apsr << 1 | u32::from(bit))
            << 28
    }

    fn negative(&self) -> bool {
        self.result >> 31 != 0
    }

    fn zero(&self) -> bool {
        self.result as u32 == 0
    }

    #[inline(always)]
    pub(crate) fn satisfy(&self, condition: Condition) -> bool {
        match condition {
            Condition::Eq => self.zero(),
            Condition::Ne => !self.zero(),
            Condition::Cs => self.carry,
            Condition::Cc => !self.carry,
            Condition::Mi => self.negative(),
            Condition::Pl => !self.negative(),
            Condition::Vs => self.overflow,
            Condition::Vc => !self.overflow,
            Condition::Hi => self.carry && !self.zero(),
            Condition::Ls => !self.carry || self.zero(),
            Condition::Ge => self.negative() == self.overflow,
            Condition::Lt => self.negative() != self.overflow,
            Condition::Gt => !self.zero() && self.negative() == self.overflow,
            Condition::Le => self.zero() || self.negative() != self.overflow,
        }
    }

    /// Sets N and Z from a result, and passes it on.
    #[inline(always)]
    pub(crate) fn test(&mut self, result: u32) -> u32 {
        self.result = result.into();
        result
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, a: u32, b: u32) -> u32 {
        let (sum, carry) = a.overflowing_add(b);
        self.carry = carry;
        self.overflow = (a as i32).overflowing_add(b as i32).1;
        self.test(sum)
    }

    #[inline(always)]
    pub(crate) fn subtract(&mut self, a: u32, b: u32) -> u32 {
        self.carry = a >= b;
        self.overflow = (a as i32).overflowing_sub(b as i32).1;
        self.test(a.wrapping_sub(b))
    }

    #[inline(always)]
    pub(crate) fn add_with_carry(&mut self, a: u32, b: u32) -> u32 {
        let wide = u64::from(a) + u64::from(b) + u64::from(self.carry);
        let sum = wide as u32;
        self.carry = wide >> 32 != 0;
        self.overflow = ((a ^ sum) & (b ^ sum)) >> 31 != 0;
        self.test(sum)
    }

    #[inline(always)]
    pub(crate) fn shift_left(&mut self, value: u32, by: u8) -> u32 {
        let wide = u64::from(value) << by.min(33);
        if by != 0 {
            self.carry = wide >> 32 & 1 != 0;
        }
        self.test(wide as u32)
    }

    #[inline(always)]
    pub(crate) fn shift_right(&mut self, value: u32, by: u8) -> u32 {
        self.shift_extended_right(value.into(), by)
    }

    #[inline(always)]
    pub(crate) fn shift_right_signed(&mut self, value: u32, by: u8) -> u32 {
        self.shift_extended_right((value as i32).into(), by)
    }

    #[inline(always)]
    fn shift_extended_right(&mut self, value: i64, by: u8) -> u32 {
        let with_carry = (value << 1) >> by.min(33);
        if by != 0 {
            self.carry = with_carry & 1 != 0;
        }
        self.test((with_carry >> 1) as u32)
    }

    #[inline(always)]
    pub(crate) fn rotate_right(&mut self, value: u32, by: u8) -> u32 {
        let result = value.rotate_right(by.into());
        if by != 0 {
            self.carry = result >> 31 != 0;
        }
        self.test(result)
    }
}
