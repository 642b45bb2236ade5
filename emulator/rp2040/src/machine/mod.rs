//! The machine as its host sees it.

mod inspect;
mod outside;
mod power;
mod run;
mod snapshot;
mod soldered;
mod storage;
mod watch;

use std::collections::BTreeSet;
use std::time::Duration;

use armv6m_emu::Cpu;

use crate::chip::Chip;
use crate::chip::address::ROM_SIZE;
use crate::time::duration;
use crate::{Config, ConfigError, Engine, Event, FLASH_BASE, Position, Warning, journal, parts};
pub use inspect::{CoreStatus, Register};
pub use snapshot::Snapshot;

/// An RP2040 with its flash chip and the parts wired to it.
///
/// Methods that take a core's number panic unless it is 0 or 1.
pub struct Machine {
    /// Both are large, and hosts move a machine around.
    cpu: Box<Cpu>,
    chip: Box<Chip>,
    /// The first address of each alias that is watched, and the watched address it stands for.
    watched_aliases: Vec<(u32, u32)>,
    breakpoints: BTreeSet<u32>,
    probes: BTreeSet<u32>,
    /// Counts the changes to flash that the chip does not: the host's pokes and restores.
    flash_replacements: u64,
}

fn check(config: &Config) -> Result<(), ConfigError> {
    if config.bootrom.len() > ROM_SIZE as usize {
        return Err(ConfigError::BootromSize(config.bootrom.len()));
    }
    if !parts::is_flash_size(config.flash_size) {
        return Err(ConfigError::FlashSize(config.flash_size));
    }
    if !(1_000_000..=15_000_000).contains(&config.crystal_hz) {
        return Err(ConfigError::Crystal(config.crystal_hz));
    }
    let mut parts = config.parts.iter().enumerate();
    parts.try_for_each(|(index, part)| {
        parts::check(part).map_err(|reason| ConfigError::Part { index, reason })
    })
}

impl Machine {
    /// Powers up a machine with blank flash. Core 0 is at the boot ROM's first instruction.
    pub fn new(config: &Config) -> Result<Self, ConfigError> {
        check(config)?;
        let mut processor = armv6m_emu::Config::default();
        processor.second_core = true;
        processor.core_id_word = Some(crate::chip::address::SIO);
        processor.flash = FLASH_BASE..FLASH_BASE + config.flash_size;
        let mut cpu = Cpu::new(processor);
        cpu.set_engine(match config.engine {
            Engine::Jit => armv6m_emu::Engine::Jit,
            Engine::Interpreter => armv6m_emu::Engine::Interpreter,
        });
        cpu.set_stop_on_fault(true);
        cpu.write_memory(0, &config.bootrom)
            .expect("its size has been checked");
        let mut machine = Self {
            cpu: cpu.into(),
            chip: Chip::new(config).into(),
            watched_aliases: Vec::new(),
            breakpoints: BTreeSet::new(),
            probes: BTreeSet::new(),
            flash_replacements: 0,
        };
        machine.power_cycle();
        Ok(machine)
    }

    /// Simulated time since the machine was made. It goes on across power cycles, and ends after
    /// 106 days.
    pub fn time(&self) -> Duration {
        duration(self.chip.state.world.time())
    }

    /// The present point in the execution.
    pub fn position(&self) -> Position {
        journal::position(&self.cpu)
    }

    /// Cycles of `clk_sys` since the machine was made, asleep or awake.
    pub fn cycles(&self) -> u64 {
        self.cpu.cycles()
    }

    /// Instructions that both cores have executed since the machine was made.
    pub fn instructions(&self) -> u64 {
        self.cpu.instructions()
    }

    /// The present frequency of `clk_sys`.
    pub fn clock_hz(&self) -> u32 {
        self.chip.state.world.rates.sys
    }

    /// The log since the last call. Only the newest 65,536 entries are kept.
    pub fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.chip.journal.events).into()
    }

    /// New warnings since the last call.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.chip.journal.warnings)
    }
}
