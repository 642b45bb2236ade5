use super::prelude::*;
use super::{defining, exception, flash, values};
use crate::dictionary::INTERNAL;
use crate::store::Boundary;

pub const SET: WordSet = WordSet {
    title: "Module `internal`",
    wordlist: INTERNAL,
    words: &[
        Word::run(
            "(does>) ( xt -- ) Sets the action of the newest word.",
            defining::set_action,
        ),
        Word::run(
            "(fliteral) ( low high -- F: -- r ) Makes a float of its bits.",
            |f| {
                f.pop_double()
                    .and_then(|bits| f.push_float(f64::from_bits(bits as u64)))
            },
        ),
        Word::run(
            "(abort\") ( addr u -- ) Throws -2 with this message.",
            |f| {
                f.pop_bytes()
                    .and_then(|message| exception::abort_saying(f, message))
            },
        ),
        Word::run(
            "(operate) ( n \"name\" -- ) What a word made by `operator` does.",
            values::apply_operator,
        ),
        Word::run("(unset) ( -- ) The first action of a deferred word.", |f| {
            let caller = memory::cell(state().kernel_entry.get() + 4);
            fail!(
                f,
                UNSUPPORTED,
                "a deferred word has no action yet, in {}",
                Text(f.name_at(caller).unwrap_or(b"execute"))
            )
        }),
        Word::run(
            "(forget) ( addr -- ) What a marker or cornerstone in RAM does.",
            flash::restore_ram,
        ),
        Word::run(
            "(erase-after) ( log data -- ) What one in flash does.",
            |f| {
                let (log, data) = f.pop_pair()?;
                flash::erase_after(f, Boundary { log, data })
            },
        ),
    ],
};
