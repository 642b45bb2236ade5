//! Decides whether a pause of the board is a place to stop. Both directions use the same rules.

use rp2040::Register;
use zeptoemu_boards::forth::{Dialect, Frame, Number};
use zeptoemu_boards::{Input, Pause};

use super::history::{Moment, Progress};
use super::motion::{Direction, Goal, Task};
use super::points::{Catch, Point, Target};
use super::{Debugger, Stop};

/// A place where the debugger could stop.
#[derive(Debug, Clone)]
pub(super) struct Hit {
    pub moment: Moment,
    pub core: usize,
    pub token: Option<usize>,
    pub stop: Stop,
    /// Whether the instruction just executed wrote to something watched.
    pub after_write: bool,
}

impl Debugger {
    /// The stops that `progress` has brought the board to, in order.
    pub(super) fn judge(&mut self, task: &mut Task, progress: &Progress) -> Vec<Hit> {
        use rp2040::Stop as Machine;
        let mut hits = Vec::new();
        let is_breakpoint = matches!(
            progress,
            Progress::Paused(Pause::Machine(Machine::Breakpoint { .. }))
        );
        if !is_breakpoint && task.follows_dictionary && self.program.refresh(&self.history) {
            self.arm(&task.goal, task.heeds_points());
            task.depths.clear();
            if task.heeds_points() && !matches!(progress, Progress::Replayed(_)) {
                hits.extend(
                    self.changed_watches(self.core, |point| {
                        matches!(point.target, Target::Data(_))
                    }),
                );
            }
        }
        match *progress {
            // The first instruction after a restart or a jump has no step that leads to it.
            Progress::Replayed(ref input)
                if task.goal == Goal::Instruction
                    && task.direction == Direction::Backwards
                    && (input.restarts() || matches!(input, Input::Register(..))) =>
            {
                hits.push(self.hit(self.core, None, Stop::Step));
            }
            Progress::Stepped => {
                hits.push(self.hit(self.core, self.first_token(self.core), Stop::Step))
            }
            Progress::Paused(Pause::Machine(Machine::Breakpoint { core, address })) => {
                hits.extend(self.judge_address(task, core, address));
            }
            Progress::Paused(Pause::Machine(Machine::Watchpoint {
                core,
                address,
                write,
            })) if task.heeds_points() => {
                let touched = |point: &Point| match point.target {
                    Target::Access(watched) => {
                        (if write { watched.write } else { watched.read })
                            && address < watched.address.saturating_add(watched.length)
                            && watched.address < address.saturating_add(4)
                    }
                    _ => {
                        write
                            && point.cell.is_some_and(|(cell, shape)| {
                                address.wrapping_sub(cell) < shape.size()
                            })
                    }
                };
                let changed = self.changed_watches(core, touched);
                hits.extend(changed.into_iter().map(|hit| Hit {
                    after_write: true,
                    ..hit
                }));
            }
            Progress::Paused(Pause::Machine(Machine::Fault(ref fault)))
                if task.heeds_points() && self.catches(fault.core, true) =>
            {
                let token = self.program.tokens_at(self.board(), fault.pc).pop();
                hits.push(self.hit(
                    fault.core,
                    token,
                    Stop::Exception(format!("HardFault: {}", fault.cause)),
                ));
            }
            _ => {}
        }
        hits
    }

    pub(super) fn hit(&self, core: usize, token: Option<usize>, stop: Stop) -> Hit {
        Hit {
            moment: self.history.now(),
            core,
            token,
            stop,
            after_write: false,
        }
    }

    /// The first of the tokens that `core` is about to run, if it is at any.
    pub(super) fn first_token(&self, core: usize) -> Option<usize> {
        self.program
            .tokens_at(self.board(), self.register(core, Register::PC))
            .first()
            .copied()
    }

    /// The stops at `address`, where `core` is: at most one for each token there.
    pub(super) fn judge_address(&mut self, task: &mut Task, core: usize, address: u32) -> Vec<Hit> {
        if task.heeds_points()
            && self.catch != Catch::Off
            && self.is_throwing(core, address)
            && self.catches(core, false)
        {
            let code = self
                .board()
                .forth()
                .map_or(0, |forth| forth.exception(core));
            let name = self
                .dictionary()
                .at(code)
                .map_or_else(|| (code as i32).to_string(), |word| word.name.clone());
            return vec![self.hit(core, None, Stop::Exception(format!("exception {name}")))];
        }
        let mut tokens: Vec<Option<usize>> = self
            .program
            .tokens_at(self.board(), address)
            .into_iter()
            .map(Some)
            .collect();
        if tokens.is_empty() {
            tokens.push(None);
        }
        let mut hits = Vec::new();
        for &token in &tokens {
            let stands_here = |sites: &[(u32, Option<usize>)]| {
                sites
                    .iter()
                    .any(|&(site, chosen)| site == address && chosen.or(tokens[0]) == token)
            };
            let point = self
                .points
                .iter()
                .filter(|_| task.heeds_points())
                .find(|point| {
                    stands_here(&point.sites)
                        && !self.was_stopped_at_its_token(point, core, token)
                        && self.meets_condition(point, core, token)
                });
            let arrived = |task: &mut Task| match task.goal {
                Goal::Sites {
                    ref sites,
                    lowest_sp,
                } => stands_here(sites) && self.register(core, Register::SP) >= lowest_sp,
                Goal::Token {
                    lowest_end,
                    in_handler,
                    ..
                } => {
                    token.is_some()
                        && self.is_in_handler(core) == in_handler
                        && (lowest_end == 0
                            || self.frame_end(task, core, address, token) >= lowest_end)
                }
                _ => false,
            };
            match point {
                Some(point) => hits.push(self.hit(core, token, Stop::Breakpoint(point.id))),
                None if core == self.core && arrived(task) => {
                    hits.push(self.hit(core, token, Stop::Step))
                }
                None => {}
            }
        }
        hits
    }

    fn is_throwing(&self, core: usize, address: u32) -> bool {
        self.board()
            .forth()
            .is_some_and(|forth| forth.throw_address() == address && forth.exception(core) != 0)
    }

    /// A breakpoint on a kernel word stands at each use and at its entry. One call stops only once.
    fn was_stopped_at_its_token(&self, point: &Point, core: usize, token: Option<usize>) -> bool {
        let caller = self.dictionary().at(self.register(core, Register::LR));
        token.is_none()
            && caller.is_some_and(|caller| {
                point
                    .sites
                    .iter()
                    .any(|site| site.1.is_some() && caller.code.contains(&site.0))
            })
    }

    pub(super) fn is_in_handler(&self, core: usize) -> bool {
        self.register(core, Register::Xpsr) & 0x3f != 0
    }

    /// Where the innermost frame ends. Its depth at each token is unwound once and remembered.
    fn frame_end(&self, task: &mut Task, core: usize, address: u32, token: Option<usize>) -> u32 {
        let sp = self.register(core, Register::SP);
        let unwind = || {
            self.frames_of(core, token)
                .first()
                .map_or(0, |frame| frame.stack.end.wrapping_sub(sp))
        };
        sp.wrapping_add(*task.depths.entry((address, token)).or_insert_with(unwind))
    }

    fn meets_condition(&self, point: &Point, core: usize, token: Option<usize>) -> bool {
        // A name that cannot be found stops the board, so that the mistake shows.
        point.condition.as_ref().is_none_or(|condition| {
            let frames = self.frames_of(core, token);
            let cell = self.find_cell(
                frames.iter().find(|frame| frame.is_compiled()),
                &condition.name,
            );
            cell.and_then(|cell| self.read(cell))
                .is_none_or(|value| condition.holds_for(value))
        })
    }

    fn catches(&mut self, core: usize, is_fault: bool) -> bool {
        match (self.catch, self.board().dialect()) {
            (Catch::Off, _) => false,
            // The built-in Forth turns each fault into an exception.
            (_, dialect) if is_fault && dialect != Some(Dialect::BuiltIn) => true,
            (catch, _) => {
                self.program.refresh(&self.history);
                let frames = self.frames_of(core, None);
                frames.iter().any(Frame::is_users)
                    && (catch == Catch::All || !frames.iter().any(Frame::is_exception_frame))
            }
        }
    }

    /// Looks at the watches that are `chosen`, and gives a hit for each that has changed.
    fn changed_watches(&mut self, core: usize, chosen: impl Fn(&Point) -> bool) -> Vec<Hit> {
        let mut hits = Vec::new();
        for index in 0..self.points.len() {
            if !chosen(&self.points[index]) {
                continue;
            }
            let new = self.points[index].cell.and_then(|cell| self.read(cell));
            let old = std::mem::replace(&mut self.points[index].last, new);
            let point = &self.points[index];
            let differs = new.is_some() && old.map(Number::to_bytes) != new.map(Number::to_bytes);
            let counts = match point.target {
                Target::Access(_) => true,
                Target::Local {
                    address,
                    frame_end,
                    ref name,
                    ..
                } => {
                    let holds_it = |frame: &Frame| {
                        frame.stack.end == frame_end
                            && frame
                                .locals
                                .iter()
                                .any(|local| local.address == address && local.name == *name)
                    };
                    differs && self.frames_of(core, None).iter().any(holds_it)
                }
                _ => differs,
            };
            if counts && self.meets_condition(point, core, None) {
                hits.push(self.hit(
                    core,
                    self.first_token(core),
                    Stop::Watch {
                        id: point.id,
                        old,
                        new,
                    },
                ));
            }
        }
        hits
    }

    /// Notes what each watch holds now, as the start for seeing changes.
    pub(super) fn baseline_watches(&mut self) {
        for index in 0..self.points.len() {
            self.points[index].last = self.points[index].cell.and_then(|cell| self.read(cell));
        }
    }
}
