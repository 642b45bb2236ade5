//! The floating-point library (2.8.3.2), under the names that `tables.s` lists.
//!
//! As the datasheet says, NaNs count as infinities and denormals as zero, both coming in and going
//! out; arithmetic rounds to nearest, and conversion to an integer rounds down and saturates.

mod fixed;
mod functions;

trait Plain {
    /// With a NaN made an infinity, and a denormal zero.
    fn plain(self) -> Self;
}

macro_rules! plain {
    ($($float:ty),*) => {$(
        impl Plain for $float {
            #[inline(never)]
            fn plain(self) -> Self {
                let exponent = self.to_bits() & <$float>::INFINITY.to_bits();
                let special = exponent == 0 || exponent == <$float>::INFINITY.to_bits();
                if special { <$float>::from_bits(exponent).copysign(self) } else { self }
            }
        }
    )*};
}
plain!(f32, f64);

macro_rules! export {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty = $body:expr;)*) => {$(
        #[unsafe(no_mangle)]
        #[inline(never)]
        extern "C" fn $name($($argument: $type),*) -> $result {
            $body
        }
    )*};
}

export! {
    f32_add(a: f32, b: f32) -> f32 = (a.plain() + b.plain()).plain();
    f32_sub(a: f32, b: f32) -> f32 = f32_add(a, -b);
    f32_mul(a: f32, b: f32) -> f32 = (a.plain() * b.plain()).plain();
    f32_div(a: f32, b: f32) -> f32 = (a.plain() / b.plain()).plain();
    f32_order(a: f32, b: f32) -> i32 = f64_order(f32_to_f64(a), f32_to_f64(b));
    f32_sqrt(x: f32) -> f32 = f64_to_f32(f64_sqrt(f32_to_f64(x)));
    f32_cos(x: f32) -> f32 = f64_to_f32(f64_cos(f32_to_f64(x)));
    // The sine in r0, and the cosine in r1.
    f32_sin_cos(x: f32) -> u64 =
        u64::from(f64_to_f32(f64_sin(f32_to_f64(x))).to_bits()) | u64::from(f32_cos(x).to_bits()) << 32;
    f32_tan(x: f32) -> f32 = f64_to_f32(f64_tan(f32_to_f64(x)));
    f32_exp(x: f32) -> f32 = f64_to_f32(f64_exp(f32_to_f64(x)));
    f32_ln(x: f32) -> f32 = f64_to_f32(f64_ln(f32_to_f64(x)));
    f32_atan2(y: f32, x: f32) -> f32 = f64_to_f32(f64_atan2(f32_to_f64(y), f32_to_f64(x)));

    f64_add(a: f64, b: f64) -> f64 = (a.plain() + b.plain()).plain();
    f64_sub(a: f64, b: f64) -> f64 = f64_add(a, -b);
    f64_mul(a: f64, b: f64) -> f64 = (a.plain() * b.plain()).plain();
    f64_div(a: f64, b: f64) -> f64 = (a.plain() / b.plain()).plain();
    f64_order(a: f64, b: f64) -> i32 = i32::from(a.plain() > b.plain()) - i32::from(a.plain() < b.plain());
    f64_sqrt(x: f64) -> f64 = functions::sqrt(x.plain());
    f64_sin(x: f64) -> f64 = functions::sine(x.plain(), 0).plain();
    f64_cos(x: f64) -> f64 = functions::sine(x.plain(), 1).plain();
    f64_tan(x: f64) -> f64 = f64_div(f64_sin(x), f64_cos(x));
    f64_exp(x: f64) -> f64 = functions::exp(x.plain());
    f64_ln(x: f64) -> f64 = functions::ln(x.plain());
    f64_atan2(y: f64, x: f64) -> f64 = functions::atan2(y.plain(), x.plain()).plain();

    f32_to_f64(x: f32) -> f64 = x.plain().into();
    f64_to_f32(x: f64) -> f32 = (x.plain() as f32).plain();

    f64_to_fix64(x: f64, point: i32) -> i64 = fixed::floor_signed(x.plain(), point);
    f64_to_ufix64(x: f64, point: i32) -> u64 = fixed::floor_unsigned(x.plain(), point);
    f64_to_fix32(x: f64, point: i32) -> i32 = f64_to_fix64(x, point).clamp(i32::MIN.into(), i32::MAX.into()) as i32;
    f64_to_ufix32(x: f64, point: i32) -> u32 = f64_to_ufix64(x, point).min(u32::MAX.into()) as u32;
    f64_to_i64(x: f64) -> i64 = f64_to_fix64(x, 0);
    f64_to_u64(x: f64) -> u64 = f64_to_ufix64(x, 0);
    f64_to_i32(x: f64) -> i32 = f64_to_fix32(x, 0);
    f64_to_u32(x: f64) -> u32 = f64_to_ufix32(x, 0);
    f32_to_fix64(x: f32, point: i32) -> i64 = f64_to_fix64(f32_to_f64(x), point);
    f32_to_ufix64(x: f32, point: i32) -> u64 = f64_to_ufix64(f32_to_f64(x), point);
    f32_to_fix32(x: f32, point: i32) -> i32 = f64_to_fix32(f32_to_f64(x), point);
    f32_to_ufix32(x: f32, point: i32) -> u32 = f64_to_ufix32(f32_to_f64(x), point);
    f32_to_i64(x: f32) -> i64 = f32_to_fix64(x, 0);
    f32_to_u64(x: f32) -> u64 = f32_to_ufix64(x, 0);
    f32_to_i32(x: f32) -> i32 = f32_to_fix32(x, 0);
    f32_to_u32(x: f32) -> u32 = f32_to_ufix32(x, 0);

    ufix64_to_f64(n: u64, point: i32) -> f64 = fixed::scale(n as f64, point.saturating_neg());
    fix64_to_f64(n: i64, point: i32) -> f64 = fixed::with_sign_of(n, ufix64_to_f64(n.unsigned_abs(), point));
    ufix32_to_f64(n: u32, point: i32) -> f64 = ufix64_to_f64(n.into(), point);
    fix32_to_f64(n: i32, point: i32) -> f64 = fix64_to_f64(n.into(), point);
    u64_to_f64(n: u64) -> f64 = ufix64_to_f64(n, 0);
    i64_to_f64(n: i64) -> f64 = fix64_to_f64(n, 0);
    u32_to_f64(n: u32) -> f64 = ufix32_to_f64(n, 0);
    i32_to_f64(n: i32) -> f64 = fix32_to_f64(n, 0);
    ufix64_to_f32(n: u64, point: i32) -> f32 = f64_to_f32(ufix64_to_f64(fixed::for_one_rounding(n), point));
    fix64_to_f32(n: i64, point: i32) -> f32 = fixed::with_sign_of(n, ufix64_to_f32(n.unsigned_abs(), point));
    ufix32_to_f32(n: u32, point: i32) -> f32 = ufix64_to_f32(n.into(), point);
    fix32_to_f32(n: i32, point: i32) -> f32 = fix64_to_f32(n.into(), point);
    u64_to_f32(n: u64) -> f32 = ufix64_to_f32(n, 0);
    i64_to_f32(n: i64) -> f32 = fix64_to_f32(n, 0);
    u32_to_f32(n: u32) -> f32 = ufix32_to_f32(n, 0);
    i32_to_f32(n: i32) -> f32 = fix32_to_f32(n, 0);
}
