//! The two PL022 SPI controllers (4.4), as master or slave, edge by edge on their pins.

mod frames;

use std::collections::VecDeque;

use super::{Block, Reading};
use crate::registers::{Field, Registers, Write, field, registers, when};
use crate::time::{NEVER, Picos, SECOND, span};
use crate::wires::{Drive, Function};
use crate::world::{Context, World};
pub(crate) use frames::{FreshFrame, Wiring};

registers! {
    SSPCR0 = 0x000 => stored(0, 0xFFFF);
    SSPCR1 = 0x004 => stored(0, 0xF);
    SSPDR = 0x008 => LIVE;
    SSPSR = 0x00C => LIVE;
    SSPCPSR = 0x010 => stored(0, 0xFE);
    SSPIMSC = 0x014 => stored(0, 0xF);
    SSPRIS = 0x018 => LIVE;
    SSPMIS = 0x01C => LIVE;
    SSPICR = 0x020 => LIVE;
    SSPDMACR = 0x024 => stored(0, 0x3);
    SSPPERIPHID0 = 0xFE0 => fixed(0x22);
    SSPPERIPHID1 = 0xFE4 => fixed(0x10);
    SSPPERIPHID2 = 0xFE8 => fixed(0x34);
    SSPPERIPHID3 = 0xFEC => fixed(0x00);
    SSPPCELLID0 = 0xFF0 => fixed(0x0D);
    SSPPCELLID1 = 0xFF4 => fixed(0xF0);
    SSPPCELLID2 = 0xFF8 => fixed(0x05);
    SSPPCELLID3 = 0xFFC => fixed(0xB1);
}

const DSS: Field = field(3, 0);
const SMALLEST_DSS: u32 = 3;
const FRF: Field = field(5, 4);
const SPO: u32 = 1 << 6;
const SPH: u32 = 1 << 7;
const SCR: Field = field(15, 8);
const LBM: u32 = 1 << 0;
const SSE: u32 = 1 << 1;
const MS: u32 = 1 << 2;
const SOD: u32 = 1 << 3;

const TFE: u32 = 1 << 0;
const TNF: u32 = 1 << 1;
const RNE: u32 = 1 << 2;
const RFF: u32 = 1 << 3;
const BSY: u32 = 1 << 4;
const RORRIS: u32 = 1 << 0;
const RTRIS: u32 = 1 << 1;
const RXRIS: u32 = 1 << 2;
const TXRIS: u32 = 1 << 3;
const RXDMAE: u32 = 1 << 0;
const TXDMAE: u32 = 1 << 1;

const FIFO_DEPTH: usize = 8;
const TIMEOUT_HALF_BITS: Picos = 64;
/// The GPIOs that can be each controller's RX. CSn, SCK and TX are on the three pins after.
const RX_PINS: [u32; 2] = [0x0011_0011, 0x1100_1100];
const RX: u32 = 0;
const CSN: u32 = 1;
const SCK: u32 = 2;
const TX: u32 = 3;

/// A frame in the shift registers.
#[derive(Clone, Hash)]
struct Shifting {
    outgoing: u16,
    incoming: u16,
    bits: u32,
    edges: u32,
}

#[derive(Clone, Hash)]
pub(crate) struct Spi {
    index: usize,
    registers: Stored,
    to_send: VecDeque<u16>,
    received: VecDeque<u16>,
    frame: Option<Shifting>,
    data_out: bool,
    selected: bool,
    /// When a master takes its next step.
    due: Picos,
    half_bit: Option<Picos>,
    timeout: Picos,
    raised: u32,
}

impl Spi {
    pub fn new(index: usize) -> Self {
        Self {
            index,
            registers: Registers::new(&LAYOUT),
            to_send: VecDeque::new(),
            received: VecDeque::new(),
            frame: None,
            data_out: false,
            selected: false,
            due: NEVER,
            half_bit: None,
            timeout: NEVER,
            raised: 0,
        }
    }

    fn pins(&self, signal: u32) -> u32 {
        RX_PINS[self.index] << signal
    }

    fn input(&self, signal: u32, world: &World) -> Option<bool> {
        world.wires.input(Function::Spi, self.pins(signal))
    }

    fn is(&self, mode: u32) -> bool {
        self.registers[SSPCR1] & (SSE | MS) == mode
    }

    pub fn is_slave(&self) -> bool {
        self.is(SSE | MS)
    }

    fn shifts_first(&self) -> bool {
        self.registers.has(SSPCR0, SPH)
    }

    fn begin_frame(&mut self) {
        let (outgoing, bits) = (
            self.to_send.pop_front().unwrap_or(0),
            DSS.of(self.registers[SSPCR0]) + 1,
        );
        if !self.shifts_first() {
            self.data_out = outgoing >> (bits - 1) & 1 != 0;
        }
        self.frame = Some(Shifting {
            outgoing,
            incoming: 0,
            bits,
            edges: 0,
        });
    }

    /// One edge of the clock, which either samples a bit or sends the next.
    fn edge(&mut self, world: &World) {
        let Some(mut frame) = self.frame.take() else {
            return;
        };
        frame.edges += 1;
        if (frame.edges % 2 == 0) == self.shifts_first() {
            let looped = self.registers.has(SSPCR1, LBM).then_some(self.data_out);
            frame.incoming =
                frame.incoming << 1 | u16::from(looped.or(self.input(RX, world)).unwrap_or(false));
        } else if let Some(bit) = (frame.bits - 1).checked_sub(frame.edges / 2) {
            self.data_out = frame.outgoing >> bit & 1 != 0;
        }
        if frame.edges < 2 * frame.bits {
            self.frame = Some(frame);
        } else {
            self.receive(frame.incoming, world);
        }
    }

    fn time_out(&mut self, world: &World) {
        if self.timeout <= world.time() {
            self.timeout = NEVER;
            self.raised |= RTRIS;
        }
    }

    fn receive(&mut self, incoming: u16, world: &World) {
        if self.received.len() == FIFO_DEPTH {
            self.raised |= RORRIS;
        } else {
            self.received.push_back(incoming);
            self.timeout = self.half_bit.map_or(NEVER, |half| {
                world.time() + half.min(SECOND) * TIMEOUT_HALF_BITS
            });
        }
    }

    /// A master's half bit. Chip select stays low between frames only if `SPH` is set.
    fn step(&mut self, now: Picos, world: &World) {
        let Some(half_bit) = self.half_bit.filter(|_| self.is(SSE)) else {
            return self.due = NEVER;
        };
        self.due = now + half_bit;
        if self.frame.is_some() {
            self.edge(world);
        } else if !self.to_send.is_empty() && (!self.selected || self.shifts_first()) {
            self.selected = true;
            self.begin_frame();
        } else if !std::mem::take(&mut self.selected) {
            self.due = NEVER;
        }
    }

    fn raw_interrupts(&self) -> u32 {
        self.raised
            | when(self.received.len() >= FIFO_DEPTH / 2, RXRIS)
            | when(self.to_send.len() <= FIFO_DEPTH / 2, TXRIS)
    }
}

impl Block for Spi {
    fn registers(&self) -> &Registers {
        &self.registers
    }

    #[inline]
    fn peek(&self, offset: u32, _: &World) -> u32 {
        match offset {
            SSPDR => self.received.front().copied().unwrap_or(0).into(),
            SSPSR => {
                when(self.to_send.is_empty(), TFE)
                    | when(self.to_send.len() < FIFO_DEPTH, TNF)
                    | when(!self.received.is_empty(), RNE)
                    | when(self.received.len() == FIFO_DEPTH, RFF)
                    | when(self.frame.is_some() || !self.to_send.is_empty(), BSY)
            }
            SSPRIS => self.raw_interrupts(),
            SSPMIS => self.raw_interrupts() & self.registers[SSPIMSC],
            _ => self.registers[offset],
        }
    }

    fn reading(&self, offset: u32) -> Reading {
        if offset == SSPDR {
            Reading::Acting
        } else {
            Reading::Steady
        }
    }

    fn after_read(&mut self, _: u32, _: &mut Context) {
        self.received.pop_front();
        if self.received.is_empty() {
            self.raised &= !RTRIS;
            self.timeout = NEVER;
        }
    }

    #[inline(always)]
    fn write(&mut self, offset: u32, write: Write, context: &mut Context) {
        let control = self.registers[SSPCR1];
        self.registers.store(offset, write);
        match offset {
            SSPCR0 => context.unmodelled(
                FRF.of(self.registers[SSPCR0]) != 0,
                "the TI or Microwire SPI format",
            ),
            SSPCR1 if !self.registers.has(SSPCR1, SSE) => {
                (self.frame, self.selected, self.due) = (None, false, NEVER)
            }
            SSPCR1 if control & SSE != 0 && (control ^ self.registers[SSPCR1]) & MS != 0 => {
                self.registers[SSPCR1] ^= MS;
                context.warn("an SPI controller ignored a change between master and slave while it was enabled");
            }
            SSPDR if self.to_send.len() < FIFO_DEPTH => self.to_send.push_back(write.bits as u16),
            SSPICR => self.raised &= !write.bits,
            _ => {}
        }
        if offset == SSPDR
            && self.registers.has(SSPCR1, SSE)
            && DSS.of(self.registers[SSPCR0]) < SMALLEST_DSS
        {
            context.warn("an SPI frame of under 4 bits is undefined on a real chip");
        }
        if !Self::is_traffic(offset) {
            self.adapt(context);
        } else if self.due == NEVER {
            self.step(context.world.time(), context.world);
        }
    }

    fn interrupts(&self) -> u32 {
        self.registers.has(SSPIMSC, self.raw_interrupts()).into()
    }

    fn requests(&self) -> u32 {
        let send = self.registers.has(SSPDMACR, TXDMAE) && self.to_send.len() < FIFO_DEPTH;
        let receive = self.registers.has(SSPDMACR, RXDMAE) && !self.received.is_empty();
        u32::from(send) | u32::from(receive) << 1
    }

    #[inline]
    fn deadline(&self, world: &World) -> u64 {
        world.cycle_at(self.due.min(self.timeout))
    }

    fn expire(&mut self, Context { world, .. }: &mut Context) {
        self.time_out(world);
        if self.due <= world.time() {
            self.step(self.due, world);
        }
    }

    #[inline]
    fn drive(&self) -> Drive {
        let data = Drive::to(self.pins(TX), self.data_out);
        if self.registers.has(SSPCR1, MS) {
            return data.only(when(
                self.selected && !self.registers.has(SSPCR1, SOD),
                u32::MAX,
            ));
        }
        let active = self
            .frame
            .as_ref()
            .is_some_and(|frame| frame.edges % 2 == 1);
        data | Drive::to(self.pins(SCK), active != self.registers.has(SSPCR0, SPO))
            | Drive::to(self.pins(CSN), !self.selected)
    }

    fn sense(&mut self, changed: u32, Context { world, .. }: &mut Context) {
        if !self.is_slave() {
            return;
        }
        let selected = self.input(CSN, world) == Some(false);
        if std::mem::replace(&mut self.selected, selected) != selected {
            self.frame = None;
            if selected && !self.shifts_first() {
                self.begin_frame();
            }
        } else if selected && changed & world.wires.given_to(Function::Spi) & self.pins(SCK) != 0 {
            if self.frame.is_none() && self.shifts_first() {
                self.begin_frame();
            }
            self.edge(world);
        }
    }

    fn adapt(&mut self, Context { world, .. }: &mut Context) {
        let cycles = self.registers[SSPCPSR] / 2 * (SCR.of(self.registers[SSPCR0]) + 1);
        self.half_bit = span(cycles.into(), world.rates.peri).filter(|_| cycles != 0);
        if self.due == NEVER {
            self.step(world.time(), world);
        }
    }
}
