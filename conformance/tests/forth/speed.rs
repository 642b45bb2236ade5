//! What code costs on the emulated chip. Cycle counts are exact, so these are not timed tests.

use zeptoemu_boards::Board;

use crate::{board, output};

fn cycles(board: &mut Board, text: &str, expected: &str) -> u64 {
    let before = board.machine().cycles();
    assert_eq!(output(board, text), expected);
    board.machine().cycles() - before
}

#[test]
fn the_benchmarks_take_at_most_six_tenths_of_zeptoforths_cycles() {
    for place in ["compile-to-ram", "compile-to-flash"] {
        let mut board = board();
        output(
            &mut board,
            &format!("{place}\n{}", include_str!("../../../bench/forth.fs")),
        );
        for (text, result, upstream) in [
            ("25 fib .", "75025", 9.35e6),
            ("25 lfib .", "75025", 12.14e6),
            ("sieve .", "1899", 14.02e6),
        ] {
            let ours = cycles(&mut board, text, result);
            println!(
                "{place} {text} {ours} cycles, {:.2} of upstream's",
                ours as f64 / upstream
            );
            assert!(ours as f64 <= 0.6 * upstream, "{text} takes {ours} cycles");
        }
    }
}

#[test]
fn a_definition_costs_the_same_in_a_large_dictionary() {
    for place in ["compile-to-ram", "compile-to-flash"] {
        let [few, many] = [500, 5000].map(|count| {
            let mut board = board();
            output(&mut board, &format!("{place} : w0000 0 ;"));
            let lines: String = (1..=count)
                .map(|n| format!(": w{n:04} w{:04} 1+ ;\n", n - 1))
                .collect();
            cycles(&mut board, &format!("{lines}w0500 ."), "500")
        });
        println!(
            "{place}: {few} and {many} cycles, {:.2} times",
            many as f64 / few as f64
        );
        assert!(many < few * 11, "{place}: {few} and {many} cycles");
    }
}
