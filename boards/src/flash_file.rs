//! A flash chip kept in a file: locked against other processes, and replaced atomically.
//!
//! The lock is on the file itself. Each new version is locked before it takes the file's name, so
//! there is no moment without a lock, and a killed process leaves none behind.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::{Board, InputError, Setup, file};

const MAX_FLASH_BYTES: usize = 16 << 20;

/// A flash file that this process alone may write.
#[derive(Debug)]
pub struct FlashFile {
    name: PathBuf,
    /// `name` with links resolved, so that saving keeps them.
    target: PathBuf,
    lock: Option<File>,
    saved: Vec<u8>,
}

impl FlashFile {
    /// Locks the file at `path`, or creates it, and powers up a board with that flash.
    pub fn boot(path: &Path, setup: &Setup) -> Result<(Self, Board), InputError> {
        let mut flash = Self::open(path)?;
        let stored = (!flash.saved.is_empty()).then_some(flash.saved.as_slice());
        let board = setup.build_with_flash(stored, &path.display().to_string())?;
        flash.save(&board)?;
        Ok((flash, board))
    }

    /// Reads a flash file without locking it. It is whole even while another process writes it.
    pub fn read(path: &Path) -> Result<Vec<u8>, InputError> {
        file::read(path, MAX_FLASH_BYTES)
    }

    fn open(path: &Path) -> Result<Self, InputError> {
        let target = file::resolve(path);
        if target.exists() && !target.is_file() {
            return Err(InputError::new(
                path.display(),
                "a flash file must be an ordinary file",
            ));
        }
        let (lock, saved) = match open_locked(&target, false) {
            Ok(lock) => {
                let saved = file::read_from(&lock, path, MAX_FLASH_BYTES)?;
                (Some(lock), saved)
            }
            Err(error) if error.kind() == ErrorKind::NotFound => (None, Vec::new()),
            Err(error) => return Err(InputError::io(path, "write", &error)),
        };
        Ok(Self {
            name: path.to_owned(),
            target,
            lock,
            saved,
        })
    }

    /// Writes the board's flash, if it differs from the file. On failure the file is as it was.
    pub fn save(&mut self, board: &Board) -> Result<(), InputError> {
        let flash = board.machine().flash();
        if flash != self.saved {
            self.replace(flash)
                .map_err(|error| InputError::io(&self.name, "write", &error))?;
            flash.clone_into(&mut self.saved);
        }
        Ok(())
    }

    fn replace(&mut self, bytes: &[u8]) -> io::Result<()> {
        let path = file::sibling(&self.target, "new");
        let mut draft = open_locked(&path, true)?;
        if self.lock.is_none() && self.target.exists() {
            std::fs::remove_file(path)?;
            return Err(in_use());
        }
        file::replace(&self.target, &path, &mut draft, bytes)?;
        self.lock = Some(draft);
        Ok(())
    }
}

fn open_locked(path: &Path, create: bool) -> io::Result<File> {
    let file = OpenOptions::new()
        .read(true)
        .write(true)
        .create(create)
        .truncate(false)
        .open(path)?;
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => return Err(in_use()),
        Err(TryLockError::Error(error)) => return Err(error),
        Ok(()) => {}
    }
    // The holder may have put a new version in place between the opening and the locking.
    let current = same_file::Handle::from_path(path).map_err(|_| in_use())?;
    if same_file::Handle::from_file(file.try_clone()?)? != current {
        return Err(in_use());
    }
    Ok(file)
}

fn in_use() -> io::Error {
    io::Error::other("the file is in use by another process")
}
