//! Separates what a Forth program printed from the console's own bytes.
//!
//! A reply to a line is its echo, a space, the program's output, and then ` ok CR LF ACK`, or a red
//! message with `BEL NAK ACK`. Output is passed on as it comes; only bytes that may yet turn out to
//! be such an ending, or the banner, are held back.

use std::collections::VecDeque;

pub(super) const ACK: u8 = 0x06;
pub(super) const XON: u8 = 0x11;
const XOFF: u8 = 0x13;
const BEL: u8 = 0x07;
const NAK: u8 = 0x15;
const OK: &[u8] = b" ok\r\n";
const RED: &[u8] = b"\x1b[31;1m";
const NORMAL: &[u8] = b"\x1b[0m";
const BANNERS: [&[u8]; 2] = [b"\r\nWelcome to zepto", b"Welcome to zepto"];
/// Red text longer than this is output, not a message.
const MAX_HELD: usize = 8192;

/// How sure it is that the board now waits for a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Readiness {
    Busy,
    /// A lone ACK or XON: `refill` sends one, but so does `6 emit`.
    Perhaps,
    Ready,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Reply {
    echo: VecDeque<u8>,
    held: Vec<u8>,
    /// Whether `held` starts with the space that stands for the CR. Upstream leaves that out after
    /// `refill`, so it may turn out to be the one in ` ok`.
    has_entry_space: bool,
    /// Whether the first prompt since the reset has come.
    booted: bool,
    /// The first error since then, if it came before the banner.
    boot_error: Option<String>,
}

impl Reply {
    /// Starts afresh after a reset.
    pub fn boot(&mut self, printed: &mut Vec<u8>) {
        self.flush(printed);
        self.echo.clear();
        (self.booted, self.boot_error) = (false, None);
    }

    /// Notes a byte that the board's line editor is about to get.
    pub fn expect_echo(&mut self, byte: u8) {
        match byte {
            b'\r' | b'\n' => self.echo.push_back(b'\r'),
            0x7f | 0x08 => self.echo.extend(b"\x08 \x08"),
            b'\t' | b' '.. => self.echo.push_back(byte),
            _ => {}
        }
    }

    /// Takes one byte from the board.
    pub fn push(&mut self, byte: u8, printed: &mut Vec<u8>) -> Readiness {
        if self.is_echo(byte) {
            return Readiness::Busy;
        }
        // An error in `init` or `turnkey` is followed by the banner, and not by a prompt.
        if !self.booted && matches!(self.held[..], [.., BEL, NAK]) && !matches!(byte, XON | ACK) {
            let error = message(&std::mem::take(&mut self.held));
            self.boot_error.get_or_insert(error);
        }
        self.held.push(byte);
        let keep = self.start_of_ending();
        self.release(keep, printed);
        let is_complete = || {
            let before = without_handshake(&self.held);
            before.ends_with(OK) || ends_in_error(before)
        };
        match byte {
            ACK if is_complete() => Readiness::Ready,
            ACK => Readiness::Perhaps,
            XON if is_complete() => Readiness::Perhaps,
            _ => Readiness::Busy,
        }
    }

    /// Ends the reply, and gives its error message if it has one.
    pub fn finish(&mut self, printed: &mut Vec<u8>) -> Option<String> {
        let booting = !std::mem::replace(&mut self.booted, true);
        let body = without_handshake(&self.held);
        let error = ends_in_error(body).then(|| message(body));
        let is_banner = booting && BANNERS.iter().any(|banner| body.starts_with(banner));
        if error.is_none() && !is_banner {
            self.release(body.strip_suffix(OK).unwrap_or(body).len(), printed);
        }
        let error = self.boot_error.take().or(error);
        self.echo.clear();
        self.held.clear();
        self.has_entry_space = false;
        error
    }

    /// Passes on what was held back, for a reply that will not be finished.
    pub fn flush(&mut self, printed: &mut Vec<u8>) {
        self.release(self.held.len(), printed);
    }

    /// Most output ends in a space, which waits here in case ` ok` follows.
    pub fn holds_only_a_space(&self) -> bool {
        self.held == b" "
    }

    fn release(&mut self, count: usize, printed: &mut Vec<u8>) {
        if count > 0 {
            let skip = std::mem::take(&mut self.has_entry_space);
            printed.extend_from_slice(&self.held[skip.into()..count]);
            self.held.drain(..count);
        }
    }

    fn is_echo(&mut self, byte: u8) -> bool {
        match self.echo.front() {
            Some(b'\r') if byte == XOFF => true,
            Some(b'\r') => {
                self.echo.pop_front();
                self.has_entry_space = byte == b' ' && self.held.is_empty();
                false
            }
            Some(&expected) if expected == byte => self.echo.pop_front().is_some(),
            _ => false,
        }
    }

    /// Where the bytes begin that could still be the console's own.
    fn start_of_ending(&self) -> usize {
        let could_be = |start: &usize| {
            let tail = &self.held[*start..];
            let is_banner = |banner: &[u8]| banner.starts_with(tail) || tail.starts_with(banner);
            if !self.booted && (is_banner(BANNERS[0]) || is_banner(BANNERS[1])) {
                return true;
            }
            let body = without_handshake(tail);
            let whole = body.len() == tail.len();
            (whole && OK.starts_with(tail))
                || body == OK
                || matches!(tail, [XON] | [ACK] | [XON, ACK])
                || could_be_error(body)
        };
        let first = self.held.len().saturating_sub(MAX_HELD);
        (first..self.held.len())
            .find(could_be)
            .unwrap_or(self.held.len())
    }
}

fn without_handshake(bytes: &[u8]) -> &[u8] {
    let bytes = bytes.strip_suffix(&[ACK]).unwrap_or(bytes);
    bytes.strip_suffix(&[XON]).unwrap_or(bytes)
}

fn ends_in_error(bytes: &[u8]) -> bool {
    bytes.ends_with(&[BEL, NAK])
        || (bytes.starts_with(RED) && (bytes.ends_with(&[NAK]) || bytes.ends_with(b"\x1b[0m\x07")))
}

/// Whether `bytes` starts a run of red passages that ends in BEL NAK.
fn could_be_error(mut bytes: &[u8]) -> bool {
    if bytes.is_empty() || bytes == [NAK] {
        return false;
    }
    while let Some(passage) = bytes.strip_prefix(RED) {
        let Some(end) = memchr::memmem::find(passage, NORMAL) else {
            // Red that is never switched off stays a candidate only until the prompt shows.
            return !passage.ends_with(OK);
        };
        bytes = &passage[end + NORMAL.len()..];
        while let Some(rest) = bytes.strip_prefix(NORMAL) {
            bytes = rest;
        }
    }
    RED.starts_with(bytes)
        || NORMAL.starts_with(bytes)
        || [BEL, NAK].starts_with(bytes)
        || bytes == [NAK]
}

fn message(bytes: &[u8]) -> String {
    let text = super::plain_text(bytes);
    match text.trim() {
        "" => "aborted".to_owned(),
        text => text.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What is printed, and the error, when the board answers `line` with `bytes`.
    fn check(line: Option<&str>, bytes: &str) -> (String, Option<String>) {
        let (mut reply, mut printed) = (Reply::default(), Vec::new());
        match line {
            Some(line) => {
                reply.booted = true;
                line.bytes()
                    .chain([b'\r'])
                    .for_each(|byte| reply.expect_echo(byte));
            }
            None => reply.boot(&mut printed),
        }
        let states: Vec<_> = bytes
            .bytes()
            .map(|byte| reply.push(byte, &mut printed))
            .collect();
        assert_eq!(
            states.iter().position(|&state| state == Readiness::Ready),
            Some(bytes.len() - 1)
        );
        let error = reply.finish(&mut printed);
        (String::from_utf8(printed).unwrap(), error)
    }

    #[test]
    fn echo_and_prompt_are_removed() {
        assert_eq!(check(Some("x }"), "x } ok\r\n\x06"), (String::new(), None));
        assert_eq!(
            check(Some("1 2 + ."), "1 2 + . 3  ok\r\n\x06"),
            ("3 ".into(), None)
        );
        assert_eq!(
            check(Some("1 ."), "1 .\x13 1  ok\r\n\x11\x06"),
            ("1 ".into(), None)
        );
    }

    #[test]
    fn output_that_looks_like_the_console_is_kept() {
        for output in [
            " ok\r\n",
            "ok\r\n",
            "a\x06b",
            "\x15",
            "\x07",
            "\x1b[31;1mred\x1b[0m",
            "\x1b[31;1mred",
            "\r\nWelcome to zepto",
        ] {
            assert_eq!(
                check(Some("t"), &format!("t {output} ok\r\n\x06")),
                (output.into(), None)
            );
        }
    }

    #[test]
    fn an_error_is_parted_from_the_output_before_it() {
        let bytes = "t 1 \x1b[31;1munable to parse: t\r\n\x1b[0m\x1b[31;1m\x1b[0m\x07\x15\x06";
        assert_eq!(
            check(Some("t"), bytes),
            ("1 ".into(), Some("unable to parse: t".into()))
        );
        assert_eq!(
            check(Some("t"), "t \x07\x15\x06"),
            (String::new(), Some("aborted".into()))
        );
    }

    #[test]
    fn an_error_before_the_banner_is_the_error_of_the_boot() {
        let bytes =
            "a\x1b[31;1mbad in init\r\n\x1b[0m\x07\x15\r\nWelcome to zeptoemu\r\n ok\r\n\x06";
        assert_eq!(check(None, bytes), ("a".into(), Some("bad in init".into())));
    }

    #[test]
    fn the_banner_is_removed_but_not_what_runs_before_it() {
        let bytes = "[init]\r\nWelcome to zeptoforth\r\nBuilt for rp2040\r\n ok\r\n\x06";
        assert_eq!(check(None, bytes), ("[init]".into(), None));
    }
}
