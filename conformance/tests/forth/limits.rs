//! Programs at and past the limits, which are too long to write out as cases.

use zeptoemu_boards::Board;

use crate::{board, error, eval, output, power_cycle};

fn in_both_places(test: impl Fn(&mut Board)) {
    for place in ["compile-to-ram", "compile-to-flash"] {
        let board = &mut board();
        output(board, &format!("{place} : kept 42 ;"));
        test(board);
        assert_eq!(output(board, "kept . depth ."), "42 0");
    }
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

#[test]
fn branches_and_literals_reach_across_a_long_word() {
    in_both_places(|board| {
        let body = lines(900, |n| format!("{} xor 1+", 1_000_003 * n));
        let once = |start: usize| (0..900).fold(start, |x, n| (x ^ (1_000_003 * n)) + 1);
        output(
            board,
            &format!(": t if 2 0 do\n{body} loop else s\" no\" type then ;"),
        );
        assert_eq!(
            output(board, "5 true t . 5 false t ."),
            format!("{} no5", once(once(5)))
        );
    });
}

#[test]
fn a_word_has_256_locals_and_no_more() {
    in_both_places(|board| {
        let declare = |count| lines(count, |n| format!("{n} {{ local{n} }}"));
        output(
            board,
            &format!(
                ": t\n{} local0 . local127 . 1 +to local255 local255 . ;",
                declare(256)
            ),
        );
        assert_eq!(output(board, "t"), "0 127 256");
        assert!(
            error(board, &format!(": u\n{}", declare(257))).contains("too many locals at local256")
        );
    });
}

#[test]
fn blocks_nest_a_hundred_deep() {
    in_both_places(|board| {
        let open = lines(100, |n| format!("dup if {n} {{ x }}"));
        output(
            board,
            &format!(": t\n{open} x .\n{} drop ;", "then ".repeat(100)),
        );
        assert_eq!(output(board, "1 t 0 t"), "99");
        assert!(error(board, &format!(": u {}", "if ".repeat(129))).contains("nest too deeply"));
    });
}

#[test]
fn lines_and_names_have_limits() {
    in_both_places(|board| {
        let name = "n".repeat(255);
        assert_eq!(output(board, &format!(": {name} 7 ; {name} .")), "7");
        assert!(error(board, &format!(": {name}x ;")).contains("name too long"));
        assert_eq!(output(board, &format!("{:>1024}", "8 .")), "8");
        assert!(error(board, &format!("{:>1025}", "8 .")).contains("line too long"));
    });
}

#[test]
fn full_ram_refuses_the_next_word_and_keeps_the_rest() {
    let board = &mut board();
    output(board, "marker roomy unused 3000 - allot");
    let refused = (0..200)
        .find_map(|n| Some((n, eval(board, &format!(": w{n} {n} dup + ;")).error?)))
        .unwrap();
    assert_eq!(refused.1, "RAM is full");
    assert_eq!(
        output(board, &format!("w{} .", refused.0 - 1)),
        (2 * (refused.0 - 1)).to_string()
    );
    assert_eq!(output(board, "roomy : again 1 ; again ."), "1");
}

#[test]
fn full_flash_refuses_the_next_word_and_keeps_the_rest() {
    let board = &mut board();
    output(board, "compile-to-flash marker roomy unused allot");
    let refused = (0..100)
        .find_map(|n| Some((n, eval(board, &format!(": w{n} {n} ;")).error?)))
        .unwrap();
    assert_eq!(refused.1, "flash is full");
    power_cycle(board);
    assert_eq!(
        output(board, &format!("w{} .", refused.0 - 1)),
        (refused.0 - 1).to_string()
    );
    output(board, "roomy");
    assert_eq!(
        output(
            board,
            "compile-to-flash : again 1 ; again . unused 1000000 > ."
        ),
        "1 -1"
    );
}

/// The kernel must fit in the return stack that it keeps for itself, whichever word it runs.
#[test]
fn the_hungriest_kernel_words_work_at_the_bottom_of_the_return_stack() {
    let board = &mut board();
    output(
        board,
        "0 value deepest  2variable text  : probe deepest 1+ to deepest depth drop recurse ;  ' probe catch drop",
    );
    output(
        board,
        ": dive ?dup if 1- recurse else text 2@ evaluate then ;",
    );
    let work = [
        (
            "1.7976931348623157e308 fs. 4.9e-324 fe.",
            "1.79769313486232E308 4.94065645841247E-324",
        ),
        (
            "2.2250738585072011360574097967091319759348195463516456480234261097248222220210769455165295e-308 f0> .",
            "-1",
        ),
        ("1e300 fsin fabs 1e f< .", "-1"),
        (
            "compile-to-flash : t {: a :} a if { b } 1 {: c :} c then 2 0 do [: 1 ;] drop loop ; marker m cornerstone n 1 . compile-to-ram",
            "1",
        ),
    ];
    for (text, expected) in work {
        // Going up from the very bottom, it must be refused cleanly until it works.
        let worked = (0..400).step_by(4).find_map(|spare| {
            let answer = eval(
                board,
                &format!("s\" {text}\" text 2! deepest {spare} - dive"),
            );
            assert!(
                answer
                    .error
                    .as_ref()
                    .is_none_or(|error| error.starts_with("return stack overflow in")),
                "{text}: {answer:?}"
            );
            answer.error.is_none().then_some(answer.output)
        });
        assert_eq!(worked.as_deref().map(str::trim), Some(expected));
    }
}

#[test]
fn old_debug_records_make_way_for_five_thousand_words_in_ram() {
    let board = &mut board();
    output(board, "unused constant before  marker empty");
    output(
        board,
        &lines(5000, |n| format!(": w{n} ( n -- n ) {n} + dup * ;")),
    );
    output(board, "compile-to-flash 100 buffer: late compile-to-ram");
    assert_eq!(output(board, "3 w0 . 1 w4999 ."), "9 25000000");
    assert_eq!(
        output(board, "see w4999"),
        ": w4999 ( n -- n ) 4999 + dup * ;"
    );
    assert!(output(board, "see w0").contains("made way"));
    assert!(output(board, "words").starts_with("w4999 w4998 "));
    assert_eq!(
        output(board, "empty : t 1 ; see t  before unused - 200 < ."),
        ": t 1 ; -1"
    );
}

#[test]
fn a_long_structure_at_the_prompt_leaves_nothing_behind() {
    let body = lines(300, |n| format!("{} xor", 1000 + n / 2));
    assert_eq!(
        output(
            &mut board(),
            &format!("align here 7 dup if\n{body} then . here = .")
        ),
        "7 -1"
    );
}

#[test]
fn the_newest_word_keeps_its_record_while_older_ones_can_make_way() {
    let board = &mut board();
    output(
        board,
        &lines(40, |n| format!(": old{n} ( {} ) ;", "-".repeat(200))),
    );
    let roomy = board.snapshot();
    let source = format!(": t ( {} ) ;", "+".repeat(400));
    for spare in (8500..11_000).step_by(8) {
        board.restore(&roomy);
        output(board, &format!("unused {spare} - allot {source}"));
        assert_eq!(output(board, "see t"), source, "with {spare} bytes unused");
    }
}
