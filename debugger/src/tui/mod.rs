//! The debugger's screen.

mod actions;
mod app;
mod changes;
mod draw;
mod editor;
mod keys;
mod layout;
mod overlay;
mod panes;
#[cfg(test)]
mod tests;
mod theme;

use std::io::{self, IsTerminal, stdout};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, sync_channel};
use std::time::{Duration, Instant};

use app::App;
use crossterm::event::{
    self, DisableBracketedPaste, DisableMouseCapture, EnableBracketedPaste, EnableMouseCapture,
    Event,
};
use crossterm::execute;

use crate::Debugger;

/// How long the board runs between two looks at the keyboard.
const WORK: Duration = Duration::from_millis(5);
/// How often the screen is drawn while the board runs.
const FRAME: Duration = Duration::from_millis(50);
/// How long one wait for a key lasts.
const WAIT: Duration = Duration::from_millis(100);

/// What the screen needs from the program around it.
pub trait Host {
    /// Called often, to save flash and look for signals. Returning false closes the screen.
    fn tend(&mut self, debugger: &Debugger) -> bool;

    /// The scenario files that can be opened.
    fn scenarios(&self) -> Vec<PathBuf>;

    /// Runs a scenario, and puts its recording into `debugger`. Gives a line on how it went.
    fn open_scenario(&mut self, debugger: &mut Debugger, path: &Path) -> Result<String, String>;
}

/// Takes over the terminal until the user quits. `commands` run first, one after another.
pub fn run(debugger: &mut Debugger, host: &mut dyn Host, commands: &[String]) -> io::Result<()> {
    // Its own clean-up would panic on a terminal that has gone; `Restore` shows the cursor instead.
    let mut terminal = std::mem::ManuallyDrop::new(ratatui::try_init()?);
    let _restore = Restore::on_drop_and_panic();
    execute!(stdout(), EnableMouseCapture, EnableBracketedPaste)?;
    let colour = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let mut app = App::new(debugger, host, commands, colour);
    let mut drawn: Option<Instant> = None;
    let events = read_events();
    // A terminal that has hung up is no terminal any more.
    while app.is_open && app.host.tend(app.debugger) && io::stdin().is_terminal() {
        if drawn.is_none_or(|at| app.is_busy() && at.elapsed() >= FRAME) {
            terminal.draw(|frame| app.draw(frame))?;
            drawn = Some(Instant::now());
        }
        let was_busy = app.is_busy();
        app.work(WORK);
        if was_busy && !app.is_busy() {
            drawn = None;
            continue;
        }
        if let Ok(event) = events.recv_timeout(if app.is_busy() { Duration::ZERO } else { WAIT }) {
            let event = event?;
            if event
                .as_mouse_event()
                .is_some_and(|mouse| mouse.kind.is_moved())
            {
                continue;
            }
            app.handle(event);
            if !was_busy {
                // A short motion ends before the next drawing, which would otherwise flicker.
                app.work(WORK);
            }
            drawn = None;
        }
    }
    Ok(())
}

/// Reads on a thread of its own, because crossterm never returns from a terminal that has hung up.
fn read_events() -> Receiver<io::Result<Event>> {
    let (sender, receiver) = sync_channel(64);
    std::thread::spawn(move || while sender.send(event::read()).is_ok() {});
    receiver
}

struct Restore;

impl Restore {
    fn on_drop_and_panic() -> Self {
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            drop(Self);
            report(panic);
        }));
        Self
    }
}

impl Drop for Restore {
    fn drop(&mut self) {
        // A terminal that has gone away needs no restoring.
        let _ = execute!(
            stdout(),
            DisableMouseCapture,
            DisableBracketedPaste,
            crossterm::cursor::Show
        );
        let _ = ratatui::try_restore();
    }
}
