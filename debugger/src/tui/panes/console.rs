//! The console: the board's output played into a terminal of its own, so that no escape code gets out.

use std::num::NonZero;

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::{Color, Modifier, Style};

use crate::tui::app::App;

const SCROLLBACK: usize = 1000;
const ESCAPE: u8 = 0x1b;
/// Counts in an escape sequence are cut to this many digits, which bounds the work they can ask for.
const MAX_DIGITS: usize = 3;

/// Draws the console `back` rows back from its end, and gives how far back it could go.
pub fn draw(app: &App, frame: &mut Frame, area: Rect, back: usize, is_typing: bool) -> usize {
    let area = Rect {
        x: area.x + 1,
        width: area.width.saturating_sub(1),
        ..area
    };
    let (Some(rows), Some(columns)) = (NonZero::new(area.height), NonZero::new(area.width)) else {
        return 0;
    };
    let mut terminal = vt100::Parser::new(rows, columns, SCROLLBACK);
    let board = app.debugger.board();
    terminal.process(&tamed(
        &[board.transcript(), &board.machine().unsent_output()].concat(),
    ));
    let (before, after) = app.console.split();
    terminal.process(format!("\x1b[0m{before}").as_bytes());
    let (row, column) = terminal.screen().cursor_position();
    terminal.process(after.as_bytes());
    terminal.screen_mut().set_scrollback(back);
    let screen = terminal.screen();
    for position in area.positions() {
        let Some(cell) = screen
            .cell(position.y - area.y, position.x - area.x)
            .filter(|cell| cell.has_contents())
        else {
            continue;
        };
        let mut style = Style::new()
            .fg(colour(cell.fgcolor()))
            .bg(colour(cell.bgcolor()));
        for (is_on, modifier) in [
            (cell.bold(), Modifier::BOLD),
            (cell.underline(), Modifier::UNDERLINED),
            (cell.inverse(), Modifier::REVERSED),
        ] {
            style = if is_on {
                style.add_modifier(modifier)
            } else {
                style
            };
        }
        let room = usize::from(area.right() - position.x);
        frame
            .buffer_mut()
            .set_stringn(position.x, position.y, cell.contents(), room, style);
    }
    if is_typing && screen.scrollback() == 0 {
        frame.set_cursor_position((area.x + column.min(area.width - 1), area.y + row));
    }
    screen.scrollback()
}

fn tamed(bytes: &[u8]) -> Vec<u8> {
    let mut tamed = Vec::new();
    let (mut in_sequence, mut digits) = (false, 0);
    for &byte in bytes {
        in_sequence = byte == ESCAPE || (in_sequence && !byte.is_ascii_alphabetic());
        digits = if in_sequence && byte.is_ascii_digit() {
            digits + 1
        } else {
            0
        };
        tamed.extend((byte == b'\n').then_some(b'\r'));
        tamed.extend((digits <= MAX_DIGITS).then_some(byte));
    }
    tamed
}

fn colour(colour: vt100::Color) -> Color {
    match colour {
        vt100::Color::Default => Color::Reset,
        vt100::Color::Idx(index) => Color::Indexed(index),
        vt100::Color::Rgb(red, green, blue) => Color::Rgb(red, green, blue),
    }
}
