//! Ways to set a machine up and drive it.

use std::time::Duration;

use rp2040::{Config, FLASH_BASE, Machine, Part, RAM_BASE, Register, Stop, Until};

pub const PROGRAMS: &[u8] = include_bytes!("../../../../firmware/images/programs.bin");
/// Mostly the HAL's wait for the crystal.
pub const BOOT: Duration = Duration::from_millis(100);
pub const RESET: u32 = 0x4000_C000;
pub const SET: u32 = 0x2000;
pub const CLEAR: u32 = 0x3000;
pub const LOAD_R0_FROM_R1: u16 = 0x6808;
pub const STAY: u16 = 0xE7FE;
pub const SLEEP: [u16; 2] = [0xBF30, 0xE7FD];

pub const EEPROM: Part = Part::Eeprom {
    sda: 4,
    scl: 5,
    address: 0x50,
    size: 4096,
};
pub const SPI_FLASH: Part = Part::SpiFlash {
    sck: 18,
    mosi: 19,
    miso: 16,
    cs: 17,
    size: 1 << 20,
};

pub fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

pub fn us(count: u64) -> Duration {
    Duration::from_micros(count)
}

pub fn pico(parts: &[Part]) -> Config {
    let mut config = Config::new(zeptoemu_images::BOOTROM);
    config.parts = parts.to_vec();
    config
}

pub fn with_image(config: &Config, image: &[u8]) -> Machine {
    let mut machine = Machine::new(config).unwrap();
    machine.poke(FLASH_BASE, image).unwrap();
    machine
}

/// About to run one of `firmware/programs`.
pub fn with_program(config: &Config, name: &str) -> Machine {
    let mut machine = with_image(config, PROGRAMS);
    choose(&mut machine, name);
    machine
}

/// Lets `firmware/programs` boot, and names the one to run.
pub fn choose(machine: &mut Machine, name: &str) {
    assert_eq!(machine.listen(BOOT), "");
    machine.send(format!("{name}\n").as_bytes());
}

/// About to run Thumb code from the start of RAM, with every block out of reset.
pub fn with_code(config: &Config, code: &[u16]) -> Machine {
    let mut machine = Machine::new(config).unwrap();
    let bytes: Vec<u8> = code.iter().flat_map(|half| half.to_le_bytes()).collect();
    machine.poke(RAM_BASE, &bytes).unwrap();
    machine.start_at(RAM_BASE);
    machine.set(RESET, 0);
    machine
}

/// Asleep, for a test to work the registers itself.
pub fn asleep() -> Machine {
    with_code(&pico(&[]), &SLEEP)
}

/// In an endless loop, for a test that needs [`Drive::load`].
pub fn awake(parts: &[Part]) -> Machine {
    with_code(&pico(parts), &[STAY, LOAD_R0_FROM_R1, STAY])
}

pub fn give(machine: &mut Machine, function: u32, pins: &[u32]) {
    pins.iter()
        .for_each(|pin| machine.set(0x4001_4004 + 8 * pin, function));
}

pub fn set_all(machine: &mut Machine, base: u32, settings: &[(u32, u32)]) {
    settings
        .iter()
        .for_each(|&(offset, value)| machine.set(base + offset, value));
}

pub trait Drive {
    fn set(&mut self, address: u32, value: u32);
    fn get(&self, address: u32) -> u32;
    /// Has core 0 of an [`awake`] machine read a word, with the side effects of that.
    fn load(&mut self, address: u32) -> u32;
    fn run_for(&mut self, time: Duration) -> Stop;
    /// Runs for that long with no stop, and returns the output.
    fn listen(&mut self, time: Duration) -> String;
    fn warnings(&mut self) -> Vec<String>;
}

impl Drive for Machine {
    fn set(&mut self, address: u32, value: u32) {
        self.poke(address, &value.to_le_bytes()).unwrap();
    }

    fn get(&self, address: u32) -> u32 {
        self.peek_u32(address).unwrap()
    }

    fn load(&mut self, address: u32) -> u32 {
        self.set_register(0, Register::R(1), address);
        self.set_register(0, Register::PC, RAM_BASE + 2);
        self.listen(us(1));
        self.register(0, Register::R(0))
    }

    fn run_for(&mut self, time: Duration) -> Stop {
        self.run(Until::Time(self.time() + time))
    }

    fn listen(&mut self, time: Duration) -> String {
        let stop = self.run_for(time);
        let output = String::from_utf8_lossy(&self.take_output()).replace('\r', "");
        assert_eq!(stop, Stop::Reached, "after printing {output:?}");
        output
    }

    fn warnings(&mut self) -> Vec<String> {
        self.take_warnings()
            .into_iter()
            .map(|warning| warning.message)
            .collect()
    }
}

/// A xorshift generator.
pub struct Dice(u64);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15) | 1)
    }

    pub fn roll(&mut self) -> u64 {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        self.0
    }

    pub fn below(&mut self, limit: u32) -> u32 {
        (self.roll() >> 32) as u32 % limit
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len() as u32) as usize]
    }
}
