//! What the machine has to tell its host. None of it is machine state.

use std::collections::{HashSet, VecDeque};

use armv6m_emu::Cpu;

use crate::time::{Picos, duration};
use crate::{Event, EventKind, PinChange, Position, Stop, Stops, Warning};

const MOST_EVENTS: usize = 1 << 16;
const MOST_PIN_CHANGES: usize = 1 << 20;
/// Past this many, a guest is writing at random and more warnings help nobody.
const MOST_WARNINGS: usize = 1000;

#[derive(Default)]
pub(crate) struct Journal {
    pub wanted: Stops,
    /// Stops that have happened and are still to be returned.
    pub stops: VecDeque<Stop>,
    pub output: Vec<u8>,
    pub events: VecDeque<Event>,
    pub warnings: Vec<Warning>,
    warned: HashSet<String>,
    pub tracing: bool,
    pub pin_changes: VecDeque<PinChange>,
}

pub(crate) fn position(cpu: &Cpu) -> Position {
    Position(cpu.cycles() + cpu.instructions())
}

impl Journal {
    pub fn stop(&mut self, cpu: &mut Cpu, stop: Stop) {
        self.stops.push_back(stop);
        cpu.request_stop();
    }

    pub fn print(&mut self, cpu: &mut Cpu, byte: u8) {
        self.output.push(byte);
        if self.wanted.output.contains(byte) && self.stops.back() != Some(&Stop::Output) {
            self.stop(cpu, Stop::Output);
        }
    }

    pub fn log(&mut self, cpu: &Cpu, time: Picos, kind: EventKind) {
        let event = Event {
            time: duration(time),
            position: position(cpu),
            kind,
        };
        push_bounded(&mut self.events, event, MOST_EVENTS);
    }

    pub fn warn(&mut self, cpu: &Cpu, message: &str) {
        if self.warned.len() < MOST_WARNINGS && !self.warned.contains(message) {
            self.warned.insert(message.to_owned());
            let core = cpu.current_core();
            self.warnings.push(Warning {
                core,
                pc: cpu.core(core).pc(),
                message: message.to_owned(),
            });
        }
    }

    pub fn trace(&mut self, time: Picos, levels: u32) {
        let change = PinChange {
            time: duration(time),
            levels,
        };
        push_bounded(&mut self.pin_changes, change, MOST_PIN_CHANGES);
    }

    /// Drops what belongs to a future that a restore has undone.
    pub fn rewind(&mut self) {
        self.stops.clear();
        self.output.clear();
        self.events.clear();
        self.pin_changes.clear();
    }
}

fn push_bounded<T>(queue: &mut VecDeque<T>, item: T, most: usize) {
    if queue.len() == most {
        queue.pop_front();
    }
    queue.push_back(item);
}
