//! Carries out a motion, a slice at a time.
//!
//! Forwards, the first hit ends it. Backwards, ever larger stretches of the past are run again,
//! nearest first, and the last hit in a stretch ends it.

use std::time::{Duration, Instant};

use rp2040::{Position, Register};
use zeptoemu_boards::{Input, Pause};

use super::history::{Moment, Progress};
use super::judge::Hit;
use super::motion::{Direction, Goal, Motion, Task};
use super::points::Target;
use super::{Debugger, Stop};

/// Stretches overlap by this many positions, so that no hit falls between two.
const OVERLAP: u64 = 64;

impl Debugger {
    /// Moves on for about `budget` of host time. Returns whether the motion is still under way.
    pub fn work(&mut self, budget: Duration) -> bool {
        let began = Instant::now();
        while let Some(mut task) = self.task.take() {
            let (hit, sleeps) = match task.direction {
                Direction::Forwards => self.go_forwards(&mut task),
                Direction::Backwards => (self.search_backwards(&mut task), false),
            };
            match hit {
                Some(hit) => self.arrive(task, hit),
                None => self.task = Some(task),
            }
            self.sleeps = sleeps;
            if sleeps || began.elapsed() >= budget {
                break;
            }
        }
        self.task.is_some()
    }

    /// Ends the motion under way: forwards where it has got to, backwards where it began.
    pub fn pause(&mut self) {
        if let Some(task) = self.task.take() {
            let mut token = None;
            if task.direction == Direction::Backwards {
                self.seek(task.origin.0);
                token = task.origin.1;
            }
            self.program.refresh(&self.history);
            let hit = self.hit(
                self.core,
                token.or(self.first_token(self.core)),
                Stop::Paused,
            );
            match self
                .settling_goal(&hit)
                .filter(|_| task.direction == Direction::Forwards && task.motion != Motion::Free)
            {
                Some(goal)
                    if task.found.is_none() && self.frames_of(self.core, None)[0].is_compiled() =>
                {
                    self.token = None;
                    self.begin_towards(goal, Motion::Next, Direction::Forwards, Some(Stop::Paused));
                    self.work(Duration::from_millis(5));
                    self.pause();
                }
                _ => self.stop_at(hit),
            }
        }
    }

    /// Drops a motion that has been begun, before the board has moved.
    pub(crate) fn cancel(&mut self) {
        self.task = None;
    }

    /// Jumps to a moment in history.
    pub(crate) fn travel_to(&mut self, moment: Moment, stop: Stop) {
        self.task = None;
        self.seek(moment);
        self.stop_at(self.hit(self.core, self.first_token(self.core), stop));
    }

    fn seek(&mut self, moment: Moment) {
        self.disarm();
        self.history.seek(moment);
        self.program.refresh(&self.history);
    }

    /// Runs one slice. Also says whether the board sleeps until the host wakes it.
    fn go_forwards(&mut self, task: &mut Task) -> (Option<Hit>, bool) {
        let (origin, token) = task.origin;
        let was_thrown = matches!(self.stop, Stop::Exception(_));
        let is_new = |hit: &Hit| {
            hit.moment.position > origin.position
                || hit.token > token
                || (matches!(hit.stop, Stop::Exception(_)) && !was_thrown)
                || hit.moment.inputs > origin.inputs && hit.token.is_none()
        };
        if self.history.now() == origin && token.is_some() {
            let here = self.judge_address(task, self.core, self.register(self.core, Register::PC));
            if let Some(hit) = here.into_iter().find(is_new) {
                return (Some(hit), false);
            }
        }
        let was_past = self.history.is_past();
        self.history.board.machine_mut().stops().flash = self.cut_armed && !was_past;
        let progress = self
            .history
            .advance(None, (task.goal == Goal::Instruction).then_some(self.core));
        if let Some(hit) = self.judge(task, &progress).into_iter().find(is_new) {
            return (Some(hit), false);
        }
        let more_to_come = !self.history.future().is_empty();
        let stop = match progress {
            Progress::Replayed(Input::Mark(text)) if task.goal == Goal::Mark || !more_to_come => {
                Some(Stop::Mark(text))
            }
            Progress::Paused(_) if more_to_come => None,
            Progress::Paused(Pause::Prompt { error }) => self.meet_prompt(task, error),
            Progress::Paused(Pause::Idle) if self.feed_key() => None,
            Progress::Paused(Pause::Idle) if task.goal == Goal::Nothing => return (None, true),
            Progress::Paused(Pause::Idle) if self.board().at_prompt() => {
                Some(Stop::Prompt(task.error.take()))
            }
            Progress::Paused(Pause::Idle) => Some(Stop::Idle),
            Progress::Paused(Pause::Exit(status)) => Some(Stop::Exit(status)),
            Progress::Paused(Pause::Stuck(reason)) => Some(Stop::Stuck(reason)),
            Progress::Paused(Pause::Machine(rp2040::Stop::Flash(operation))) => {
                self.cut_armed = false;
                self.history
                    .output
                    .remarks
                    .push(format!("the power was cut during the {operation}"));
                self.restart(Input::Cut {
                    progress: 0.5,
                    seed: self.history.now().position.0,
                });
                task.goal = Goal::Prompt;
                self.arm(&task.goal, task.heeds_points());
                None
            }
            _ if self.board().machine().time() < task.deadline => None,
            _ if self.board().at_prompt() => Some(Stop::Prompt(task.error.take())),
            _ => Some(Stop::Timeout),
        };
        (stop.map(|stop| self.hit(self.core, None, stop)), false)
    }

    fn meet_prompt(&mut self, task: &mut Task, error: Option<String>) -> Option<Stop> {
        if let Some(error) = error {
            let error = self.blame(&error);
            // A stored `init` that fails does not stop an upload that has yet to begin.
            self.upload.take_if(|upload| upload.line().is_some());
            task.error.get_or_insert(error);
        }
        if !self.board().at_prompt() {
            return None;
        }
        if let Some(upload) = &mut self.upload {
            match upload.proceed(&self.history.board) {
                Ok(Some(line)) => {
                    self.history.input(line);
                    task.deadline = self.deadline();
                    return None;
                }
                ended => task.error = task.error.take().or(ended.err()),
            }
            self.upload = None;
        }
        if task.goal == Goal::Nothing {
            self.history.output.remarks.extend(task.error.take());
            self.prompt_stack = self.foresee_stack();
            self.arm(&task.goal, task.heeds_points());
            return None;
        }
        Some(Stop::Prompt(task.error.take()))
    }

    /// Gives the next line of an upload to a word that sleeps in `key`.
    fn feed_key(&mut self) -> bool {
        let wanted = !self.board().at_prompt() && self.board().pending_input() == 0;
        let line = self
            .upload
            .as_mut()
            .filter(|_| wanted)
            .and_then(|upload| upload.next_line());
        line.map(|line| self.history.input(line)).is_some()
    }

    pub(super) fn blame(&self, message: &str) -> String {
        self.upload
            .as_ref()
            .map_or_else(|| message.to_owned(), |upload| upload.blame(message))
    }

    /// Runs the next stretch of the past again.
    fn search_backwards(&mut self, task: &mut Task) -> Option<Hit> {
        let (origin, token) = task.origin;
        let start = self.history.start();
        if task.searched_from <= start.position {
            if matches!(task.goal, Goal::Token { .. } | Goal::Sites { .. }) {
                self.seek(origin);
                return Some(self.hit(self.core, token, Stop::NothingEarlier));
            }
            self.seek(start);
            return Some(self.hit(self.core, None, Stop::StartOfHistory));
        }
        let end = origin.min(Moment {
            position: Position(task.searched_from.0.saturating_add(OVERLAP)),
            inputs: 0,
        });
        let nearest = Moment {
            position: Position(task.searched_from.0.saturating_sub(task.window)),
            inputs: 0,
        };
        let from = nearest.max(self.history.snapshot_before(task.searched_from));
        self.seek(from);
        (task.searched_from, task.window) = (from.position, task.window.saturating_mul(8));
        self.arm(&task.goal, task.heeds_points());
        self.baseline_watches();
        task.depths.clear();

        let is_earlier = |hit: &Hit| {
            hit.moment.position < origin.position
                || (hit.moment.position == origin.position
                    && (hit.after_write || hit.token.is_some() && hit.token < token))
        };
        let stepping = (task.goal == Goal::Instruction).then_some(self.core);
        let mut last = None;
        while self.history.now().position < end.position {
            let before = self.history.now();
            let progress = self.history.advance(Some(end), stepping);
            if let (Progress::Replayed(Input::Mark(text)), Goal::Mark) = (&progress, &task.goal) {
                last = Some(self.hit(self.core, None, Stop::Mark(text.clone())));
            }
            last = self
                .judge(task, &progress)
                .into_iter()
                .rfind(is_earlier)
                .or(last);
            if self.history.now() == before
                && matches!(progress, Progress::Paused(Pause::Exit(_) | Pause::Stuck(_)))
            {
                break;
            }
        }
        if end == origin && token.is_some() {
            let here = self.judge_address(task, self.core, self.register(self.core, Register::PC));
            last = here
                .into_iter()
                .rfind(is_earlier)
                .map(|hit| Hit {
                    moment: origin,
                    ..hit
                })
                .or(last);
        }
        let hit = last?;
        self.seek(hit.moment);
        Some(hit)
    }

    /// Ends the task at `hit`; or goes on, to repeat it or to reach a clean place.
    fn arrive(&mut self, task: Task, mut hit: Hit) {
        self.program.refresh(&self.history);
        (self.core, self.token) = (hit.core, hit.token);
        let backwards = task.direction == Direction::Backwards;
        if hit.after_write {
            let is_raw = |id| {
                self.points
                    .iter()
                    .any(|point| point.id == id && matches!(point.target, Target::Access(_)))
            };
            let goal = match hit.stop {
                Stop::Watch { id, .. } if is_raw(id) => None,
                _ if backwards => self.settling_goal(&Hit {
                    token: None,
                    ..hit.clone()
                }),
                _ => self.settling_goal(&hit),
            };
            if let Some(goal) = goal.or(backwards.then_some(Goal::Instruction)) {
                self.token = None;
                return self.begin_towards(goal, task.motion, task.direction, Some(hit.stop));
            }
        }
        match (task.found, &hit.stop) {
            (Some(Stop::Watch { id, old, .. }), Stop::Step | Stop::Prompt(None)) if !backwards => {
                // A double is written one cell at a time.
                let cell = self
                    .points
                    .iter()
                    .find(|point| point.id == id)
                    .and_then(|point| point.cell);
                hit.stop = Stop::Watch {
                    id,
                    old,
                    new: cell.and_then(|cell| self.read(cell)),
                };
            }
            (Some(found), Stop::Step | Stop::NothingEarlier) => hit.stop = found,
            (_, Stop::Exception(_)) => {
                hit.stop = self.foresee_error().map_or(hit.stop, Stop::Exception)
            }
            _ => {}
        }
        let repeat = task.repeats > 0
            && matches!(hit.stop, Stop::Step | Stop::Breakpoint(_) | Stop::Mark(_));
        self.stop_at(hit);
        if repeat && let Err(why) = self.begin(task.motion, task.direction, task.repeats) {
            self.history.output.remarks.push(why);
        }
    }

    /// In the middle of a token the stack is half moved, so a stop there goes on to the edge of one.
    fn settling_goal(&self, hit: &Hit) -> Option<Goal> {
        let frames = self.frames_of(hit.core, None);
        let frame = frames
            .iter()
            .find(|frame| frame.is_compiled())
            .filter(|_| hit.token.is_none())?;
        Some(self.token_goal(&frames, Some(frame.stack.end)))
    }

    fn stop_at(&mut self, hit: Hit) {
        self.disarm();
        self.resolve_points();
        self.history.print_early();
        self.prompt_stack = self.foresee_stack();
        (self.core, self.token, self.stop) = (hit.core, hit.token, hit.stop);
        self.selected = self
            .frames()
            .iter()
            .position(|frame| frame.is_compiled())
            .unwrap_or(0);
    }
}
