use super::arithmetic::SUBTRACT;
use super::prelude::*;
use crate::ir::Comparison::*;
use crate::ir::Op::Compare;

pub const SET: WordSet = WordSet {
    title: "Comparison",
    wordlist: FORTH,
    words: &[
        Word::inline("true ( -- -1 ) All bits set.", &[Literal(u32::MAX)]),
        Word::inline("false ( -- 0 ) No bit set.", &[Literal(0)]),
        Word::inline("= ( a b -- flag ) Equal.", &[Compare(Equal)]),
        Word::inline("<> ( a b -- flag ) Not equal.", &[Compare(NotEqual)]),
        Word::inline("< ( a b -- flag ) Less.", &[Compare(Less)]),
        Word::inline("> ( a b -- flag ) Greater.", &[Compare(Greater)]),
        Word::inline("<= ( a b -- flag ) Less or equal.", &[Compare(LessOrEqual)]),
        Word::inline(
            ">= ( a b -- flag ) Greater or equal.",
            &[Compare(GreaterOrEqual)],
        ),
        Word::inline("u< ( a b -- flag ) Less, unsigned.", &[Compare(Below)]),
        Word::inline("u> ( a b -- flag ) Greater, unsigned.", &[Compare(Above)]),
        Word::inline(
            "u<= ( a b -- flag ) Less or equal, unsigned.",
            &[Compare(BelowOrEqual)],
        ),
        Word::inline(
            "u>= ( a b -- flag ) Greater or equal, unsigned.",
            &[Compare(AboveOrEqual)],
        ),
        Word::inline("0= ( x -- flag ) Zero.", &[Op::IsZero]),
        Word::inline(
            "0<> ( x -- flag ) Not zero.",
            &[Literal(0), Compare(NotEqual)],
        ),
        Word::inline("0< ( n -- flag ) Negative.", &[Literal(0), Compare(Less)]),
        Word::inline(
            "0> ( n -- flag ) Positive.",
            &[Literal(0), Compare(Greater)],
        ),
        Word::inline(
            "0<= ( n -- flag ) Not positive.",
            &[Literal(0), Compare(LessOrEqual)],
        ),
        Word::inline(
            "0>= ( n -- flag ) Not negative.",
            &[Literal(0), Compare(GreaterOrEqual)],
        ),
        Word::inline(
            "within ( x low high -- flag ) Whether x is from low up to, but not at, high.",
            &[
                Pick(1),
                SUBTRACT,
                Roll(2),
                Roll(2),
                SUBTRACT,
                Compare(Above),
            ],
        ),
    ],
};
