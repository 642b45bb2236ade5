//! The two PL011 UARTs (4.2).
//!
//! A UART sends and samples bits on its pins. The console, if plugged in, hears each whole
//! character and adds its own to the receive FIFO, always at the UART's own baud rate.

mod console;
mod line;
mod quiet;
mod receiver;

use std::collections::VecDeque;

use super::{Block, Reading};
use crate::registers::{Field, Registers, Write, field, registers, when};
use crate::time::{NEVER, Picos, span};
use crate::wires::{Drive, Function};
use crate::world::{Context, World};
use line::{Format, Parity, Sampling, Sending};

registers! {
    pub(crate) UARTDR = 0x000 => LIVE;
    UARTRSR = 0x004 => LIVE;
    pub(crate) UARTFR = 0x018 => LIVE;
    UARTILPR = 0x020 => stored(0, 0xFF).unmodelled();
    UARTIBRD = 0x024 => stored(0, 0xFFFF);
    UARTFBRD = 0x028 => stored(0, 0x3F);
    UARTLCR_H = 0x02C => stored(0, 0xFF);
    UARTCR = 0x030 => stored(TXE | RXE, 0xFF87);
    UARTIFLS = 0x034 => stored(0x12, 0x3F);
    UARTIMSC = 0x038 => stored(0, 0x7FF);
    UARTRIS = 0x03C => LIVE;
    UARTMIS = 0x040 => LIVE;
    UARTICR = 0x044 => LIVE;
    UARTDMACR = 0x048 => stored(0, 0x7);
    UARTPERIPHID0 = 0xFE0 => fixed(0x11);
    UARTPERIPHID1 = 0xFE4 => fixed(0x10);
    UARTPERIPHID2 = 0xFE8 => fixed(0x34);
    UARTPERIPHID3 = 0xFEC => fixed(0x00);
    UARTPCELLID0 = 0xFF0 => fixed(0x0D);
    UARTPCELLID1 = 0xFF4 => fixed(0xF0);
    UARTPCELLID2 = 0xFF8 => fixed(0x05);
    UARTPCELLID3 = 0xFFC => fixed(0xB1);
}

const CTS: u32 = 1 << 0;
const BUSY: u32 = 1 << 3;
const RXFE: u32 = 1 << 4;
const TXFF: u32 = 1 << 5;
const RXFF: u32 = 1 << 6;
const TXFE: u32 = 1 << 7;

const BRK: u32 = 1 << 0;
const PEN: u32 = 1 << 1;
const EPS: u32 = 1 << 2;
const STP2: u32 = 1 << 3;
const FEN: u32 = 1 << 4;
const WLEN: Field = field(6, 5);
const SPS: u32 = 1 << 7;

const UARTEN: u32 = 1 << 0;
const SIREN: u32 = 1 << 1;
const LBE: u32 = 1 << 7;
const TXE: u32 = 1 << 8;
const RXE: u32 = 1 << 9;
const RTS: u32 = 1 << 11;
const RTSEN: u32 = 1 << 14;
const CTSEN: u32 = 1 << 15;

const TXIFLSEL: Field = field(2, 0);
const RXIFLSEL: Field = field(5, 3);
const CTSRMIS: u32 = 1 << 1;
const RXRIS: u32 = 1 << 4;
const TXRIS: u32 = 1 << 5;
const RTRIS: u32 = 1 << 6;
const ERRORS_IN_RIS: Field = field(10, 7);
const ERRORS_IN_DR: Field = field(11, 8);
const RXDMAE: u32 = 1 << 0;
const TXDMAE: u32 = 1 << 1;
const DMAONERR: u32 = 1 << 2;

const FIFO_DEPTH: usize = 32;

/// The GPIOs that can be each UART's TX. RX, CTS and RTS are on the three pins after.
const TX_PINS: [u32; 2] = [0x1001_1001, 0x0110_0110];
const RX: u32 = 1;
const CTS_PIN: u32 = 2;
const RTS_PIN: u32 = 3;

#[derive(Clone, Hash)]
pub(crate) struct Uart {
    index: usize,
    registers: Stored,
    /// The baud divisor in 64ths, which takes effect when `UARTLCR_H` is written.
    divisor: u32,
    /// `None` while there is no clock or no divisor.
    format: Option<Format>,
    to_send: VecDeque<u8>,
    sending: Option<Sending>,
    /// It holds its TX line low.
    breaking: bool,
    received: VecDeque<u16>,
    /// The latest character was lost, which the next one will tell of.
    overrun: bool,
    sampling: Option<Sampling>,
    /// When the console's next character is complete.
    arrival: Picos,
    /// Output that the console has yet to hear, and when it will.
    held: Vec<u8>,
    release: Picos,
    timeout: Picos,
    errors: u32,
    raised: u32,
}

impl Uart {
    pub fn new(index: usize) -> Self {
        Self {
            index,
            registers: Registers::new(&LAYOUT),
            divisor: 0,
            format: None,
            to_send: VecDeque::new(),
            sending: None,
            breaking: false,
            received: VecDeque::new(),
            overrun: false,
            sampling: None,
            arrival: NEVER,
            held: Vec::new(),
            release: NEVER,
            timeout: NEVER,
            errors: 0,
            raised: 0,
        }
    }

    pub fn unsent(&self) -> Vec<u8> {
        let sending = self.sending.iter().map(|sending| sending.byte);
        sending.chain(self.to_send.iter().copied()).collect()
    }

    pub fn unread(&self) -> usize {
        self.received.len()
    }

    /// Whether [`Self::store`] is all that a write does, and only its interrupt can change.
    #[inline]
    pub fn is_quiet_write(&self, offset: u32) -> bool {
        offset == UARTIMSC && self.registers[UARTDMACR] == 0
    }

    #[inline]
    pub fn store(&mut self, offset: u32, write: Write) {
        self.registers.store(offset, write);
    }

    fn pins(&self, signal: u32) -> u32 {
        TX_PINS[self.index] << signal
    }

    fn format_if(&self, direction: u32) -> Option<Format> {
        self.format
            .filter(|_| self.registers[UARTCR] & (UARTEN | direction) == UARTEN | direction)
    }

    fn depth(&self) -> usize {
        if self.registers.has(UARTLCR_H, FEN) {
            FIFO_DEPTH
        } else {
            1
        }
    }

    /// The trigger level of a FIFO, if the FIFOs are on.
    fn trigger(&self, select: Field) -> Option<usize> {
        let eighths = [1, 2, 4, 6, 7][select.of(self.registers[UARTIFLS]).min(4) as usize];
        self.registers
            .has(UARTLCR_H, FEN)
            .then_some(FIFO_DEPTH * eighths / 8)
    }

    fn send_trigger(&self) -> usize {
        self.trigger(TXIFLSEL).unwrap_or(0)
    }

    fn ready_to_receive(&self) -> bool {
        if self.registers.has(UARTCR, RTSEN) {
            !self.receive_triggered()
        } else {
            self.registers.has(UARTCR, RTS)
        }
    }

    #[inline]
    fn clear_to_send(&self, world: &World) -> bool {
        if self.registers.has(UARTCR, LBE) {
            return self.ready_to_receive();
        }
        world.wires.input(Function::Uart, self.pins(CTS_PIN)) == Some(false)
    }

    fn work_out_format(&self, world: &World) -> Option<Format> {
        let line = |bits| self.registers.has(UARTLCR_H, bits);
        Some(Format {
            // Sixteen clocks a bit, and the divisor has six bits of fraction.
            bit_time: span(self.divisor.into(), world.rates.peri)
                .filter(|_| self.divisor >= 64)?
                .div_ceil(4),
            data_bits: 5 + WLEN.of(self.registers[UARTLCR_H]),
            parity: match (line(PEN), line(SPS), line(EPS)) {
                (false, ..) => Parity::None,
                (_, true, even) => Parity::Stuck(!even),
                (_, _, true) => Parity::Even,
                (_, _, false) => Parity::Odd,
            },
            stop_bits: 1 + u32::from(line(STP2)),
        })
    }

    fn start_sending(&mut self, now: Picos, context: &mut Context) {
        // A break waits for the end of a character.
        let breaks = self.registers.has(UARTLCR_H, BRK)
            && self.registers.has(UARTCR, UARTEN)
            && self.sending.is_none();
        if std::mem::replace(&mut self.breaking, breaks) != breaks
            && self.registers.has(UARTCR, LBE)
        {
            self.watch_line(context.world);
        }
        let held =
            breaks || self.registers.has(UARTCR, CTSEN) && !self.clear_to_send(context.world);
        let Some(format) = self.format_if(TXE).filter(|_| !held) else {
            return;
        };
        while self.sending.is_none()
            && let Some(byte) = self.to_send.pop_front()
        {
            if self.is_instant(context.world) {
                // The FIFO never fills, and drivers must not wait in vain for it to drain.
                self.raised |= TXRIS;
                self.sent(format.trim(byte), context);
            } else {
                self.raised |= when(self.to_send.len() == self.send_trigger(), TXRIS);
                self.sending = Some(Sending::new(byte, format, now));
            }
        }
    }

    fn sent(&mut self, byte: u8, context: &mut Context) {
        if self.registers.has(UARTCR, LBE) {
            self.receive(byte.into(), context.world);
        } else {
            self.tell_console(byte, context);
        }
    }

    fn receiver_due(&self) -> Picos {
        let sampling = self
            .sampling
            .as_ref()
            .map_or(NEVER, |sampling| sampling.due);
        let console = self.arrival.min(self.release);
        sampling.min(console).min(self.timeout)
    }

    #[inline]
    fn flags(&self, world: &World) -> u32 {
        when(self.clear_to_send(world), CTS)
            | when(self.sending.is_some() || !self.to_send.is_empty(), BUSY)
            | when(self.received.is_empty(), RXFE)
            | when(self.to_send.len() >= self.depth(), TXFF)
            | when(self.received.len() >= self.depth(), RXFF)
            | when(self.to_send.is_empty(), TXFE)
    }
}

impl Block for Uart {
    fn registers(&self) -> &Registers {
        &self.registers
    }

    #[inline(always)]
    fn peek(&self, offset: u32, world: &World) -> u32 {
        match offset {
            UARTDR => self.received.front().copied().unwrap_or(0).into(),
            UARTRSR => self.errors,
            UARTFR => self.flags(world),
            UARTRIS => self.raised,
            UARTMIS => self.raised & self.registers[UARTIMSC],
            _ => self.registers[offset],
        }
    }

    fn reading(&self, offset: u32) -> Reading {
        if offset == UARTDR {
            Reading::Acting
        } else {
            Reading::Steady
        }
    }

    fn after_read(&mut self, _: u32, context: &mut Context) {
        self.take_character(context.world);
        if self.registers.has(UARTCR, LBE) {
            self.start_sending(context.world.time(), context);
        }
    }

    fn write(&mut self, offset: u32, write: Write, context: &mut Context) {
        self.registers.store(offset, write);
        match offset {
            UARTDR => {
                if self.to_send.len() < self.depth() {
                    self.to_send.push_back(write.bits as u8);
                }
                self.raised &= !when(self.to_send.len() > self.send_trigger(), TXRIS);
                if self.format.is_none() && self.registers.has(UARTCR, UARTEN) {
                    context.warn(&format!(
                        "UART{} cannot send: it has no clk_peri or no baud divisor",
                        self.index
                    ));
                }
                self.start_sending(context.world.time(), context);
            }
            UARTRSR => self.errors = 0,
            UARTLCR_H => {
                self.divisor = self.registers[UARTIBRD] << 6 | self.registers[UARTFBRD];
                self.adapt(context);
            }
            UARTCR => {
                context.unmodelled(self.registers.has(UARTCR, SIREN), "the UART's IrDA mode");
                self.adapt(context);
            }
            UARTICR => self.raised &= !write.bits,
            _ => {}
        }
    }

    fn interrupts(&self) -> u32 {
        self.registers.has(UARTIMSC, self.raised).into()
    }

    fn requests(&self) -> u32 {
        let send = self.registers.has(UARTDMACR, TXDMAE) && self.to_send.len() < self.depth();
        let in_error = self.registers.has(UARTDMACR, DMAONERR)
            && self
                .registers
                .has(UARTIMSC, self.raised & ERRORS_IN_RIS.mask());
        let receive =
            self.registers.has(UARTDMACR, RXDMAE) && !self.received.is_empty() && !in_error;
        u32::from(send) | u32::from(receive) << 1
    }

    #[inline]
    fn deadline(&self, world: &World) -> u64 {
        let sending = self.sending.as_ref().map_or(NEVER, Sending::due);
        world.cycle_at(sending.min(self.receiver_due()))
    }

    fn expire(&mut self, context: &mut Context) {
        let now = context.world.time();
        if let Some(sending) = self.sending.as_mut().filter(|sending| sending.due() <= now) {
            let (end, byte) = (sending.due(), sending.byte);
            if sending.advance() {
                self.sending = None;
                self.sent(byte, context);
                self.start_sending(end, context);
            }
        }
        self.sample_if_due(now, context.world);
        if self.release <= now {
            self.release_output(context);
        }
        if self.arrival <= now {
            self.hear_console(context.world);
        }
        if self.timeout <= now {
            self.timeout = NEVER;
            self.raised |= RTRIS;
        }
    }

    #[inline]
    fn drive(&self) -> Drive {
        let level = self.sending.as_ref().is_none_or(Sending::level) && !self.breaking;
        Drive::to(self.pins(0), level) | Drive::to(self.pins(RTS_PIN), !self.ready_to_receive())
    }

    fn sense(&mut self, changed: u32, context: &mut Context) {
        let changed = changed & context.world.wires.given_to(Function::Uart);
        if self.registers.has(UARTCR, LBE) {
            return;
        }
        if changed & self.pins(RX) != 0 {
            self.watch_line(context.world);
        }
        if changed & self.pins(CTS_PIN) != 0 {
            self.raised |= CTSRMIS;
            self.start_sending(context.world.time(), context);
        }
    }

    fn adapt(&mut self, context: &mut Context) {
        self.format = self.work_out_format(context.world);
        self.start_sending(context.world.time(), context);
        self.expect_console(context.world);
    }
}
