//! Feeding source to a board line by line, and saying where it went wrong.

use std::fmt::Write;

use crate::forth::Dialect;
use crate::source::{Source, SourceLine};
use crate::{Board, Input, InputError, text};

/// Upstream's line buffer holds 255 bytes, and a full one ends the line.
const UPSTREAM_LINE_BYTES: usize = 254;
/// How much of a line an error quotes.
const EXCERPT_CHARS: usize = 160;

/// An upload in progress. Each time the board is at its prompt, apply what [`Upload::proceed`] gives.
#[derive(Debug, Clone)]
pub struct Upload {
    lines: Vec<SourceLine>,
    sent: usize,
    /// The last line that began outside any definition or comment.
    opened: usize,
}

impl Upload {
    /// Prepares `source` for the firmware on `board`.
    pub fn new(source: &Source, board: &Board) -> Result<Self, InputError> {
        let mut lines = source.lines().to_vec();
        if board.dialect() == Some(Dialect::Upstream) {
            lines = for_upstream(lines)?;
        }
        Ok(Self {
            lines,
            sent: 0,
            opened: 0,
        })
    }

    /// How many lines have been sent, and how many there are.
    pub fn progress(&self) -> (usize, usize) {
        (self.sent, self.lines.len())
    }

    /// The line that was sent last.
    pub fn line(&self) -> Option<&SourceLine> {
        self.lines[..self.sent].last()
    }

    /// The next line, if there is one. Fails if a file has ended inside a definition or comment.
    pub fn proceed(&mut self, board: &Board) -> Result<Option<Input>, String> {
        match board.forth().and_then(|forth| forth.unfinished()) {
            None => self.opened = self.sent,
            Some(what) if self.line().is_some_and(|line| line.ends_file) => {
                let open = &self.lines[self.opened.min(self.sent - 1)..self.sent];
                // A string that ends in a curly quote swallows the rest of its line.
                let is_unclosed = |line: &&SourceLine| line.text.matches('"').count() % 2 == 1;
                let odd = open
                    .iter()
                    .filter(is_unclosed)
                    .find_map(|line| Some((line, text::find_lookalike(&line.text)?)));
                return Err(match odd {
                    Some((line, odd)) => {
                        report(line, &format!("the file ends inside {what} ({odd})"))
                    }
                    None => report(
                        &open[0],
                        &format!("the file ends inside {what}, which begins on this line"),
                    ),
                });
            }
            Some(_) => {}
        }
        Ok(self.next_line())
    }

    /// The next line whatever the board is doing, as input for a word that waits in `key`.
    pub fn next_line(&mut self) -> Option<Input> {
        let line = self.lines.get(self.sent)?;
        self.sent += 1;
        Some(Input::Line(line.text.clone()))
    }

    /// `FILE:LINE: message` for the line that was sent last, and an excerpt under it.
    pub fn blame(&self, message: &str) -> String {
        self.line()
            .map_or_else(|| format!("boot: {message}"), |line| report(line, message))
    }
}

fn report(line: &SourceLine, message: &str) -> String {
    let (first, rest) = message.split_once('\n').unwrap_or((message, ""));
    let mut report = format!("{line}: {first}");
    // A lookalike is to blame only in the word that the message names, not in a string or comment.
    let words = || line.text.split([' ', '\t']);
    let culprit = words()
        .filter(|word| !word.is_empty())
        .find(|word| first.split(' ').any(|part| part == *word) && first.ends_with(word));
    let odd = words()
        .filter(|word| first.contains(word))
        .flat_map(str::chars)
        .find(|&c| text::lookalike(c).is_some());
    if let Some(odd) = odd
        && let Some(name) = text::lookalike(odd)
    {
        let column = line.text.chars().take_while(|&c| c != odd).count() + 1;
        let _ = write!(report, " (column {column} has {name})");
    }
    for more in rest.lines() {
        let _ = write!(report, "\n{more}");
    }
    let shown = line.text.replace('\t', " ");
    let start = culprit
        .filter(|culprit| words().filter(|word| word == culprit).count() == 1)
        .map(|culprit| {
            let before = words().take_while(|word| *word != culprit);
            (
                before.map(|word| word.chars().count() + 1).sum::<usize>(),
                culprit.chars().count(),
            )
        });
    let skip = start.map_or(0, |(start, _)| start.saturating_sub(EXCERPT_CHARS / 2));
    let _ = write!(
        report,
        "\n    {}",
        shown
            .chars()
            .skip(skip)
            .take(EXCERPT_CHARS)
            .collect::<String>()
    );
    if let Some((start, length)) = start {
        let _ = write!(
            report,
            "\n    {}{}",
            " ".repeat(start - skip),
            "^".repeat(length.min(EXCERPT_CHARS / 2))
        );
    }
    report
}

/// Drops indentation and whole-line comments, as upstream's own tools do, and checks the length.
fn for_upstream(lines: Vec<SourceLine>) -> Result<Vec<SourceLine>, InputError> {
    let mut kept: Vec<SourceLine> = Vec::new();
    for mut line in lines {
        let mut code = line.text.trim_matches([' ', '\t']);
        if code.len() > UPSTREAM_LINE_BYTES {
            code = code.split(" \\ ").next().unwrap_or(code);
        }
        if code
            .split([' ', '\t'])
            .next()
            .is_some_and(|first| first.is_empty() || first == "\\")
        {
            if let Some(last) = kept.last_mut() {
                last.ends_file |= line.ends_file;
            }
        } else if code.len() > UPSTREAM_LINE_BYTES {
            let cause = format!(
                "the line is too long: it has {} bytes, and zeptoforth takes {UPSTREAM_LINE_BYTES}",
                code.len()
            );
            return Err(InputError::at_line(&line.file, line.number, cause));
        } else {
            line.text = code.to_owned();
            kept.push(line);
        }
    }
    Ok(kept)
}
