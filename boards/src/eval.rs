//! Typing a line and waiting for its answer, and saying where a board is when none comes.

use std::fmt;
use std::time::Duration;

use rp2040::{Register, Until};

use crate::forth::Dictionary;
use crate::{Board, Pause};

/// How many callers a report lists.
const CALLERS_SHOWN: usize = 4;

/// What the Forth answered.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Answer {
    /// What the program printed, with `\n` line ends.
    pub output: String,
    /// The message, if there was an error.
    pub error: Option<String>,
}

/// Why the prompt did not come back.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum NoAnswer {
    /// The time ran out. The text says what was running.
    Timeout(String),
    /// The board sleeps until it gets input. The text says what was running.
    Starved(String),
    /// The program ended with this status.
    Exit(u8),
    /// The board cannot go on, for this reason.
    Stuck(String),
}

impl fmt::Display for NoAnswer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Timeout(activity) => write!(f, "timed out {activity}"),
            Self::Starved(activity) => write!(
                f,
                "the board waits for input that will not come, {activity}"
            ),
            Self::Exit(status) => write!(f, "the program ended with status {status}"),
            Self::Stuck(reason) => f.write_str(reason),
        }
    }
}

impl std::error::Error for NoAnswer {}

impl Board {
    /// Types the lines of `text`, up to the first error. Each may take `timeout` of simulated time.
    /// A boot under way is awaited first, and its output dropped.
    pub fn eval(&mut self, text: &str, timeout: Duration) -> Result<Answer, NoAnswer> {
        self.wait_for_prompt(timeout)?;
        let mut answer = Answer::default();
        for line in text.lines() {
            self.type_line(line);
            let Answer { output, error } = self.wait_for_prompt(timeout)?;
            answer.output += &output;
            answer.error = error;
            if answer.error.is_some() {
                break;
            }
        }
        Ok(answer)
    }

    /// Runs until the Forth waits for a line and none is queued.
    pub fn wait_for_prompt(&mut self, timeout: Duration) -> Result<Answer, NoAnswer> {
        let limit = Until::Time(self.machine().time().saturating_add(timeout));
        let mut first_error = None;
        while !self.at_prompt() {
            match self.run(limit) {
                Pause::Prompt { error } => first_error = first_error.or(error),
                Pause::Reached => return Err(NoAnswer::Timeout(self.activity())),
                Pause::Idle => return Err(NoAnswer::Starved(self.activity())),
                Pause::Exit(status) => return Err(NoAnswer::Exit(status)),
                Pause::Stuck(reason) => return Err(NoAnswer::Stuck(reason)),
                Pause::Machine(_) => {}
            }
        }
        let output = String::from_utf8_lossy(&self.take_printed()).replace("\r\n", "\n");
        Ok(Answer {
            output,
            error: first_error,
        })
    }

    /// Whether the line that the Forth waits for is one that a program reads with `accept`.
    pub fn is_accepting(&self) -> bool {
        self.forth().is_some_and(|forth| {
            self.backtrace(&forth.dictionary(), 0, None)
                .first()
                .is_some_and(|frame| frame.title == "accept")
        })
    }

    /// What core 0 is doing: ``in `inner`, called from `outer` `` or `at PC 0x10000234 in main+0x10`.
    pub fn activity(&self) -> String {
        let words = self.running_words();
        let mut words: Vec<String> = words.iter().map(|name| format!("`{name}`")).collect();
        words.dedup();
        if words.len() > CALLERS_SHOWN + 1 {
            words.splice(CALLERS_SHOWN..words.len() - 1, ["...".to_owned()]);
        }
        match words.as_slice() {
            [] => format!(
                "at {}",
                self.describe_pc(self.machine().register(0, Register::PC))
            ),
            [word] => format!("in {word}"),
            [word, callers @ ..] => format!("in {word}, called from {}", callers.join(", ")),
        }
    }

    /// The word or ELF symbol that holds `address`, with the offset into it.
    pub fn symbol_at(&self, dictionary: &Dictionary, address: u32) -> Option<String> {
        let word = dictionary.at(address);
        let word = word.map(|word| (word.name.as_str(), word.code.start));
        let (name, start) = word.or_else(|| self.symbols()?.at(address))?;
        Some(match address - start {
            0 => name.to_owned(),
            offset => format!("{name}+{offset:#x}"),
        })
    }

    pub(crate) fn describe_pc(&self, pc: u32) -> String {
        let dictionary = self
            .forth()
            .map(|forth| forth.dictionary())
            .unwrap_or_default();
        let symbol = self
            .symbol_at(&dictionary, pc)
            .map(|symbol| format!(" in {symbol}"));
        format!("PC {pc:#010x}{}", symbol.unwrap_or_default())
    }
}
