//! Sending the edges of a character late, on pins that nothing follows.

use super::{RTSEN, UARTCR, Uart};
use crate::time::NEVER;
use crate::wires::{Edges, Function};
use crate::world::World;

impl Uart {
    /// The pins on which a character is going out.
    pub fn sending_pins(&self, world: &World) -> u32 {
        if self.sending.is_some() {
            world.wires.given_to(Function::Uart) & self.pins(0)
        } else {
            0
        }
    }

    /// Whether an event can change its RTS pin.
    pub fn drives_rts_by_itself(&self) -> bool {
        self.registers.has(UARTCR, RTSEN)
    }

    /// The cycle of its next event, if the edges within a character are none.
    pub fn deadline_without_edges(&self, world: &World) -> u64 {
        let end = self.sending.as_ref().map_or(NEVER, |sending| sending.end());
        world.cycle_at(end.min(self.receiver_due()))
    }

    /// Makes the edges within the character that are due before this cycle.
    pub fn send_edges_before(&mut self, cycle: u64, world: &World) -> Edges {
        let pins = self.sending_pins(world);
        let Some(sending) = &mut self.sending else {
            return Edges::default();
        };
        let on_pins = |high: bool| if high { pins } else { 0 };
        let mut edges = Edges::from(on_pins(sending.level()));
        while sending.due() < sending.end() && world.cycle_at(sending.due()) < cycle {
            sending.advance();
            edges.see(on_pins(sending.level()));
        }
        edges
    }
}
