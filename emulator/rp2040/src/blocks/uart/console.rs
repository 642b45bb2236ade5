//! The host's console, where it is plugged into a UART.

use super::line::Format;
use super::{RX, RXE, Uart};
use crate::registers::when;
use crate::time::{MICROSECOND, NEVER, Picos};
use crate::wires::Function;
use crate::world::World;
use crate::{ConsolePort, Timing};

/// With fast timing, the pause before the console refills an empty FIFO. It lets an interrupt
/// handler that drains the FIFO return.
const FAST_REFILL: Picos = 10 * MICROSECOND;

impl Uart {
    fn port(&self) -> ConsolePort {
        [ConsolePort::Uart0, ConsolePort::Uart1][self.index]
    }

    pub(super) fn is_console(&self, world: &World) -> bool {
        world.console.port() == self.port()
    }

    /// The RX pins that the serial adapter holds at the idle level, which is high.
    pub fn held_by_adapter(&self, world: &World) -> u32 {
        when(
            world.console.adapter_port() == self.port(),
            world.wires.given_to(Function::Uart) & self.pins(RX),
        )
    }

    pub(super) fn is_instant(&self, world: &World) -> bool {
        world.timing == Timing::Fast && self.is_console(world)
    }

    /// The format in which the console may send a character now, if it has one.
    fn console_format(&self, world: &World) -> Option<Format> {
        let wired =
            self.is_console(world) && world.wires.given_to(Function::Uart) & self.pins(RX) != 0;
        let ready = wired && world.console.wants_to_send() && self.received.len() < self.depth();
        self.format_if(RXE).filter(|_| ready)
    }

    pub(super) fn expect_console(&mut self, world: &World) {
        if self.arrival == NEVER
            && let Some(format) = self.console_format(world)
        {
            if !self.is_instant(world) {
                self.arrival = world.time() + format.character_time();
            } else if self.received.is_empty() {
                self.arrival = world.time() + FAST_REFILL;
            }
        }
    }

    pub(super) fn hear_console(&mut self, world: &mut World) {
        while let Some(format) = self.console_format(world)
            && let Some(byte) = world.console.input.pop_front()
        {
            self.receive(format.trim(byte).into(), world);
            if !self.is_instant(world) {
                break;
            }
        }
        self.arrival = NEVER;
        self.expect_console(world);
    }
}
