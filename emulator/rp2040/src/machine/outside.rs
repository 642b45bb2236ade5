//! The console, the pins and the analog inputs, from outside the board.

use super::Machine;
use crate::wires::FUNCTION_NAMES;
use crate::{ConsolePort, PINS, Pin, PinChange};

impl Machine {
    /// Queues bytes for the console. They go out at the line's speed, once the port is enabled and
    /// while it has room, so none is lost. A power cycle or pin reset drops the queue.
    pub fn send(&mut self, bytes: &[u8]) {
        self.chip.state.world.console.input.extend(bytes);
        self.chip.adapt_console(&mut self.cpu);
        self.come_to_rest();
    }

    /// How many sent bytes the guest has not yet read, in the queue and a UART's FIFO.
    pub fn unread_input(&self) -> usize {
        let (blocks, console) = (&self.chip.state.blocks, &self.chip.state.world.console);
        let in_port = match console.port() {
            ConsolePort::Uart0 => blocks.uart0.unread(),
            ConsolePort::Uart1 => blocks.uart1.unread(),
            _ => 0,
        };
        console.input.len() + in_port
    }

    /// Drops queued bytes that have not reached the port.
    pub fn discard_input(&mut self) {
        self.chip.state.world.console.input.clear();
    }

    /// What the guest has written to the console's UART and is still waiting to go out.
    pub fn unsent_output(&self) -> Vec<u8> {
        let blocks = &self.chip.state.blocks;
        match self.chip.state.world.console.port() {
            ConsolePort::Uart0 => blocks.uart0.unsent(),
            ConsolePort::Uart1 => blocks.uart1.unsent(),
            _ => Vec::new(),
        }
    }

    /// The console's output since the last call.
    pub fn take_output(&mut self) -> Vec<u8> {
        // The buffer keeps its room, since a host may come for it after every line.
        self.chip.journal.output.drain(..).collect()
    }

    /// The state of a GPIO.
    ///
    /// # Panics
    ///
    /// If `pin` is not below [`PINS`].
    pub fn pin(&self, pin: u8) -> Pin {
        assert!(pin < PINS, "there is no GPIO {pin}");
        let (gpio, wires) = (&self.chip.state.blocks.gpio, &self.chip.state.world.wires);
        Pin {
            high: wires.levels >> pin & 1 != 0,
            output: wires.pads().enabled >> pin & 1 != 0,
            function: FUNCTION_NAMES
                .get(gpio.function(pin) as usize)
                .unwrap_or(&"none"),
        }
    }

    /// Drives a pin from outside, or lets it go. That lasts across power cycles.
    ///
    /// # Panics
    ///
    /// If `pin` is not below [`PINS`].
    pub fn drive_pin(&mut self, pin: u8, level: Option<bool>) {
        assert!(pin < PINS, "there is no GPIO {pin}");
        self.chip.drive_from_host(&mut self.cpu, 1 << pin, level);
        self.come_to_rest();
    }

    /// Sets the voltage at ADC input 0 to 3 (GPIO 26 to 29).
    ///
    /// # Panics
    ///
    /// If `input` is above 3.
    pub fn set_analog_input(&mut self, input: u8, volts: f64) {
        self.chip.state.world.analog_microvolts[usize::from(input)] = (volts * 1e6).round() as u32;
    }

    /// Sets the temperature of the die.
    pub fn set_temperature(&mut self, celsius: f64) {
        self.chip.state.world.millicelsius = (celsius * 1e3).round() as i32;
    }

    /// Starts or stops recording pin levels, beginning with the present ones. It changes no result.
    pub fn trace_pins(&mut self, on: bool) {
        if !std::mem::replace(&mut self.chip.journal.tracing, on) && on {
            let world = &self.chip.state.world;
            self.chip.journal.trace(world.time(), world.wires.levels);
        }
        self.chip.restart_short_cuts(&mut self.cpu);
    }

    /// The recorded changes since the last call. Only the newest 1,048,576 are kept.
    pub fn take_pin_changes(&mut self) -> Vec<PinChange> {
        std::mem::take(&mut self.chip.journal.pin_changes).into()
    }
}
