//! The chips beside the RP2040. They see only the wires, so a PIO program or plain GPIO code can
//! drive them as well as a controller can.

mod eeprom;
pub(crate) mod flash;
mod spi_flash;

use crate::random::Random;
use crate::time::{NEVER, Picos};
use crate::wires::Drive;
use crate::{FlashOperation, PINS, Part};
use eeprom::Eeprom;
use flash::{FlashChip, Surroundings};
use spi_flash::{Pins, SpiFlash};

pub(crate) fn is_flash_size(size: u32) -> bool {
    size.is_power_of_two() && (64 << 10..=16 << 20).contains(&size)
}

/// Why a part cannot be wired as described.
pub(crate) fn check(part: &Part) -> Result<(), String> {
    let pins = match *part {
        Part::Jumper(one, other) => vec![one, other],
        Part::Pull { pin, .. } => vec![pin],
        Part::Eeprom {
            address: address @ (..0x08 | 0x78..),
            ..
        } => {
            return Err(format!(
                "{address:#04x} is not an I2C address from 0x08 to 0x77"
            ));
        }
        Part::Eeprom { size, .. } if !size.is_power_of_two() || !(128..=65536).contains(&size) => {
            return Err(format!(
                "an EEPROM size of {size} bytes is not a power of two from 128 to 65536"
            ));
        }
        Part::Eeprom { sda, scl, .. } => vec![sda, scl],
        Part::SpiFlash { size, .. } if !is_flash_size(size) => {
            return Err(crate::ConfigError::FlashSize(size).to_string());
        }
        Part::SpiFlash {
            sck,
            mosi,
            miso,
            cs,
            ..
        } => vec![sck, mosi, miso, cs],
    };
    for (index, pin) in pins.iter().enumerate() {
        if *pin >= PINS {
            return Err(format!("there is no GPIO {pin}: the last is {}", PINS - 1));
        }
        if pins[..index].contains(pin) {
            return Err(format!("one part uses GPIO {pin} twice"));
        }
    }
    Ok(())
}

#[derive(Clone, Default, Hash)]
pub(crate) struct Parts {
    eeproms: Vec<Eeprom>,
    flashes: Vec<SpiFlash>,
}

impl Parts {
    pub fn new(described: &[Part], random: &mut Random) -> Self {
        let mut parts = Self::default();
        for part in described {
            match *part {
                Part::Eeprom {
                    sda,
                    scl,
                    address,
                    size,
                } => parts.eeproms.push(Eeprom::new(sda, scl, address, size)),
                Part::SpiFlash {
                    sck,
                    mosi,
                    miso,
                    cs,
                    size,
                } => {
                    let chip = FlashChip::new(1 + parts.flashes.len(), size, random.next());
                    let pins = Pins {
                        sck: 1 << sck,
                        mosi: 1 << mosi,
                        miso: 1 << miso,
                        cs: 1 << cs,
                    };
                    parts.flashes.push(SpiFlash::new(pins, chip));
                }
                Part::Jumper(..) | Part::Pull { .. } => {}
            }
        }
        parts
    }

    /// The pins that they listen to.
    pub fn pins(&self) -> u32 {
        let pins = self
            .eeproms
            .iter()
            .map(Eeprom::pins)
            .chain(self.flashes.iter().map(SpiFlash::pins));
        pins.fold(0, |all, pins| all | pins)
    }

    pub fn drive(&self) -> Drive {
        let drives = self
            .eeproms
            .iter()
            .map(Eeprom::drive)
            .chain(self.flashes.iter().map(SpiFlash::drive));
        drives.fold(Drive::default(), |all, drive| all | drive)
    }

    pub fn sense(&mut self, levels: u32, around: &mut Surroundings) {
        let now = around.timebase.time_at(around.cycle);
        self.eeproms
            .iter_mut()
            .for_each(|eeprom| eeprom.sense(levels, now));
        self.flashes
            .iter_mut()
            .for_each(|flash| flash.sense(levels, around));
    }

    pub fn flash_operation(&self) -> Option<FlashOperation> {
        self.flashes.iter().find_map(|flash| flash.chip.operation())
    }

    pub fn busy_until(&self) -> Picos {
        let flashes = self.flashes.iter().map(|flash| flash.chip.busy_until());
        self.eeproms
            .iter()
            .map(Eeprom::busy_until)
            .chain(flashes)
            .min()
            .unwrap_or(NEVER)
    }

    pub fn finish_if_due(&mut self, now: Picos) {
        self.eeproms
            .iter_mut()
            .for_each(|eeprom| eeprom.finish_if_due(now));
        self.flashes
            .iter_mut()
            .for_each(|flash| flash.chip.finish_if_due(now, &mut flash.sectors));
    }

    /// The power fails. Returns the flash operations that this tore.
    pub fn cut(
        &mut self,
        now: Picos,
        progress: Option<f64>,
        random: &mut Random,
    ) -> Vec<FlashOperation> {
        self.eeproms
            .iter_mut()
            .for_each(|eeprom| eeprom.cut(random));
        self.flashes
            .iter_mut()
            .filter_map(|flash| flash.chip.cut(now, progress, random, &mut flash.sectors))
            .collect()
    }
}
