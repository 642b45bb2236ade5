//! Taking doubles apart, and converting between them and fixed point.

pub const FRACTION_BITS: i32 = 52;
const BIAS: i32 = 1023;
const LARGEST_BIASED: i32 = 0x7FF;
const HIDDEN_BIT: u64 = 1 << FRACTION_BITS;

/// The integer significand of a normal number, and the power of two of its leading bit.
pub fn split(x: f64) -> (u64, i32) {
    let bits = x.abs().to_bits();
    (
        bits % HIDDEN_BIT + HIDDEN_BIT,
        (bits >> FRACTION_BITS) as i32 - BIAS,
    )
}

/// A zero or finite `x`, times two to the `power`.
pub fn scale(x: f64, power: i32) -> f64 {
    let (significand, exponent) = split(x);
    let bits = match (exponent + BIAS).saturating_add(power) {
        _ if exponent == -BIAS => 0,
        ..=0 => 0,
        LARGEST_BIASED.. => f64::INFINITY.to_bits(),
        biased => (biased as u64) << FRACTION_BITS | (significand % HIDDEN_BIT),
    };
    f64::from_bits(bits).copysign(x)
}

/// The whole part of the magnitude with `point` fraction bits, saturated, and whether that is exact.
fn magnitude(x: f64, point: i32) -> (u64, bool) {
    let (significand, exponent) = split(x);
    match exponent.saturating_add(point) {
        _ if exponent == -BIAS => (0, true),
        _ if exponent > BIAS => (u64::MAX, true),
        ..0 => (0, false),
        64.. => (u64::MAX, true),
        top @ FRACTION_BITS.. => (significand << (top - FRACTION_BITS), true),
        top => (
            significand >> (FRACTION_BITS - top),
            significand << (64 - FRACTION_BITS + top) == 0,
        ),
    }
}

pub fn floor_unsigned(x: f64, point: i32) -> u64 {
    if x.is_sign_negative() {
        0
    } else {
        magnitude(x, point).0
    }
}

pub fn floor_signed(x: f64, point: i32) -> i64 {
    let (whole, exact) = magnitude(x, point);
    if x.is_sign_negative() {
        0i64.saturating_sub_unsigned(whole + u64::from(!exact))
    } else {
        0i64.saturating_add_unsigned(whole)
    }
}

pub fn with_sign_of<F: core::ops::Neg<Output = F>>(n: i64, magnitude: F) -> F {
    if n < 0 { -magnitude } else { magnitude }
}

/// Folds the bits that a double cannot hold into one that it can, so that going on from that
/// double to a single rounds only once.
pub fn for_one_rounding(n: u64) -> u64 {
    const LOST: u64 = (1 << (63 - FRACTION_BITS)) - 1;
    if n >= 2 * HIDDEN_BIT && n & LOST != 0 {
        n & !LOST | (LOST + 1)
    } else {
        n
    }
}
