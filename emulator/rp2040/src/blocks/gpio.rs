//! The user bank's function select, overrides, interrupts and pads (2.19).

use super::Block;
use crate::PINS;
use crate::registers::{Field, Registers, Write, field, ones, registers, when};
use crate::wires::{ALL_PINS, Edges, Function, Routing, Wires};
use crate::world::{Context, World};

registers! {
    GPIO_STATUS = 0x000 => LIVE.times(PINS as u32, PIN_STRIDE);
    GPIO_CTRL = 0x004 => stored(CTRL_RESET, CTRL_WRITABLE).times(PINS as u32, PIN_STRIDE);
    INTR = 0x0F0 => LIVE.times(4, 4);
    INTE = 0x100 => stored(0, u32::MAX).times(3, TARGET_STRIDE);
    INTE1 = 0x104 => stored(0, u32::MAX).times(3, TARGET_STRIDE);
    INTE2 = 0x108 => stored(0, u32::MAX).times(3, TARGET_STRIDE);
    INTE3 = 0x10C => stored(0, 0xFF_FFFF).times(3, TARGET_STRIDE);
    INTF = 0x110 => stored(0, u32::MAX).times(3, TARGET_STRIDE);
    INTF1 = 0x114 => stored(0, u32::MAX).times(3, TARGET_STRIDE);
    INTF2 = 0x118 => stored(0, u32::MAX).times(3, TARGET_STRIDE);
    INTF3 = 0x11C => stored(0, 0xFF_FFFF).times(3, TARGET_STRIDE);
    PROC0_INTS = 0x120 => LIVE.times(4, 4);
    PROC1_INTS = 0x150 => LIVE.times(4, 4);
    DORMANT_WAKE_INTS = 0x180 => LIVE.times(4, 4);
}

const PIN_STRIDE: u32 = 8;
/// From core 0's interrupt registers to core 1's, and on to those for waking from dormancy.
const TARGET_STRIDE: u32 = 0x30;
const PINS_PER_WORD: usize = 8;

pub(super) const CTRL_RESET: u32 = 0x1F;
pub(super) const CTRL_WRITABLE: u32 = 0x3003_331F;
pub(super) const FUNCSEL: Field = field(4, 0);
pub(super) const OUTOVER: Field = field(9, 8);
const OEOVER: Field = field(13, 12);
const INOVER: Field = field(17, 16);
const IRQOVER: Field = field(29, 28);
const OVERRIDES: u32 = OUTOVER.mask() | OEOVER.mask() | INOVER.mask() | IRQOVER.mask();

const OUTFROMPERI: u32 = 1 << 8;
const OUTTOPAD: u32 = 1 << 9;
const OEFROMPERI: u32 = 1 << 12;
const OETOPAD: u32 = 1 << 13;
const INFROMPAD: u32 = 1 << 17;
const INTOPERI: u32 = 1 << 19;
const IRQFROMPAD: u32 = 1 << 24;
const IRQTOPROC: u32 = 1 << 26;

const LEVEL_LOW: u32 = 1 << 0;
const LEVEL_HIGH: u32 = 1 << 1;
const EDGE_LOW: u32 = 1 << 2;
const EDGE_HIGH: u32 = 1 << 3;
const EVERY_PIN: u32 = 0x1111_1111;

const PAD: u32 = 0x04;
const OD: u32 = 1 << 7;
const IE: u32 = 1 << 6;
const PUE: u32 = 1 << 3;
const PDE: u32 = 1 << 2;

/// `PADS_BANK0`. Drive strength, slew rate and hysteresis make no difference to ideal wires.
pub(crate) mod pads {
    use super::*;

    registers! {
        VOLTAGE_SELECT = 0x00 => stored(0, 1);
        GPIO = PAD => stored(0x56, 0xFF).times(PINS as u32, 4);
        SWCLK = 0x7C => stored(0xDA, 0xFF);
        SWD = 0x80 => stored(0x5A, 0xFF);
    }

    pub(crate) fn new() -> Stored {
        Registers::new(&LAYOUT)
    }
}

#[derive(Clone, Hash)]
pub(crate) struct Gpio {
    registers: Stored,
    /// The `INTR` registers.
    raised: [u32; 4],
    /// The levels that `raised` reflects.
    seen: u32,
}

impl Gpio {
    pub fn new(levels: u32) -> Self {
        let mut gpio = Self {
            registers: Registers::new(&LAYOUT),
            raised: [0; 4],
            seen: !levels,
        };
        gpio.observe(levels);
        gpio.raised = gpio
            .raised
            .map(|word| word & (EVERY_PIN * (LEVEL_LOW | LEVEL_HIGH)));
        gpio
    }

    pub fn function(&self, pin: u8) -> u32 {
        FUNCSEL.of(self.registers[GPIO_CTRL + PIN_STRIDE * u32::from(pin)])
    }

    pub fn routing(&self, pads: &Registers) -> Routing {
        let mut routing = Routing::default();
        for pin in 0..u32::from(PINS) {
            let control = self.registers[GPIO_CTRL + PIN_STRIDE * pin];
            if let Some(pins) = routing.functions.get_mut(FUNCSEL.of(control) as usize) {
                *pins |= 1 << pin;
            }
            if control & OVERRIDES != 0 {
                routing.output.add(pin, OUTOVER.of(control));
                routing.enable.add(pin, OEOVER.of(control));
                routing.input.add(pin, INOVER.of(control));
                routing.interrupt.add(pin, IRQOVER.of(control));
            }
            let pad = |setting| when(pads.has(PAD + 4 * pin, setting), 1 << pin);
            routing.output_disabled |= pad(OD);
            routing.input_enabled |= pad(IE);
            routing.pulled_up |= pad(PUE);
            routing.pulled_down |= pad(PDE);
        }
        routing
    }

    /// Latches edges, and follows levels.
    pub fn observe(&mut self, levels: u32) {
        for pin in ones((levels ^ self.seen) & ALL_PINS) {
            let (word, shift) = (
                &mut self.raised[pin / PINS_PER_WORD],
                pin % PINS_PER_WORD * 4,
            );
            let events = if levels >> pin & 1 != 0 {
                LEVEL_HIGH | EDGE_HIGH
            } else {
                LEVEL_LOW | EDGE_LOW
            };
            *word = *word & !((LEVEL_LOW | LEVEL_HIGH) << shift) | events << shift;
        }
        self.seen = levels;
    }

    /// Latches edges on `pins` that [`Self::observe`] has not been shown.
    pub fn latch(&mut self, edges: Edges, pins: u32) {
        for pin in ones((edges.rose | edges.fell) & pins & ALL_PINS) {
            let events = when(edges.rose >> pin & 1 != 0, EDGE_HIGH)
                | when(edges.fell >> pin & 1 != 0, EDGE_LOW);
            self.raised[pin / PINS_PER_WORD] |= events << (pin % PINS_PER_WORD * 4);
        }
    }

    /// The pins for which either core has an interrupt enabled.
    pub fn watched_pins(&self) -> u32 {
        let mut pins = 0;
        for word in 0..4 {
            let enabled = INTE + 4 * word;
            for event in ones(self.registers[enabled] | self.registers[enabled + TARGET_STRIDE]) {
                pins |= 1 << (word as usize * PINS_PER_WORD + event / 4);
            }
        }
        pins
    }

    /// Whether a write to this register can change how the pins are routed.
    pub fn routes(offset: u32) -> bool {
        offset < INTR
    }

    fn status_word(&self, target: u32, word: u32) -> u32 {
        let offset = target * TARGET_STRIDE + 4 * word;
        self.raised[word as usize] & self.registers[INTE + offset] | self.registers[INTF + offset]
    }

    fn pin_status(wires: &Wires, pin: u32) -> u32 {
        let signals = [
            (wires.from_blocks.levels, OUTFROMPERI),
            (wires.pads().levels, OUTTOPAD),
            (wires.from_blocks.enabled, OEFROMPERI),
            (wires.pads().enabled, OETOPAD),
            (wires.at_pads(), INFROMPAD | IRQFROMPAD),
            (wires.inputs(), INTOPERI),
            (wires.interrupt_inputs(), IRQTOPROC),
        ];
        signals
            .iter()
            .map(|&(pins, flag)| when(pins >> pin & 1 != 0, flag))
            .sum()
    }
}

impl Block for Gpio {
    fn registers(&self) -> &Registers {
        &self.registers
    }

    fn peek(&self, offset: u32, world: &World) -> u32 {
        let word = offset / 4 % 4;
        match offset - 4 * word {
            ..INTR if offset % PIN_STRIDE == GPIO_STATUS => {
                Self::pin_status(&world.wires, offset / PIN_STRIDE)
            }
            INTR => self.raised[word as usize],
            PROC0_INTS | PROC1_INTS | DORMANT_WAKE_INTS => {
                self.status_word((offset - INTE) / TARGET_STRIDE, word)
            }
            _ => self.registers[offset],
        }
    }

    fn write(&mut self, offset: u32, write: Write, context: &mut Context) {
        self.registers.store(offset, write);
        match offset {
            ..INTR => {
                let clock = FUNCSEL.of(self.registers[offset]) == Function::Clock as u32;
                context.unmodelled(clock, "a clock input or output on a GPIO");
            }
            INTR..INTE => {
                self.raised[(offset - INTR) as usize / 4] &=
                    !(write.bits & (EVERY_PIN * (EDGE_LOW | EDGE_HIGH)));
            }
            _ => {}
        }
    }

    /// Both bits stand for `IO_IRQ_BANK0`: the first at core 0, the second at core 1.
    fn interrupts(&self) -> u32 {
        let [enabled, forced] = [INTE, INTF].map(|first| self.registers.words(first, 16));
        let pending = |core: usize| {
            let first = core * TARGET_STRIDE as usize / 4;
            let words =
                (0..4).map(|word| self.raised[word] & enabled[first + word] | forced[first + word]);
            words.fold(0, |all, word| all | word) != 0
        };
        u32::from(pending(0)) | u32::from(pending(1)) << 1
    }
}
