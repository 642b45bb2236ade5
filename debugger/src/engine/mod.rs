//! The engine: a board with its history, breakpoints, and the place where it has stopped.

mod arm;
mod foresee;
mod history;
mod inspect;
mod judge;
mod motion;
mod points;
mod program;
mod stop;
mod timeline;
mod travel;

use std::time::Duration;

pub use history::Output;
pub(crate) use history::{History, Moment};
pub(crate) use motion::{Direction, Motion};
pub(crate) use points::{Catch, Condition, Point, Target, TokenChoice};
pub use stop::Stop;
pub(crate) use timeline::{Entry, Happening};
use zeptoemu_boards::source::Source;
use zeptoemu_boards::{Board, Input, InputError, Upload};

use crate::show::Radix;

/// A board under the debugger. Looking at it and stopping it change nothing that it does.
pub struct Debugger {
    pub(crate) history: History,
    pub(crate) points: Vec<Point>,
    pub(crate) catch: Catch,
    pub(crate) radix: Radix,
    /// Whether the power is to be cut in the middle of the next flash write.
    pub(crate) cut_armed: bool,
    pub(crate) core: usize,
    /// The index of the selected frame.
    pub(crate) selected: usize,
    /// Whether the last slice found the board asleep with nothing scheduled.
    pub(crate) sleeps: bool,
    pub(crate) upload: Option<Upload>,
    /// Which of the tokens at the PC is about to run.
    token: Option<usize>,
    /// Where the user's cells lie while upstream is at its prompt.
    prompt_stack: Option<Vec<u32>>,
    stop: Stop,
    program: program::Program,
    task: Option<motion::Task>,
    timeout: Option<Duration>,
    points_made: usize,
    armed: (Vec<u32>, Vec<rp2040::Watchpoint>),
}

impl Debugger {
    /// Takes over a board where it stands. If it has a recording, that is wound back to be replayed.
    pub fn new(board: Board) -> Self {
        let mut debugger = Self {
            history: History::new(board),
            points: Vec::new(),
            catch: Catch::Uncaught,
            radix: Radix::Signed,
            cut_armed: false,
            core: 0,
            selected: 0,
            sleeps: false,
            upload: None,
            token: None,
            prompt_stack: None,
            stop: Stop::StartOfHistory,
            program: program::Program::default(),
            task: None,
            timeout: None,
            points_made: 0,
            armed: Default::default(),
        };
        debugger.program.refresh(&debugger.history);
        debugger
    }

    /// Goes over to another board, as [`Self::new`] does, and keeps the breakpoints and settings.
    pub fn replace_board(&mut self, board: Board) {
        let old = std::mem::replace(self, Self::new(board));
        (
            self.points,
            self.points_made,
            self.catch,
            self.radix,
            self.timeout,
        ) = (
            old.points,
            old.points_made,
            old.catch,
            old.radix,
            old.timeout,
        );
        self.resolve_points();
    }

    /// Limits the simulated time for which one command, or one line of an upload, may run.
    pub fn set_timeout(&mut self, timeout: Option<Duration>) {
        self.timeout = timeout;
    }

    /// Begins to boot a Forth and upload `source`; see [`Self::work`]. Other firmware stays where it is.
    pub fn upload(&mut self, source: &Source) -> Result<(), InputError> {
        let mut upload = Upload::new(source, self.board())?;
        if self.board().dialect().is_none() {
            std::iter::from_fn(|| upload.next_line()).for_each(|line| self.input(line));
            return Ok(());
        }
        if self.board().at_prompt() {
            let Some(line) = upload.next_line() else {
                return Ok(());
            };
            self.input(line);
        }
        self.upload = Some(upload);
        self.resume();
        Ok(())
    }

    /// Winds a recording forwards to just before its last cut of the power, if it has one.
    pub fn go_to_cut(&mut self) {
        let journal = self.history.journal();
        let cut = journal
            .iter()
            .rposition(|(_, input)| matches!(input, Input::Cut { .. }));
        if let Some(inputs) =
            cut.or_else(|| journal.iter().rposition(|(_, input)| input.restarts()))
        {
            let moment = Moment {
                position: journal[inputs].0,
                inputs,
            };
            self.travel_to(
                moment,
                Stop::Mark("the power is about to be cut".to_owned()),
            );
        }
    }

    /// Does something to the board. In the past, that drops the future.
    pub fn input(&mut self, input: Input) {
        if self
            .task
            .as_ref()
            .is_some_and(|task| task.direction == Direction::Backwards)
        {
            self.pause();
        }
        if self.history.is_past() {
            self.upload = None;
        }
        self.history.input(input);
        if self.task.is_none() {
            self.program.refresh(&self.history);
        }
    }

    /// Applies an input that restarts the chip.
    pub(crate) fn restart(&mut self, input: Input) {
        self.input(input);
        (self.upload, self.token, self.core, self.selected) = (None, None, 0, 0);
    }

    /// Begins to run on to the next stop, unless the board is running forwards already.
    pub(crate) fn resume(&mut self) {
        if self.task.is_none() {
            self.begin_towards(
                motion::Goal::Prompt,
                Motion::Continue,
                Direction::Forwards,
                None,
            );
        }
    }

    pub(crate) fn add_point(&mut self, target: Target, condition: Option<Condition>) -> &Point {
        self.points_made += 1;
        let (sites, cell) = (self.sites(&target), self.cell(&target));
        self.points.push(Point {
            id: self.points_made,
            target,
            condition,
            sites,
            cell,
            last: None,
        });
        &self.points[self.points.len() - 1]
    }

    pub(crate) fn select_core(&mut self, core: usize) {
        if core != self.core {
            (self.core, self.token, self.selected) = (core, self.first_token(core), 0);
        }
    }

    /// The board, as it is at the present moment of its history.
    pub fn board(&self) -> &Board {
        &self.history.board
    }

    /// Why it last stopped.
    pub fn stop(&self) -> &Stop {
        &self.stop
    }

    /// Whether a motion is under way.
    pub fn is_moving(&self) -> bool {
        self.task.is_some()
    }

    pub(crate) fn direction(&self) -> Option<Direction> {
        self.task.as_ref().map(|task| task.direction)
    }

    /// What the board has said since the last call.
    pub fn take_output(&mut self) -> Output {
        std::mem::take(&mut self.history.output)
    }

    /// Goes to the furthest point that the board has reached, as before saving its flash.
    pub fn return_to_present(&mut self) {
        self.pause();
        if self.history.now() < self.history.end() {
            self.travel_to(self.history.end(), Stop::Paused);
        }
    }

    /// Whether the board stands earlier than the furthest point that it has reached.
    pub fn is_in_the_past(&self) -> bool {
        self.history.is_past()
    }
}
