//! Turns a board file and a firmware image into a running board with a console.
//!
//! ```no_run
//! use std::time::Duration;
//! use zeptoemu_boards::{BoardSpec, Setup};
//!
//! let mut board = Setup::new(BoardSpec::find("pico".as_ref())?).build()?;
//! assert_eq!(board.eval("2 3 + .", Duration::from_secs(1))?.output, "5 ");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod board;
mod console;
mod error;
mod eval;
mod file;
mod firmware;
mod flash_file;
pub mod forth;
mod image;
mod input;
mod semihosting;
mod setup;
pub mod source;
mod spec;
pub mod text;
mod trouble;
mod unwind;
mod upload;

pub use board::{Board, Pause, Snapshot};
pub use console::plain_text;
pub use error::InputError;
pub use eval::{Answer, NoAnswer};
pub use file::write_atomically;
pub use firmware::export_uf2;
pub use flash_file::FlashFile;
pub use image::{Image, Symbols};
pub use input::{Input, Recording};
pub use setup::Setup;
pub use spec::{BoardSpec, NamedPin};
pub use upload::Upload;
