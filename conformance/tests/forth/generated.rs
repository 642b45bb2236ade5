//! Generated programs print what the reference evaluator says. `ZEPTOEMU_PROGRAMS` sets how many.

use zeptoemu_conformance::sample;

use crate::{board, eval};

#[test]
fn programs_agree_with_the_reference() {
    let count = std::env::var("ZEPTOEMU_PROGRAMS").map_or(400, |count| count.parse().unwrap());
    let mut board = board();
    let fresh = board.snapshot();
    for seed in 0..count {
        let sample = sample(seed);
        let place = if seed % 4 == 3 {
            "compile-to-flash"
        } else {
            "compile-to-ram"
        };
        board.restore(&fresh);
        let answer = eval(
            &mut board,
            &format!("{place}\n{}main depth . fdepth .", sample.source),
        );
        assert_eq!(
            (answer.error, answer.output),
            (None, sample.output + "0 0 "),
            "seed {seed}, {place}:\n{}",
            sample.source
        );
    }
}
