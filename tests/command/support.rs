//! A folder to work in, and ways to run the command there.

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

pub use crate::images::elf;

pub const BINARY: &str = env!("CARGO_BIN_EXE_zeptoemu");

pub struct Folder(tempfile::TempDir);

#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with(name: &str, contents: impl AsRef<[u8]>) -> Self {
        let folder = Self::new();
        folder.write(name, contents);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(BINARY);
        command.args(arguments).current_dir(self.0.path());
        command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Ran {
        self.command(arguments).output().unwrap().into()
    }

    pub fn pipe(&self, arguments: &[&str], input: &str) -> Ran {
        let mut child = self
            .command(arguments)
            .stdin(Stdio::piped())
            .spawn()
            .unwrap();
        child
            .stdin
            .take()
            .unwrap()
            .write_all(input.as_bytes())
            .unwrap();
        child.wait_with_output().unwrap().into()
    }

    /// Evaluates `text` on the flash file `flash.bin`.
    pub fn on_flash(&self, text: &str) -> Ran {
        self.run(&["run", "--flash", "flash.bin", "-e", text])
    }

    /// Runs debugger commands in batch mode, after the other `arguments`.
    pub fn debug(&self, arguments: &[&str], commands: &[&str]) -> Ran {
        let commands: Vec<&str> = commands
            .iter()
            .flat_map(|command| ["-x", command])
            .collect();
        self.run(&[&["debug", "--batch"], arguments, &commands].concat())
    }
}

impl From<std::process::Output> for Ran {
    fn from(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self {
            status: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

impl Ran {
    /// Asserts success with exactly this output, and nothing on standard error.
    #[track_caller]
    pub fn prints(&self, expected: &str) {
        assert_eq!(
            (self.status, &*self.stdout, &*self.stderr),
            (0, expected, "")
        );
    }

    /// Asserts this status, and that the first line on standard error holds each of `parts`.
    #[track_caller]
    pub fn fails(&self, status: i32, parts: &[&str]) {
        let message = self.stderr.lines().next().unwrap_or_default();
        assert!(
            self.status == status && parts.iter().all(|part| message.contains(part)),
            "{self:?}"
        );
    }
}

/// Waits for something that another process is doing. On giving up it shows what `attempt` last saw.
#[track_caller]
pub fn eventually(mut attempt: impl FnMut() -> Result<(), String>) {
    let began = Instant::now();
    while let Err(seen) = attempt() {
        assert!(began.elapsed() < Duration::from_secs(60), "{seen}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// A child process that does not outlive a failing test.
pub struct Running(pub std::process::Child);

impl Running {
    /// The last word on the first line of standard error, or of standard output.
    pub fn announced(stream: &mut Option<impl std::io::Read>) -> String {
        let bytes = std::iter::from_fn(|| {
            let mut byte = [0];
            stream.as_mut()?.read_exact(&mut byte).ok()?;
            (byte != *b"\n").then_some(char::from(byte[0]))
        });
        bytes
            .collect::<String>()
            .rsplit(' ')
            .next()
            .unwrap()
            .to_owned()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A program that prints "hi" by semihosting, and exits with `status`.
pub fn greeter(status: u8) -> Vec<u8> {
    // movs r0, #4; adr r1, text; bkpt 0xab; movs r0, #0x20; adr r1, block; bkpt 0xab
    let code = [0x2004, 0xa102, 0xbeab, 0x2020, 0xa101, 0xbeab];
    elf(
        &code,
        &[b"hi\n\0\x26\0\x02\0", &[status, 0, 0, 0][..]].concat(),
    )
}
