//! The one table of blocks: where each lies, and how it is wired to reset, interrupts, DMA and pins.

use crate::ResetCause;
use crate::blocks::{
    Block, Reading, adc, clocks, dma, gpio, i2c, pio, pll, psm, pwm, qspi, resets, rosc,
};
use crate::blocks::{rtc, sio, spi, ssi, system, timer, uart, usb, watchdog, xip, xosc};
use crate::registers::Write;
use crate::wires::{Drive, Function};
use crate::world::{Context, World};

/// A run of adjacent interrupt or request lines.
#[derive(Clone, Copy)]
pub(super) struct Lines {
    first: u32,
    count: u32,
}

impl Lines {
    const NONE: Self = Self { first: 0, count: 0 };

    pub fn set(self, all: &mut u64, levels: u32) {
        *all = *all & !(((1 << self.count) - 1) << self.first) | u64::from(levels) << self.first;
    }
}

/// How a block is connected.
#[derive(Clone, Copy)]
pub(crate) struct Wiring {
    pub name: &'static str,
    pub base: u32,
    /// Its bit in `RESETS`, as a mask; 0 if it has none.
    pub reset: u32,
    pub(super) interrupts: Lines,
    pub(super) requests: Lines,
    pub(super) function: Option<Function>,
}

const fn at(name: &'static str, base: u32) -> Wiring {
    Wiring {
        name,
        base,
        reset: 0,
        interrupts: Lines::NONE,
        requests: Lines::NONE,
        function: None,
    }
}

impl Wiring {
    /// The number by which the DMA knows one of its requests.
    pub(super) fn request(&self, line: u32) -> u32 {
        self.requests.first + line
    }

    const fn reset(self, bit: u32) -> Self {
        Self {
            reset: 1 << bit,
            ..self
        }
    }

    const fn irq(self, first: u32, count: u32) -> Self {
        Self {
            interrupts: Lines { first, count },
            ..self
        }
    }

    const fn dreq(self, first: u32, count: u32) -> Self {
        Self {
            requests: Lines { first, count },
            ..self
        }
    }

    const fn pins(self, function: Function) -> Self {
        Self {
            function: Some(function),
            ..self
        }
    }
}

/// Each core has its own `IO_IRQ_BANK0`, so the two are kept above the 32 lines that they share.
pub(super) const GPIO_LINES: u32 = 32;
pub(super) const IO_IRQ_BANK0: u32 = 13;

/// What the reset state of some blocks depends on.
#[derive(Clone, Copy)]
pub(super) struct Start {
    pub xip_cache: bool,
    pub cause: ResetCause,
    pub levels: u32,
}

/// All that a block tells the rest of the chip.
pub(super) struct Outputs {
    pub interrupts: u32,
    pub requests: u32,
    pub drive: Drive,
    pub deadline: u64,
}

/// The methods that every access uses match on the block, so that its own can be inlined.
macro_rules! blocks {
    ($start:ident; $($id:ident $field:ident: $type:ty = $new:expr, $wiring:expr;)*) => {
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Id { $($id),* }

        impl Id {
            pub const ALL: &[Id] = &[$(Id::$id),*];

            pub const fn wiring(self) -> &'static Wiring {
                const WIRINGS: &[Wiring] = &[$($wiring),*];
                &WIRINGS[self as usize]
            }
        }

        #[derive(Clone, Hash)]
        pub(crate) struct Blocks { $(pub $field: $type),* }

        impl Blocks {
            pub(super) fn new($start: Start) -> Self {
                Self { $($field: $new),* }
            }

            pub(super) fn reset(&mut self, id: Id, $start: Start) {
                match id { $(Id::$id => self.$field = $new),* }
            }

            #[inline]
            pub fn get(&self, id: Id) -> &dyn Block {
                match id { $(Id::$id => &self.$field),* }
            }

            /// The value of a register and what reading it involves, if it is modelled.
            #[inline(always)]
            pub(super) fn look(&self, id: Id, offset: u32, world: &World) -> Option<(u32, Reading)> {
                match id {
                    $(Id::$id => {
                        let block = &self.$field;
                        block.registers().is_modelled(offset).then_some(())?;
                        Some((block.peek(offset, world), block.reading(offset)))
                    })*
                }
            }

            /// Writes a register if it is modelled, and tells whether it is.
            #[inline(always)]
            pub(super) fn write(&mut self, id: Id, offset: u32, write: Write, context: &mut Context) -> bool {
                match id {
                    $(Id::$id => {
                        let block = &mut self.$field;
                        let modelled = block.registers().is_modelled(offset);
                        if modelled {
                            block.write(offset, write, context);
                        }
                        modelled
                    })*
                }
            }

            #[inline(always)]
            pub(super) fn outputs(&self, id: Id, world: &World) -> Outputs {
                match id {
                    $(Id::$id => Outputs {
                        interrupts: self.$field.interrupts(),
                        requests: self.$field.requests(),
                        drive: self.$field.drive(),
                        deadline: self.$field.deadline(world),
                    }),*
                }
            }

            #[inline]
            pub fn get_mut(&mut self, id: Id) -> &mut dyn Block {
                match id { $(Id::$id => &mut self.$field),* }
            }
        }
    };
}

blocks! {
    start;
    Xip xip: xip::Xip = xip::Xip::new(start.xip_cache), at("XIP_CTRL", 0x1400_0000).dreq(37, 1);
    Ssi ssi: ssi::Ssi = ssi::Ssi::new(), at("SSI", 0x1800_0000).dreq(38, 2);
    Sysinfo sysinfo: system::sysinfo::Stored = system::sysinfo::new(),
        at("SYSINFO", 0x4000_0000).reset(19);
    Syscfg syscfg: system::syscfg::Stored = system::syscfg::new(),
        at("SYSCFG", 0x4000_4000).reset(18);
    Clocks clocks: clocks::Clocks = clocks::Clocks::new(), at("CLOCKS", 0x4000_8000).irq(17, 1);
    Resets resets: resets::Resets = resets::Resets::new(), at("RESETS", 0x4000_C000);
    Psm psm: psm::Psm = psm::Psm::new(), at("PSM", 0x4001_0000);
    Gpio gpio: gpio::Gpio = gpio::Gpio::new(start.levels),
        at("IO_BANK0", 0x4001_4000).reset(5).irq(GPIO_LINES, 2);
    Qspi qspi: qspi::Stored = qspi::io(), at("IO_QSPI", 0x4001_8000).reset(6);
    Pads pads: gpio::pads::Stored = gpio::pads::new(),
        at("PADS_BANK0", 0x4001_C000).reset(8);
    QspiPads qspi_pads: qspi::pads::Stored = qspi::pads::new(),
        at("PADS_QSPI", 0x4002_0000).reset(9);
    Xosc xosc: xosc::Xosc = xosc::Xosc::new(), at("XOSC", 0x4002_4000);
    PllSys pll_sys: pll::Pll = pll::Pll::new(), at("PLL_SYS", 0x4002_8000).reset(12);
    PllUsb pll_usb: pll::Pll = pll::Pll::new(), at("PLL_USB", 0x4002_C000).reset(13);
    Busctrl busctrl: system::busctrl::Stored = system::busctrl::new(),
        at("BUSCTRL", 0x4003_0000).reset(1);
    Uart0 uart0: uart::Uart = uart::Uart::new(0),
        at("UART0", 0x4003_4000).reset(22).irq(20, 1).dreq(20, 2).pins(Function::Uart);
    Uart1 uart1: uart::Uart = uart::Uart::new(1),
        at("UART1", 0x4003_8000).reset(23).irq(21, 1).dreq(22, 2).pins(Function::Uart);
    Spi0 spi0: spi::Spi = spi::Spi::new(0),
        at("SPI0", 0x4003_C000).reset(16).irq(18, 1).dreq(16, 2).pins(Function::Spi);
    Spi1 spi1: spi::Spi = spi::Spi::new(1),
        at("SPI1", 0x4004_0000).reset(17).irq(19, 1).dreq(18, 2).pins(Function::Spi);
    I2c0 i2c0: i2c::I2c = i2c::I2c::new(0),
        at("I2C0", 0x4004_4000).reset(3).irq(23, 1).dreq(32, 2).pins(Function::I2c);
    I2c1 i2c1: i2c::I2c = i2c::I2c::new(1),
        at("I2C1", 0x4004_8000).reset(4).irq(24, 1).dreq(34, 2).pins(Function::I2c);
    Adc adc: adc::Adc = adc::Adc::new(), at("ADC", 0x4004_C000).reset(0).irq(22, 1).dreq(36, 1);
    Pwm pwm: pwm::Pwm = pwm::Pwm::new(),
        at("PWM", 0x4005_0000).reset(14).irq(4, 1).pins(Function::Pwm);
    Timer timer: timer::Timer = timer::Timer::new(), at("TIMER", 0x4005_4000).reset(21).irq(0, 4);
    Watchdog watchdog: watchdog::Watchdog = watchdog::Watchdog::new(), at("WATCHDOG", 0x4005_8000);
    Rtc rtc: rtc::Rtc = rtc::Rtc::new(), at("RTC", 0x4005_C000).reset(15).irq(25, 1);
    Rosc rosc: rosc::Rosc = rosc::Rosc::new(), at("ROSC", 0x4006_0000);
    Vreg vreg: system::Vreg = system::Vreg::new(start.cause),
        at("VREG_AND_CHIP_RESET", 0x4006_4000);
    Tbman tbman: system::tbman::Stored = system::tbman::new(),
        at("TBMAN", 0x4006_C000).reset(20);
    Dma dma: dma::Dma = dma::Dma::new(), at("DMA", 0x5000_0000).reset(2).irq(11, 2);
    Usb usb: usb::Usb = usb::Usb::new(), at("USBCTRL", 0x5011_0000).reset(24).irq(5, 1);
    Pio0 pio0: pio::Pio = pio::Pio::new(),
        at("PIO0", 0x5020_0000).reset(10).irq(7, 2).dreq(0, 8).pins(Function::Pio0);
    Pio1 pio1: pio::Pio = pio::Pio::new(),
        at("PIO1", 0x5030_0000).reset(11).irq(9, 2).dreq(8, 8).pins(Function::Pio1);
    Sio sio: sio::Sio = sio::Sio::new(), at("SIO", 0xD000_0000).irq(15, 2).pins(Function::Sio);
}
