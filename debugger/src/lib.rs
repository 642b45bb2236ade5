//! A debugger that steps through Forth words in both directions.
//!
//! [`Debugger`] is the engine. It owns a board, records what is done to it, and goes back in time by
//! replaying from a snapshot. It does no I/O of its own but for the `load` command. On top of it are
//! the text commands ([`Debugger::command`]), the screen ([`tui`]) and the GDB server ([`gdb`]).

mod command;
mod engine;
pub mod gdb;
mod show;
pub mod tui;

pub use command::check_command;
pub use engine::{Debugger, Output, Stop};
