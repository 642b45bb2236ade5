//! The scientific functions, as range reduction and a series. `libm`'s would not fit in the ROM.

use core::f64::consts::{FRAC_2_PI, FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, PI, SQRT_2};

use super::fixed::{FRACTION_BITS, floor_signed, scale, split};

/// Constants as sums whose first terms are short enough to multiply exactly.
const QUARTER_TURN: [f64; 3] = [
    1.570_796_326_734_125_6,
    6.077_100_506_303_966e-11,
    2.022_266_248_795_950_6e-21,
];
const LOG_OF_TWO: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
/// Beyond this, `exp` is zero or infinite.
const EXP_RANGE: f64 = 750.0;

/// The nearest whole number of times that a constant goes into `x`, and what is left.
fn reduce(x: f64, reciprocal: f64, constant: &[f64]) -> (i32, f64) {
    let times = floor_signed(x * reciprocal + 0.5, 0) as i32;
    (
        times,
        constant
            .iter()
            .fold(x, |left, part| left - f64::from(times) * part),
    )
}

/// `1 + x / divisor(1) * (1 + x / divisor(2) * (...))`.
fn nested(x: f64, terms: i32, divisor: &dyn Fn(i32) -> i32) -> f64 {
    (1..=terms).rev().fold(1.0, |inner, term| {
        1.0 + x * inner / f64::from(divisor(term))
    })
}

/// `x + x * ratio / 3 + x * ratio^2 / 5 + ...`: `atanh` or `atan`, for a ratio of plus or minus `x^2`.
fn odd_series(x: f64, ratio: f64, terms: i32) -> f64 {
    x + x
        * (1..=terms).rev().fold(0.0, |inner, term| {
            ratio * (1.0 / f64::from(2 * term + 1) + inner)
        })
}

/// The sine of `x` plus some quarter turns.
pub fn sine(x: f64, quarter_turns: i32) -> f64 {
    let (quadrant, angle) = reduce(x, FRAC_2_PI, &QUARTER_TURN);
    let quadrant = quadrant.wrapping_add(quarter_turns);
    let step = if quadrant & 1 == 0 { 1 } else { -1 };
    let series = nested(-angle * angle, 9, &|term| 2 * term * (2 * term + step));
    let value = if quadrant & 1 == 0 {
        angle * series
    } else {
        series
    };
    if quadrant & 2 == 0 { value } else { -value }
}

pub fn exp(x: f64) -> f64 {
    let (power, rest) = reduce(x.clamp(-EXP_RANGE, EXP_RANGE), LOG2_E, &LOG_OF_TWO);
    scale(nested(rest, 14, &|term| term), power)
}

pub fn ln(x: f64) -> f64 {
    if x <= 0.0 {
        return f64::NEG_INFINITY;
    }
    if x == f64::INFINITY {
        return x;
    }
    let power = split(x / SQRT_2).1 + 1;
    let near_one = scale(x, -power);
    let ratio = (near_one - 1.0) / (near_one + 1.0);
    f64::from(power) * LN_2 + 2.0 * odd_series(ratio, ratio * ratio, 11)
}

pub fn atan2(y: f64, x: f64) -> f64 {
    let (rise, run) = (y.abs(), x.abs());
    let steep = rise > run;
    let slope = match (rise == run, steep) {
        (true, _) => f64::from(i32::from(rise != 0.0)),
        (_, true) => run / rise,
        (_, false) => rise / run,
    };
    let (base, rest) = if slope > SQRT_2 - 1.0 {
        (FRAC_PI_4, (slope - 1.0) / (slope + 1.0))
    } else {
        (0.0, slope)
    };
    let angle = base + odd_series(rest, -rest * rest, 21);
    let angle = if steep { FRAC_PI_2 - angle } else { angle };
    (if x.is_sign_negative() {
        PI - angle
    } else {
        angle
    })
    .copysign(y)
}

/// Correctly rounded, a bit at a time. A negative number gives minus infinity.
pub fn sqrt(x: f64) -> f64 {
    if x < 0.0 {
        return f64::NEG_INFINITY;
    }
    if x == 0.0 || x == f64::INFINITY {
        return x;
    }
    let (significand, exponent) = split(x);
    let (mut left, mut root) = (significand << (exponent & 1) << 1, 0u64);
    for bit in (0..=FRACTION_BITS + 1).rev().map(|place| 1 << place) {
        if let Some(less) = left.checked_sub(2 * root + bit) {
            (left, root) = (less, root + bit);
        }
        left <<= 1;
    }
    // A root never lies exactly between two doubles, so its one extra bit decides.
    scale(root.div_ceil(2) as f64, (exponent >> 1) - FRACTION_BITS)
}
