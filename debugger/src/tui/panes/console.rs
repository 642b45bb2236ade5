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

/// Where a byte stands in an escape sequence (ECMA-48, 5.4).
#[derive(Clone, Copy)]
enum Place {
    Text,
    AfterEscape,
    /// Among the parameters of a control sequence, after this many digits of one.
    Parameter(usize),
}

/// `bytes` with CR before each LF, and with the counts in control sequences cut short.
fn tamed(bytes: &[u8]) -> Vec<u8> {
    let mut tamed = Vec::new();
    let mut place = Place::Text;
    for &byte in bytes {
        place = match (place, byte) {
            (_, ESCAPE) => Place::AfterEscape,
            (Place::AfterEscape, b'[') | (Place::Parameter(_), b';' | b':') => Place::Parameter(0),
            (Place::Parameter(MAX_DIGITS), b'0'..=b'9') => continue,
            (Place::Parameter(digits), b'0'..=b'9') => Place::Parameter(digits + 1),
            (Place::AfterEscape, b' '..=b'~') | (Place::Parameter(_), b'@'..=b'~') => Place::Text,
            // A terminal acts on any other byte, or ignores it, and goes on with the sequence.
            _ => place,
        };
        tamed.extend((byte == b'\n').then_some(b'\r'));
        tamed.push(byte);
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

#[cfg(test)]
mod tests {
    use super::tamed;

    #[test]
    fn counts_are_cut_short_even_with_control_bytes_among_them() {
        assert_eq!(tamed(b"\x1b[65535;12345H"), b"\x1b[655;123H");
        assert_eq!(tamed(b"\x1b\0[65\x07535@"), b"\x1b\0[65\x075@");
    }

    #[test]
    fn numbers_after_a_sequence_are_whole() {
        for text in [&b"\x1b7123456"[..], b"\x1b[2@ 123456", b"\x1b[0m123456"] {
            assert_eq!(tamed(text), text);
        }
    }
}
