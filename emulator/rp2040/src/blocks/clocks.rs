//! The clock generators and the frequency counter (2.15).

use super::Block;
use crate::registers::{Field, Registers, Write, field, registers, when};
use crate::time::Rates;
use crate::world::{Context, World};

registers! {
    CLK_GPOUT_CTRL = 0x00 => stored(0, 0x13_1DE0).times(4, 12);
    CLK_GPOUT_DIV = 0x04 => stored(UNDIVIDED, u32::MAX).times(4, 12);
    CLK_GPOUT_SELECTED = 0x08 => fixed(1).times(4, 12);
    pub(crate) CLK_REF_CTRL = 0x30 => stored(0, 0x63);
    CLK_REF_DIV = 0x34 => stored(UNDIVIDED, 0x300);
    CLK_REF_SELECTED = 0x38 => LIVE;
    pub(crate) CLK_SYS_CTRL = 0x3C => stored(0, 0xE1);
    CLK_SYS_DIV = 0x40 => stored(UNDIVIDED, u32::MAX);
    CLK_SYS_SELECTED = 0x44 => LIVE;
    pub(crate) CLK_PERI_CTRL = 0x48 => stored(0, 0xCE0);
    CLK_PERI_DIV = 0x4C => stored(UNDIVIDED, u32::MAX);
    CLK_PERI_SELECTED = 0x50 => fixed(1);
    CLK_USB_CTRL = 0x54 => stored(0, 0x13_0CE0);
    CLK_USB_DIV = 0x58 => stored(UNDIVIDED, 0x300);
    CLK_USB_SELECTED = 0x5C => fixed(1);
    CLK_ADC_CTRL = 0x60 => stored(0, 0x13_0CE0);
    CLK_ADC_DIV = 0x64 => stored(UNDIVIDED, 0x300);
    CLK_ADC_SELECTED = 0x68 => fixed(1);
    CLK_RTC_CTRL = 0x6C => stored(0, 0x13_0CE0);
    CLK_RTC_DIV = 0x70 => stored(UNDIVIDED, u32::MAX);
    CLK_RTC_SELECTED = 0x74 => fixed(1);
    CLK_SYS_RESUS_CTRL = 0x78 => stored(0xFF, 0x1_11FF);
    CLK_SYS_RESUS_STATUS = 0x7C => LIVE;
    FC0_REF_KHZ = 0x80 => stored(0, 0xF_FFFF);
    FC0_MIN_KHZ = 0x84 => stored(0, 0x1FF_FFFF);
    FC0_MAX_KHZ = 0x88 => stored(0x1FF_FFFF, 0x1FF_FFFF);
    FC0_DELAY = 0x8C => stored(1, 0x7);
    FC0_INTERVAL = 0x90 => stored(8, 0xF);
    FC0_SRC = 0x94 => stored(0, 0xFF);
    FC0_STATUS = 0x98 => LIVE;
    FC0_RESULT = 0x9C => LIVE;
    WAKE_EN0 = 0xA0 => stored(u32::MAX, u32::MAX);
    WAKE_EN1 = 0xA4 => stored(ALL_GATES_1, ALL_GATES_1);
    SLEEP_EN0 = 0xA8 => stored(u32::MAX, u32::MAX);
    SLEEP_EN1 = 0xAC => stored(ALL_GATES_1, ALL_GATES_1);
    ENABLED0 = 0xB0 => LIVE;
    ENABLED1 = 0xB4 => LIVE;
    INTR = 0xB8 => LIVE;
    INTE = 0xBC => stored(0, 1);
    INTF = 0xC0 => stored(0, 1);
    INTS = 0xC4 => LIVE;
}

const ALL_GATES_1: u32 = 0x7FFF;
const UNDIVIDED: u32 = 0x100;
pub(crate) const ENABLE: u32 = 1 << 11;
const KILL: u32 = 1 << 10;
const AUXSRC: Field = field(7, 5);
const SRC: Field = field(1, 0);
const REF_FROM_ROSC: u32 = 0;
pub(crate) const FROM_AUX: u32 = 1;
pub(crate) const REF_FROM_XOSC: u32 = 2;

const RESUS_ENABLE: u32 = 1 << 8;
const RESUS_FRCE: u32 = 1 << 12;
const RESUS_CLEAR: u32 = 1 << 16;

const PASS: u32 = 1 << 0;
const DONE: u32 = 1 << 4;
const FAIL: u32 = 1 << 16;
const SLOW: u32 = 1 << 20;
const FAST: u32 = 1 << 24;
const RESULT_FRACTION_BITS: u32 = 5;

#[derive(Clone, Hash)]
pub(crate) struct Clocks {
    registers: Stored,
    resuscitated: bool,
}

impl Clocks {
    pub fn new() -> Self {
        Self {
            registers: Registers::new(&LAYOUT),
            resuscitated: false,
        }
    }

    /// Completes `rates`, in which the oscillators and PLLs are filled in.
    pub fn generate(&mut self, rates: &mut Rates) {
        let Rates {
            crystal,
            ring,
            pll_sys,
            pll_usb,
            ..
        } = *rates;
        let reference = match SRC.of(self.registers[CLK_REF_CTRL]) {
            REF_FROM_ROSC => ring,
            FROM_AUX => self.auxiliary(CLK_REF_CTRL, &[pll_usb]),
            _ => crystal,
        };
        rates.reference = self.divided(reference, CLK_REF_DIV);

        let sys = match SRC.of(self.registers[CLK_SYS_CTRL]) {
            FROM_AUX => self.auxiliary(CLK_SYS_CTRL, &[pll_sys, pll_usb, ring, crystal]),
            _ => rates.reference,
        };
        let resus = |bits| self.registers.has(CLK_SYS_RESUS_CTRL, bits);
        let needed = resus(RESUS_FRCE) || sys == 0 && resus(RESUS_ENABLE);
        self.resuscitated = (self.resuscitated || needed) && !resus(RESUS_CLEAR);
        rates.sys = self.divided(
            if self.resuscitated {
                rates.reference
            } else {
                sys
            },
            CLK_SYS_DIV,
        );

        rates.peri = self.gated(CLK_PERI_CTRL, &[rates.sys, pll_sys, pll_usb, ring, crystal]);
        let sources = [pll_usb, pll_sys, ring, crystal];
        rates.usb = self.divided(self.gated(CLK_USB_CTRL, &sources), CLK_USB_DIV);
        rates.adc = self.divided(self.gated(CLK_ADC_CTRL, &sources), CLK_ADC_DIV);
        rates.rtc = self.divided(self.gated(CLK_RTC_CTRL, &sources), CLK_RTC_DIV);
    }

    /// The sources after those listed are the GPIO clock inputs, which never tick.
    fn auxiliary(&self, control: u32, sources: &[u32]) -> u32 {
        sources
            .get(AUXSRC.of(self.registers[control]) as usize)
            .copied()
            .unwrap_or(0)
    }

    fn gated(&self, control: u32, sources: &[u32]) -> u32 {
        when(
            self.registers[control] & (ENABLE | KILL) == ENABLE,
            self.auxiliary(control, sources),
        )
    }

    fn divided(&self, hz: u32, divisor: u32) -> u32 {
        let divisor = match self.registers[divisor] {
            // An integer part of zero stands for one more than the field can hold.
            ..UNDIVIDED if divisor == CLK_SYS_DIV || divisor == CLK_RTC_DIV => 1 << 32,
            ..UNDIVIDED => 4 * u64::from(UNDIVIDED),
            divisor => divisor.into(),
        };
        (u64::from(hz) * u64::from(UNDIVIDED) / divisor) as u32
    }

    /// The frequency counter's result in kilohertz with its fraction, scaled as the counter is by
    /// what it was told of `clk_ref`.
    fn measurement(&self, rates: &Rates) -> u32 {
        let Rates {
            pll_sys,
            pll_usb,
            ring,
            crystal,
            reference,
            sys,
            peri,
            usb,
            adc,
            rtc,
            ..
        } = *rates;
        let sources = [
            0, pll_sys, pll_usb, ring, ring, crystal, 0, 0, reference, sys, peri, usb, adc, rtc,
        ];
        let hz = sources
            .get(self.registers[FC0_SRC] as usize)
            .copied()
            .unwrap_or(0);
        let scaled =
            (u64::from(hz) * u64::from(self.registers[FC0_REF_KHZ])) << RESULT_FRACTION_BITS;
        scaled.checked_div(reference.into()).unwrap_or(0) as u32
    }

    fn verdict(&self, rates: &Rates) -> u32 {
        let khz = self.measurement(rates) >> RESULT_FRACTION_BITS;
        let faults = when(khz < self.registers[FC0_MIN_KHZ], SLOW)
            | when(khz > self.registers[FC0_MAX_KHZ], FAST);
        DONE | faults | if faults == 0 { PASS } else { FAIL }
    }
}

impl Block for Clocks {
    fn registers(&self) -> &Registers {
        &self.registers
    }

    fn peek(&self, offset: u32, world: &World) -> u32 {
        match offset {
            CLK_REF_SELECTED => 1 << SRC.of(self.registers[CLK_REF_CTRL]),
            CLK_SYS_SELECTED => 1 << SRC.of(self.registers[CLK_SYS_CTRL]),
            CLK_SYS_RESUS_STATUS | INTR => self.resuscitated.into(),
            FC0_STATUS => when(self.registers[FC0_SRC] != 0, self.verdict(&world.rates)),
            FC0_RESULT => self.measurement(&world.rates),
            ENABLED0 => self.registers[WAKE_EN0],
            ENABLED1 => self.registers[WAKE_EN1],
            INTS => self.interrupts(),
            _ => self.registers[offset],
        }
    }

    fn write(&mut self, offset: u32, write: Write, context: &mut Context) {
        self.registers.store(offset, write);
        let gates = matches!(offset, WAKE_EN0 | WAKE_EN1 | SLEEP_EN0 | SLEEP_EN1);
        let closed = self.registers[WAKE_EN0] & self.registers[SLEEP_EN0] != u32::MAX
            || self.registers[WAKE_EN1] & self.registers[SLEEP_EN1] != ALL_GATES_1;
        context.unmodelled(
            gates && closed,
            "clock gating by CLOCKS WAKE_EN and SLEEP_EN",
        );
    }

    fn interrupts(&self) -> u32 {
        u32::from(self.resuscitated) & self.registers[INTE] | self.registers[INTF]
    }
}
