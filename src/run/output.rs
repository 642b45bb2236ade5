//! Standard output in a run that is not interactive: what the program printed, and a progress bar.

use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use zeptoemu_boards::Board;
use zeptoemu_boards::source::SourceLine;

use crate::failure::{CommandResult, print};

/// Uploads that are over sooner show no progress bar.
const LONG_UPLOAD: Duration = Duration::from_millis(700);
const FEWEST_LINES_FOR_A_BAR: usize = 50;

pub struct Output {
    /// A CR that is dropped if LF follows.
    held_return: bool,
    /// Whether a terminal's cursor is in the middle of a line.
    mid_line: bool,
    /// Whether standard error, where the bar goes, is a terminal.
    has_terminal: bool,
    started: Instant,
    bar: Option<ProgressBar>,
}

impl Output {
    pub fn new() -> Self {
        Self {
            held_return: false,
            mid_line: false,
            has_terminal: std::io::stderr().is_terminal(),
            started: Instant::now(),
            bar: None,
        }
    }

    /// Prints what the program has printed, with `\n` line ends.
    pub fn forward(&mut self, board: &mut Board) -> CommandResult {
        board.take_raw();
        let (errors, printed) = (board.take_stderr(), board.take_printed());
        if errors.is_empty() && printed.is_empty() {
            return Ok(());
        }
        std::io::stderr().write_all(&errors)?;
        let mut text = Vec::new();
        for byte in printed {
            if std::mem::replace(&mut self.held_return, byte == b'\r') && byte != b'\n' {
                text.push(b'\r');
            }
            text.extend((byte != b'\r').then_some(byte));
        }
        let Some(&last) = text.last() else {
            return Ok(());
        };
        if std::io::stdout().is_terminal() {
            self.hide_bar();
            self.mid_line = last != b'\n';
        }
        print(&text)
    }

    /// Shows that `line` is being sent, after `done` of `total` lines.
    pub fn progress(&mut self, line: &SourceLine, done: usize, total: usize) {
        let is_too_soon = || self.bar.is_none() && self.started.elapsed() < LONG_UPLOAD;
        if total < FEWEST_LINES_FOR_A_BAR || self.mid_line || !self.has_terminal || is_too_soon() {
            return;
        }
        let bar = self.bar.get_or_insert_with(|| {
            let style =
                ProgressStyle::with_template("{bar:30.cyan/dim} {pos}/{len} lines  {wide_msg}");
            let style = style
                .unwrap_or_else(|_| ProgressStyle::default_bar())
                .progress_chars("━╸─");
            ProgressBar::new(total as u64).with_style(style)
        });
        if !bar.is_hidden() {
            bar.set_position(done as u64);
            bar.set_message(line.file.to_string());
        }
    }

    fn hide_bar(&mut self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }

    /// Prints the rest, and leaves a terminal's cursor at the start of a line.
    pub fn finish(mut self, board: &mut Board) -> CommandResult {
        board.flush_printed();
        self.forward(board)?;
        self.hide_bar();
        print(if self.mid_line {
            b"\n"
        } else if self.held_return {
            b"\r"
        } else {
            b""
        })
    }
}
