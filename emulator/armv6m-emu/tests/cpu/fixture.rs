//! A small chip to run test programs on.

use std::collections::HashMap;

use armv6m_emu::{Bus, BusError, Config, Cpu, Engine, Limit, Register, Size, Stop};

use crate::assembler::assemble;

pub const FLASH: u32 = 0x1000_0000;
pub const RAM: u32 = 0x2000_0000;
pub const STACK_TOP: u32 = 0x2000_4000;
pub const ENGINES: [Engine; 2] = [Engine::Interpreter, Engine::Jit];

/// Writes are logged.
const LOG: u32 = 0x4000_0000;
/// Reads the clock, with wait states.
const CLOCK: u32 = 0x4000_0004;
/// A write raises IRQ 0 after so many cycles; a read tells whether that has happened.
const ALARM: u32 = 0x4000_0008;
/// Sets core 0's interrupt lines.
const LINES: u32 = 0x4000_000c;
/// Writing 0 makes flash unreadable.
const FLASH_ON: u32 = 0x4000_0010;
/// Programs the halfword at an offset: the offset in the high half, the data in the low.
const PROGRAM: u32 = 0x4000_0014;
/// A read takes a ticket, and gives a word with its top bits set.
const TICKET: u32 = 0x4000_0080;
/// How many tickets have been taken, and twice that.
const TAKEN: u32 = 0x4000_0084;
const TWICE_TAKEN: u32 = 0x4000_0088;
/// A write lends the top word of the stack, which then turns out to hold [`OWED_WORD`].
pub const LEND: u32 = 0x4000_008c;
pub const OWED_WORD: u32 = 0x1234_5678;
/// Reads the core's number.
const CORE_ID: u32 = 0xd000_0000;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Chip {
    pub log: Vec<u32>,
    pub alarm: Option<u64>,
    pub rang: bool,
    pub taken: u32,
}

impl Bus for Chip {
    fn read(&mut self, cpu: &mut Cpu, address: u32, _: Size) -> Result<u32, BusError> {
        match address {
            CLOCK => {
                let now = cpu.cycles();
                cpu.stall(2);
                Ok(now as u32)
            }
            ALARM => Ok(self.rang.into()),
            TICKET => {
                self.taken += 1;
                Ok(!self.taken)
            }
            TAKEN => Ok(self.taken),
            TWICE_TAKEN => {
                cpu.stall(1);
                Ok(2 * self.taken)
            }
            CORE_ID => Ok(cpu.current_core() as u32),
            FLASH..RAM => Err(BusError("flash is busy")),
            _ => Err(BusError::UNMAPPED),
        }
    }

    fn write(&mut self, cpu: &mut Cpu, address: u32, _: Size, value: u32) -> Result<(), BusError> {
        match address {
            LOG => self.log.push(value),
            ALARM => {
                (self.alarm, self.rang) = (Some(cpu.cycles() + u64::from(value & 0xfffff)), false)
            }
            LINES => cpu.set_irq_lines(0, value),
            LEND => cpu.lend_memory(0..0, STACK_TOP - 4..STACK_TOP),
            FLASH_ON => cpu.set_flash_direct(value != 0),
            PROGRAM => cpu
                .write_memory(FLASH + (value >> 16 & 0x7ffe), &value.to_le_bytes()[..2])
                .unwrap(),
            _ => return Err(BusError::UNMAPPED),
        }
        Ok(())
    }

    fn next_event(&self) -> u64 {
        self.alarm.unwrap_or(u64::MAX)
    }

    fn run_events(&mut self, cpu: &mut Cpu) {
        (self.alarm, self.rang) = (None, true);
        cpu.set_irq_lines(0, 1);
        cpu.set_irq_lines(0, 0);
    }

    fn reclaim_memory(&mut self, cpu: &mut Cpu) {
        cpu.lend_memory(0..0, 0..0);
        cpu.write_memory(STACK_TOP - 4, &OWED_WORD.to_le_bytes())
            .unwrap();
    }

    fn is_steady(&self, _: &Cpu, address: u32) -> bool {
        matches!(address, ALARM | TAKEN | TWICE_TAKEN | CORE_ID)
    }
}

pub fn new_cpu(engine: Engine) -> Cpu {
    let mut config = Config::default();
    config.second_core = true;
    config.flash = FLASH..FLASH + 0x8000;
    config.ram = RAM..STACK_TOP;
    let mut cpu = Cpu::new(config);
    cpu.set_engine(engine);
    cpu.set_systick_reference(1, 125);
    cpu
}

pub struct Board {
    pub cpu: Cpu,
    pub chip: Chip,
    pub labels: HashMap<String, u32>,
}

impl Board {
    /// Starts core 0 on a program in RAM.
    pub fn new(engine: Engine, source: &str) -> Self {
        Self::at(RAM, engine, source)
    }

    /// The labels `nmi`, `hard_fault`, `svcall`, `pendsv`, `systick` and `irq0` to `irq3` become
    /// handlers, and `core1` starts the second core.
    pub fn at(origin: u32, engine: Engine, source: &str) -> Self {
        let mut board = Self {
            cpu: new_cpu(engine),
            chip: Chip::default(),
            labels: HashMap::new(),
        };
        board.load(origin, source);
        board.write(0, STACK_TOP);
        board.write(4, origin | 1);
        let system = [
            ("nmi", 2),
            ("hard_fault", 3),
            ("svcall", 11),
            ("pendsv", 14),
            ("systick", 15),
        ];
        for (name, number) in
            system
                .into_iter()
                .chain([("irq0", 16), ("irq1", 17), ("irq2", 18), ("irq3", 19)])
        {
            if let Some(&handler) = board.labels.get(name) {
                board.write(4 * number, handler | 1);
            }
        }
        board.cpu.reset_core(0, 0);
        if let Some(&entry) = board.labels.get("core1") {
            board.cpu.reset_core(1, 0);
            board.cpu.set_register(1, Register::Sp, STACK_TOP - 0x400);
            board.cpu.set_register(1, Register::Pc, entry);
        }
        board.cpu.set_halt_on_bkpt(true);
        board
    }

    pub fn load(&mut self, origin: u32, source: &str) {
        let program = assemble(origin, source);
        self.cpu.write_memory(origin, &program.bytes).unwrap();
        self.labels.extend(program.labels);
    }

    pub fn write(&mut self, address: u32, word: u32) {
        self.cpu.write_memory(address, &word.to_le_bytes()).unwrap();
    }

    pub fn word(&self, address: u32) -> u32 {
        self.cpu.peek(0, address, Size::Word).unwrap()
    }

    pub fn r(&self, number: u8) -> u32 {
        self.cpu.core(0).register(Register::R(number))
    }

    pub fn run_for(&mut self, cycles: u64) -> Stop {
        self.cpu
            .run(&mut self.chip, Limit::cycle(self.cpu.cycles() + cycles))
    }

    pub fn run(&mut self) -> Stop {
        self.run_for(10_000_000)
    }

    /// Runs to a `bkpt`.
    #[track_caller]
    pub fn finish(&mut self) -> &mut Self {
        let stop = self.run();
        assert!(
            matches!(stop, Stop::Bkpt { .. }),
            "{stop:x?} at {:#x}",
            self.cpu.core(0).pc()
        );
        self
    }
}

/// Runs a program to its `bkpt` on both engines, checks that they agree, and returns one board.
#[track_caller]
pub fn run(source: &str) -> Board {
    let [mut interpreted, mut translated] = ENGINES.map(|engine| Board::new(engine, source));
    assert_eq!(
        interpreted.finish().cpu.snapshot(),
        translated.finish().cpu.snapshot()
    );
    assert_eq!(interpreted.chip, translated.chip);
    translated
}
