//! The host's console, where it is plugged into a UART.

use super::line::Format;
use super::{RX, RXE, Uart};
use crate::console::Preference;
use crate::registers::when;
use crate::time::{MICROSECOND, MILLISECOND, NEVER, Picos};
use crate::wires::Function;
use crate::world::{Context, World};
use crate::{ConsolePort, Timing};

/// With fast timing, the pause before the console refills an empty FIFO. It lets an interrupt
/// handler that drains the FIFO return.
const FAST_REFILL: Picos = 10 * MICROSECOND;
/// How long output is held back, to see whether the firmware prints it on USB as well.
const USB_GRACE: Picos = 100 * MILLISECOND;

impl Uart {
    fn port(&self) -> ConsolePort {
        [ConsolePort::Uart0, ConsolePort::Uart1][self.index]
    }

    fn is_console(&self, world: &World) -> bool {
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

    /// The format in which it receives from its pin, if it does.
    fn listening_format(&self, world: &World) -> Option<Format> {
        let wired = world.wires.given_to(Function::Uart) & self.pins(RX) != 0;
        self.format_if(RXE).filter(|_| wired)
    }

    /// The format in which the console may send a character now, if it has one.
    fn console_format(&self, world: &World) -> Option<Format> {
        let ready = world.console.wants_to_send()
            && self.is_console(world)
            && self.received.len() < self.depth();
        ready.then(|| self.listening_format(world))?
    }

    /// A character has gone out.
    pub(super) fn tell_console(&mut self, byte: u8, context: &mut Context) {
        let world = &*context.world;
        if world.console.adapter_port() != self.port() {
            return;
        }
        let wired = world.wires.given_to(Function::Uart) & self.pins(0) != 0;
        match world.console.preference() {
            None if !wired => {
                context.warn(&format!(
                    "UART{} sends, but no GPIO is set to be its TX",
                    self.index
                ));
            }
            _ if !wired => {}
            Some(Preference::Usb) => {}
            Some(Preference::Unknown) => {
                self.held.push(byte);
                self.release = self.release.min(world.time() + USB_GRACE);
            }
            _ => {
                self.release_output(context);
                context.print(byte);
            }
        }
    }

    /// Prints what was held back, unless USB has printed meanwhile.
    pub(super) fn release_output(&mut self, context: &mut Context) {
        if std::mem::replace(&mut self.release, NEVER) == NEVER {
            return;
        }
        let (held, listens) = (
            std::mem::take(&mut self.held),
            self.listening_format(context.world).is_some(),
        );
        match context.world.console.preference() {
            Some(Preference::Usb) => return,
            Some(Preference::Unknown) => context.world.console.prefer_uart(listens),
            _ => {}
        }
        held.into_iter().for_each(|byte| context.print(byte));
        self.expect_console(context.world);
    }

    pub(super) fn expect_console(&mut self, world: &World) {
        let is_instant = self.is_instant(world);
        if self.arrival == NEVER
            && (!is_instant || self.received.is_empty())
            && let Some(format) = self.console_format(world)
        {
            let pause = if is_instant {
                FAST_REFILL
            } else {
                format.character_time()
            };
            self.arrival = world.time() + pause;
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
