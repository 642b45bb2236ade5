//! `zeptoemu run`.

mod gdb;
mod keyboard;
mod live;
mod output;
mod pictures;
mod prompt;
#[cfg(unix)]
mod pty;
mod tcp;
mod terminal;
mod upload;
mod vcd;

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rp2040::Until;
use zeptoemu_boards::source::Source;
use zeptoemu_boards::{Board, InputError, Pause, Profiler, text, write_atomically};

use crate::arguments::RunArguments;
use crate::failure::{CommandResult, Failure, tell};
use crate::overwrite;
use crate::session::Session;
use pictures::PictureFile;
use vcd::Vcd;

/// Without `--timeout`, the simulated time that one line, or a firmware that is no Forth, may take.
pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
/// How much simulated time passes between two looks at the host.
const SLICE: Duration = Duration::from_millis(10);
/// More distinct warnings than this say nothing new.
const MAX_WARNINGS: usize = 100;

/// A board being run, with all that must be tended while it runs.
struct Runner {
    board: Board,
    session: Session,
    vcd: Option<Vcd>,
    pictures: Vec<PictureFile>,
    profiler: Option<Profiler>,
    /// Kept for the end, so that an error is the first line on standard error.
    warnings: Vec<String>,
}

pub fn run(arguments: &RunArguments) -> CommandResult {
    let mut setup = arguments.board.setup()?;
    setup.semihosting = arguments.semihosting;
    let pictures = arguments
        .png
        .iter()
        .map(|option| PictureFile::new(option, &setup.spec));
    let pictures = pictures.collect::<Result<Vec<_>, _>>()?;
    let served = arguments.pty || arguments.tcp.is_some() || arguments.gdb.is_some();
    let mut source = read_source(&arguments.files, &arguments.eval)?;
    let given = !arguments.files.is_empty() || !arguments.eval.is_empty();
    let piped = !given && !served && !std::io::stdin().is_terminal();
    let (mut session, mut board) = Session::start(&arguments.board, &setup)?;
    if piped && board.guest().is_forth() {
        add_stdin(&mut source)?;
    }
    session.catch_signals()?;
    if let Some(port) = arguments.gdb {
        return gdb::run(
            session,
            zeptoemu_debugger::Debugger::new(board),
            &source,
            port,
            arguments,
        );
    }
    let images: Vec<PathBuf> = setup.spec.card_images().collect();
    for path in arguments
        .vcd
        .iter()
        .chain(&arguments.profile)
        .chain(pictures.iter().map(|picture| &picture.path))
    {
        let sources = arguments
            .files
            .iter()
            .map(|file| (file.as_path(), overwrite::SOURCE));
        let images = images
            .iter()
            .map(|image| (image.as_path(), "a card's image"));
        overwrite::check(path, arguments.board.files().chain(sources).chain(images))?;
    }
    let vcd = arguments
        .vcd
        .as_deref()
        .map(|path| Vcd::create(path, &mut board))
        .transpose()?;
    let mut runner = Runner {
        profiler: arguments
            .profile
            .as_ref()
            .map(|_| Profiler::attach(&mut board)),
        board,
        session,
        vcd,
        pictures,
        warnings: setup.warnings(),
    };
    let outcome = (|| {
        if given && served {
            upload::run(&mut runner, &source, arguments.timeout)?;
        }
        if arguments.pty {
            live::run(&mut runner, &mut *open_pty()?, arguments.timeout)
        } else if let Some(port) = arguments.tcp {
            live::run(
                &mut runner,
                &mut tcp::TcpPort::open(port)?,
                arguments.timeout,
            )
        } else if !runner.board.guest().is_forth() && (given || piped || arguments.semihosting) {
            upload::run_other_firmware(&mut runner, &source, piped, arguments.timeout)
        } else if given || piped {
            upload::run(&mut runner, &source, arguments.timeout)
        } else {
            live::run(
                &mut runner,
                &mut terminal::Terminal::open()?,
                arguments.timeout,
            )
        }
    })();
    runner.finish(outcome, arguments)
}

#[cfg(unix)]
fn open_pty() -> Result<Box<dyn live::Port>, Failure> {
    Ok(Box::new(pty::Pty::open()?))
}

#[cfg(not(unix))]
fn open_pty() -> Result<Box<dyn live::Port>, Failure> {
    Err(Failure::new(
        crate::failure::UNUSABLE,
        "--pty needs a Unix host; use --tcp PORT",
    ))
}

/// Reads the files, and then the texts given with `-e`.
pub fn read_source(files: &[PathBuf], texts: &[String]) -> Result<Source, InputError> {
    let mut source = Source::default();
    for path in files {
        if path == Path::new("-") {
            add_stdin(&mut source)?;
        } else {
            source.add_file(path)?;
        }
    }
    if !texts.is_empty() {
        source.add_text("-e", &texts.join("\n"))?;
    }
    Ok(source)
}

fn add_stdin(source: &mut Source) -> Result<(), InputError> {
    source.add_text("<stdin>", &text::read_from(std::io::stdin(), "<stdin>")?)
}

impl Runner {
    fn now(&self) -> Duration {
        self.board.machine().time()
    }

    /// Runs for one slice at most. Gives `None` once the time is past `limit`.
    fn advance(&mut self, limit: Duration) -> Result<Option<Pause>, Failure> {
        if self.now() >= limit {
            return Ok(None);
        }
        let pause = self.board.run(Until::Time(limit.min(self.now() + SLICE)));
        if let Some(profiler) = &mut self.profiler {
            profiler.update(&mut self.board);
        }
        let warnings = self.board.machine_mut().take_warnings();
        for warning in &warnings {
            self.warn(warning);
        }
        if let Some(culprit) = self.board.take_task_error() {
            self.warn(format_args!("{culprit} ended in an error"));
        }
        if let Some(vcd) = &mut self.vcd {
            vcd.record(&mut self.board)?;
        }
        self.session.tend(&self.board)?;
        Ok(Some(pause))
    }

    fn warn(&mut self, warning: impl std::fmt::Display) {
        if self.warnings.len() < MAX_WARNINGS {
            self.warnings.push(format!("warning: {warning}"));
        }
    }

    fn finish(mut self, outcome: CommandResult, arguments: &RunArguments) -> CommandResult {
        let recorded = self
            .vcd
            .take()
            .map_or(Ok(()), |vcd| vcd.finish(&mut self.board))
            .and(
                self.pictures
                    .iter()
                    .try_for_each(|picture| picture.save(&self.board)),
            );
        let recorded = recorded.and(match (&self.profiler, &arguments.profile) {
            (Some(profiler), Some(path)) => {
                write_atomically(path, profiler.profile(&self.board).folded().as_bytes())
            }
            _ => Ok(()),
        });
        let outcome = self
            .session
            .finish(&self.board, outcome.and(recorded.map_err(Failure::from)));
        let outcome = outcome.map_err(Failure::tell_now);
        self.warnings.iter().for_each(|warning| tell(warning));
        report_stats(&self.board, arguments);
        outcome
    }
}

fn report_stats(board: &Board, arguments: &RunArguments) {
    if arguments.stats {
        let machine = board.machine();
        tell(&format!(
            "instructions: {}\ncycles: {}",
            machine.instructions(),
            machine.cycles()
        ));
    }
}
