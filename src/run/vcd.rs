//! Pin levels as a Value Change Dump (IEEE 1364), with one wire for each GPIO.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use zeptoemu_boards::{Board, InputError};

pub struct Vcd {
    path: PathBuf,
    file: BufWriter<File>,
    levels: u32,
    time: Duration,
}

/// The one-character name by which the dump refers to a pin.
fn code(pin: u8) -> char {
    (b'A' + pin).into()
}

impl Vcd {
    pub fn create(path: &Path, board: &mut Board) -> Result<Self, InputError> {
        let fail = |error| InputError::io(path, "write", &error);
        let file = BufWriter::new(File::create(path).map_err(fail)?);
        let mut vcd = Self {
            path: path.to_owned(),
            file,
            levels: 0,
            time: Duration::ZERO,
        };
        vcd.write_header(board).map_err(fail)?;
        board.machine_mut().trace_pins(true);
        Ok(vcd)
    }

    fn write_header(&mut self, board: &Board) -> io::Result<()> {
        writeln!(
            self.file,
            "$version zeptoemu $end\n$timescale 1 ns $end\n$scope module rp2040 $end"
        )?;
        for pin in 0..rp2040::PINS {
            writeln!(self.file, "$var wire 1 {} gpio{pin} $end", code(pin))?;
        }
        writeln!(self.file, "$upscope $end\n$enddefinitions $end\n#0")?;
        let levels = board.pin_levels();
        self.levels = !levels;
        self.write_change(Duration::ZERO, levels)
    }

    fn write_change(&mut self, time: Duration, levels: u32) -> io::Result<()> {
        if time > self.time {
            writeln!(self.file, "#{}", time.as_nanos())?;
            self.time = time;
        }
        let changed = levels ^ std::mem::replace(&mut self.levels, levels);
        for pin in (0..rp2040::PINS).filter(|pin| changed >> pin & 1 == 1) {
            writeln!(self.file, "{}{}", levels >> pin & 1, code(pin))?;
        }
        Ok(())
    }

    /// Appends the changes since the last call.
    pub fn record(&mut self, board: &mut Board) -> Result<(), InputError> {
        let changes = board.machine_mut().take_pin_changes();
        let written = changes
            .iter()
            .try_for_each(|change| self.write_change(change.time, change.levels));
        written.map_err(|error| InputError::io(&self.path, "write", &error))
    }

    /// Ends the dump at the present time, so that the last levels have a length.
    pub fn finish(mut self, board: &mut Board) -> Result<(), InputError> {
        self.record(board)?;
        let written = self
            .write_change(board.machine().time(), self.levels)
            .and_then(|()| self.file.flush());
        written.map_err(|error| InputError::io(&self.path, "write", &error))
    }
}
