//! Ways to move, and what each is heading for.

use std::collections::HashMap;
use std::time::Duration;

use rp2040::{Position, Register};
use zeptoemu_boards::forth::{Dialect, Frame, Word};

use super::history::Moment;
use super::points::Target;
use super::{Debugger, Stop};

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Motion {
    /// To the next token of any word.
    Step,
    /// To the next token of this word or a caller.
    Next,
    /// To the next token of a caller.
    Finish,
    Instruction,
    /// To a breakpoint, a watch or the prompt.
    Continue,
    /// Like `Continue`, but past the prompt and through sleep.
    Free,
    /// To this place.
    Until(Target),
    /// To the next step of a scenario.
    Mark,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Forwards,
    Backwards,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Goal {
    Prompt,
    Nothing,
    Mark,
    Instruction,
    /// A token in a frame that ends at or above `lowest_end`: of one of `words`, or of any of the
    /// user's words if it may be `everywhere`.
    Token {
        words: Vec<u32>,
        everywhere: bool,
        lowest_end: u32,
        in_handler: bool,
    },
    /// One of these addresses, with the stack no deeper than `lowest_sp`.
    Sites {
        sites: Vec<(u32, Option<usize>)>,
        lowest_sp: u32,
    },
}

/// A motion under way.
pub(super) struct Task {
    pub motion: Motion,
    pub direction: Direction,
    pub goal: Goal,
    /// How many more times the motion is to be made.
    pub repeats: u64,
    pub origin: (Moment, Option<usize>),
    pub deadline: Duration,
    /// A stop that has been found already. The task only moves to a clean place to show it.
    pub found: Option<Stop>,
    /// Whether breakpoints must be found anew when words come or go.
    pub follows_dictionary: bool,
    /// The bytes of a frame at each token that has been met.
    pub depths: HashMap<(u32, Option<usize>), u32>,
    /// Backwards: where the part of history that has been searched begins, and how much to search next.
    pub searched_from: Position,
    pub window: u64,
    /// The first error of the lines that have run.
    pub error: Option<String>,
}

impl Task {
    pub fn heeds_points(&self) -> bool {
        self.found.is_none()
    }
}

impl Debugger {
    /// Begins to make `motion`, `count` times. [`Self::work`] carries it out.
    pub(crate) fn begin(
        &mut self,
        motion: Motion,
        direction: Direction,
        count: u64,
    ) -> Result<(), String> {
        self.program.refresh(&self.history);
        let goal = self.goal(&motion, direction)?;
        self.begin_towards(goal, motion, direction, None);
        if let Some(task) = &mut self.task {
            task.repeats = count.saturating_sub(1);
        }
        Ok(())
    }

    pub(super) fn begin_towards(
        &mut self,
        goal: Goal,
        motion: Motion,
        direction: Direction,
        found: Option<Stop>,
    ) {
        /// The first stretch of history that a search backwards looks at.
        const FIRST_WINDOW: u64 = 2048;
        let by_name = self
            .points
            .iter()
            .any(|point| matches!(point.target, Target::Word(..) | Target::Data(_)));
        let now = self.history.now();
        self.arm(&goal, found.is_none());
        self.baseline_watches();
        self.task = Some(Task {
            follows_dictionary: by_name
                || matches!(goal, Goal::Token { .. })
                || self.board().dialect() == Some(Dialect::Upstream),
            motion,
            direction,
            goal,
            repeats: 0,
            origin: (now, self.token),
            deadline: self.deadline(),
            found,
            depths: HashMap::new(),
            searched_from: now.position,
            window: FIRST_WINDOW,
            error: None,
        });
    }

    pub(super) fn deadline(&self) -> Duration {
        self.timeout.map_or(Duration::MAX, |timeout| {
            self.history.end_time().saturating_add(timeout)
        })
    }

    fn goal(&self, motion: &Motion, direction: Direction) -> Result<Goal, String> {
        let frames = self.frames();
        let innermost = frames.iter().find(|frame| frame.is_compiled());
        let lacks_record = |index: usize| {
            let word = frames.get(index).and_then(|frame| frame.word.as_ref());
            word.is_some_and(|word| self.lacks_record(word))
        };
        let destination = match motion {
            Motion::Finish => self.selected + 1,
            _ => 0,
        };
        Ok(match motion {
            Motion::Continue => Goal::Prompt,
            Motion::Free => Goal::Nothing,
            Motion::Mark => Goal::Mark,
            Motion::Instruction => Goal::Instruction,
            Motion::Until(target) => match self.sites(target) {
                sites if sites.is_empty() => return Err(format!("there is no {target} to run to")),
                sites => Goal::Sites {
                    sites,
                    lowest_sp: 0,
                },
            },
            _ if self.board().dialect().is_none() || lacks_record(destination) => {
                return self.machine_goal(motion, direction, &frames);
            }
            _ if direction == Direction::Forwards
                && self.board().at_prompt()
                && !self.history.is_past() =>
            {
                return Err("no word is running; start one with `eval TEXT`".to_owned());
            }
            Motion::Step => self.token_goal(&frames, None),
            Motion::Next => self.token_goal(&frames, innermost.map(|frame| frame.stack.end)),
            Motion::Finish => {
                let frame = frames.get(self.selected).ok_or("no word is running")?;
                self.token_goal(&frames, Some(frame.stack.end.saturating_add(1)))
            }
        })
    }

    /// Heads for any token, or with `lowest_end` for one in the frames that end at or above it.
    pub(super) fn token_goal(&self, frames: &[Frame], lowest_end: Option<u32>) -> Goal {
        let outer = frames
            .iter()
            .filter(|frame| frame.stack.end >= lowest_end.unwrap_or(0));
        let mut words: Vec<&Word> = outer.filter_map(|frame| frame.word.as_ref()).collect();
        if let Some(listing) = words
            .first()
            .and_then(|word| self.listing(word))
            .filter(|_| lowest_end.is_none())
        {
            words.extend(
                listing
                    .tokens
                    .iter()
                    .filter_map(|token| self.dictionary().find(token.text.rsplit("::").next()?)),
            );
        }
        Goal::Token {
            words: words.iter().map(|word| word.code.start).collect(),
            everywhere: lowest_end.is_none(),
            lowest_end: lowest_end.unwrap_or(0),
            in_handler: self.is_in_handler(self.core) && self.token.is_some(),
        }
    }

    /// Stepping where there are no tokens: by instruction, over calls, and out of functions.
    fn machine_goal(
        &self,
        motion: &Motion,
        direction: Direction,
        frames: &[Frame],
    ) -> Result<Goal, String> {
        let [pc, sp] =
            [Register::PC, Register::SP].map(|register| self.register(self.core, register));
        let call_length = |address: u32| {
            let instruction = self.disassemble(address)?;
            instruction.is_call.then_some(instruction.length)
        };
        let call_before = |address: u32| {
            [4, 2]
                .into_iter()
                .find(|&back| call_length(address.wrapping_sub(back)) == Some(back))
                .map(|back| address - back)
        };
        let at = |address: u32, lowest_sp| Goal::Sites {
            sites: vec![(address, None)],
            lowest_sp,
        };
        let goal = match (motion, direction) {
            (Motion::Next, Direction::Forwards) => {
                call_length(pc).map(|length| at(pc + length, sp))
            }
            (Motion::Next, Direction::Backwards) => call_before(pc).map(|call| at(call, sp)),
            (Motion::Finish, _) => {
                let frame = frames.get(self.selected).ok_or("there is no frame")?;
                let back = frame.return_address.ok_or("this is the outermost frame")?;
                let address = if direction == Direction::Forwards {
                    Some(back)
                } else {
                    call_before(back)
                };
                Some(at(
                    address.ok_or("no call led to this frame")?,
                    frame.stack.end,
                ))
            }
            _ => None,
        };
        Ok(goal.unwrap_or(Goal::Instruction))
    }
}
