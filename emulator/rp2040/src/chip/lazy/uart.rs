//! Lets a UART send the rest of a character without an event for each edge.

use armv6m_emu::Cpu;

use crate::blocks::Block;
use crate::blocks::uart::Uart;
use crate::chip::map::{Blocks, Id};
use crate::chip::{Chip, State};
use crate::world::Context;

pub(super) const IDS: [Id; 2] = [Id::Uart0, Id::Uart1];

fn controller(blocks: &mut Blocks, id: Id) -> &mut Uart {
    if id == Id::Uart0 {
        &mut blocks.uart0
    } else {
        &mut blocks.uart1
    }
}

impl Chip {
    /// After an event of this UART. Planning only then keeps a guest that polls the pins, and so
    /// syncs at each read, from planning at each read too.
    pub(in crate::chip) fn plan_uart(&mut self, id: Id) {
        let loud = self.loud_pins();
        let State {
            blocks,
            world,
            parts,
            ..
        } = &mut self.state;
        let pio_may_listen = blocks.pio0.is_running() || blocks.pio1.is_running();
        let pins = controller(blocks, id).sending_pins(world);
        if self.lazy.enabled
            && !pio_may_listen
            && pins != 0
            && pins & (loud | parts.wired_pins()) == 0
        {
            self.lazy.quiet_uarts[usize::from(id == Id::Uart1)] = true;
            self.refresh(id);
        }
    }

    /// Runs the event of a quiet UART, and tells whether it has. The first edge of its next
    /// character is as quiet as the others.
    pub(in crate::chip) fn expire_quietly(&mut self, cpu: &mut Cpu, id: Id) -> bool {
        let index = usize::from(id == Id::Uart1);
        let State { blocks, world, .. } = &mut self.state;
        let uart = controller(blocks, id);
        let is_alone_behind = self.lazy.quiet_uarts == [index == 0, index == 1]
            && !self.lazy.pio.is_planning()
            && self.lazy.links.iter().all(Option::is_none);
        if !is_alone_behind || uart.drives_rts_by_itself() {
            return false;
        }
        let pins = uart.sending_pins(world);
        let mut edges = uart.send_edges_before(self.lazy.horizon_of(id), world);
        uart.expire(&mut Context::new(world, &mut self.journal, cpu));
        edges.see(uart.drive().levels & pins);
        self.lazy.quiet_uarts[index] = uart.sending_pins(world) != 0;
        self.show_quiet_edges(id, edges);
        self.refresh(id);
        true
    }

    #[inline]
    pub(super) fn uart_deadline(&self, id: Id) -> Option<u64> {
        let State { blocks, world, .. } = &self.state;
        let (index, uart) = if id == Id::Uart0 {
            (0, &blocks.uart0)
        } else {
            (1, &blocks.uart1)
        };
        self.lazy.quiet_uarts[index].then(|| uart.deadline_without_edges(world))
    }

    pub(super) fn sync_uarts(&mut self) {
        for (index, id) in IDS.into_iter().enumerate() {
            if std::mem::take(&mut self.lazy.quiet_uarts[index]) {
                let State { blocks, world, .. } = &mut self.state;
                let edges =
                    controller(blocks, id).send_edges_before(self.lazy.horizon_of(id), world);
                if edges.rose | edges.fell != 0 {
                    self.show_quiet_edges(id, edges);
                }
                self.refresh(id);
            }
        }
    }
}
