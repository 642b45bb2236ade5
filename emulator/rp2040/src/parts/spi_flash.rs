//! A flash chip on four GPIOs, in SPI mode 0 or 3.

use super::flash::{FlashChip, Sectors, Surroundings};
use crate::wires::Drive;

#[derive(Clone, Copy, Hash)]
pub(crate) struct Pins {
    pub sck: u32,
    pub mosi: u32,
    pub miso: u32,
    pub cs: u32,
}

#[derive(Clone, Hash)]
pub(crate) struct SpiFlash {
    pins: Pins,
    pub chip: FlashChip,
    pub sectors: Sectors,
    selected: bool,
    clock: bool,
    incoming: u8,
    outgoing: u8,
    bits: u32,
}

impl SpiFlash {
    pub fn new(pins: Pins, chip: FlashChip) -> Self {
        Self {
            pins,
            chip,
            sectors: Sectors::default(),
            selected: false,
            clock: false,
            incoming: 0,
            outgoing: 0xFF,
            bits: 0,
        }
    }

    pub fn pins(&self) -> u32 {
        self.pins.sck | self.pins.mosi | self.pins.cs
    }

    pub fn drive(&self) -> Drive {
        Drive::to(
            if self.selected { self.pins.miso } else { 0 },
            self.outgoing & 0x80 != 0,
        )
    }

    pub fn sense(&mut self, levels: u32, around: &mut Surroundings) {
        let (selected, clock) = (levels & self.pins.cs == 0, levels & self.pins.sck != 0);
        let edge = std::mem::replace(&mut self.clock, clock) != clock;
        if std::mem::replace(&mut self.selected, selected) != selected {
            if self.bits != 0 {
                self.chip.break_off();
            }
            self.chip.deselect(around);
            (self.bits, self.outgoing) = (0, 0xFF);
        } else if selected && edge && clock {
            self.incoming = self.incoming << 1 | u8::from(levels & self.pins.mosi != 0);
            self.bits = (self.bits + 1) % 8;
            if self.bits == 0 {
                self.chip.input(self.incoming, false);
            }
        } else if selected && edge {
            self.outgoing = if self.bits == 0 {
                self.chip.output(&self.sectors)
            } else {
                self.outgoing << 1
            };
        }
    }
}
