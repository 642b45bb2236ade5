//! The words that only compute, with their meanings.

/// How many items each takes, and which of those it gives.
pub const SHUFFLES: &[(&str, usize, &[usize])] = &[
    ("dup", 1, &[0, 0]),
    ("drop", 1, &[]),
    ("swap", 2, &[1, 0]),
    ("over", 2, &[0, 1, 0]),
    ("nip", 2, &[1]),
    ("tuck", 2, &[1, 0, 1]),
    ("rot", 3, &[1, 2, 0]),
    ("-rot", 3, &[2, 0, 1]),
    ("2dup", 2, &[0, 1, 0, 1]),
    ("2drop", 2, &[]),
    ("2swap", 4, &[2, 3, 0, 1]),
    ("2over", 4, &[0, 1, 2, 3, 0, 1]),
    ("2rot", 6, &[2, 3, 4, 5, 0, 1]),
    ("2nip", 4, &[2, 3]),
    ("2tuck", 4, &[2, 3, 0, 1, 2, 3]),
    ("3dup", 3, &[0, 1, 2, 0, 1, 2]),
];

type Unary = fn(i32) -> i32;
type Binary = fn(i32, i32) -> i32;

pub const UNARY: &[(&str, Unary)] = &[
    ("negate", i32::wrapping_neg),
    ("abs", i32::wrapping_abs),
    ("invert", |a| !a),
    ("1+", |a| a.wrapping_add(1)),
    ("1-", |a| a.wrapping_sub(1)),
    ("2*", |a| a << 1),
    ("2/", |a| a >> 1),
    ("cells", |a| a << 2),
    ("0=", |a| flag(a == 0)),
    ("0<>", |a| flag(a != 0)),
    ("0<", |a| flag(a < 0)),
    ("0>", |a| flag(a > 0)),
];

pub const BINARY: &[(&str, Binary)] = &[
    ("+", i32::wrapping_add),
    ("-", i32::wrapping_sub),
    ("*", i32::wrapping_mul),
    ("and", |a, b| a & b),
    ("or", |a, b| a | b),
    ("xor", |a, b| a ^ b),
    ("bic", |a, b| a & !b),
    ("min", i32::min),
    ("max", i32::max),
    ("=", |a, b| flag(a == b)),
    ("<>", |a, b| flag(a != b)),
    ("<", |a, b| flag(a < b)),
    (">", |a, b| flag(a > b)),
    ("<=", |a, b| flag(a <= b)),
    (">=", |a, b| flag(a >= b)),
    ("u<", |a, b| flag((a as u32) < b as u32)),
    ("u>", |a, b| flag(a as u32 > b as u32)),
    ("/", i32::wrapping_div),
    ("mod", i32::wrapping_rem),
    ("u/", |a, b| (a as u32 / b as u32) as i32),
    ("lshift", |a, b| a << b),
    ("rshift", |a, b| (a as u32 >> b) as i32),
    ("arshift", |a, b| a >> b),
];

fn flag(condition: bool) -> i32 {
    -i32::from(condition)
}
