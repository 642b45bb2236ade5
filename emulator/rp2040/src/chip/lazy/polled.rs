//! Serves a driver that works an SPI master byte by byte, and polls its status in between.
//!
//! While the master's events are hidden and nothing else heeds them, an access needs only that
//! one controller to catch up.

use armv6m_emu::Cpu;

use super::spi::{IDS, controller, controller_mut};
use crate::blocks::Block;
use crate::blocks::spi::Spi;
use crate::chip::bus::{read_wait, write_wait};
use crate::chip::map::Id;
use crate::chip::schedule::Source;
use crate::chip::{Chip, State};
use crate::registers::{Alias, Write};
use crate::world::Context;

impl Chip {
    /// Runs the events of the controller with this number, if no other can be due. Returns the
    /// cycle of its next one, which is left to the caller to schedule.
    #[inline(always)]
    fn catch_up_alone(&mut self, cpu: &mut Cpu, index: usize) -> Option<u64> {
        let [own, other, dma] = [IDS[index], IDS[1 - index], Id::Dma].map(Source::Block);
        let (now, schedule) = (cpu.cycles(), &self.signals.schedule);
        let is_alone = self.lazy.hidden & (own.bit() | dma.bit()) == own.bit()
            && self.lazy.links[index]
                .as_ref()
                .is_some_and(|link| link.has_short_frames)
            && now < schedule.due(other);
        let mut due = is_alone.then(|| schedule.due(own))?;
        while due <= now {
            self.state.world.cycle = self.state.world.cycle.max(due);
            self.cross_boundary(cpu, index);
            due = self.follow_step(index);
        }
        self.state.world.cycle = self.state.world.cycle.max(now);
        self.lazy.frontier = (now, usize::MAX);
        Some(due)
    }

    /// Notes the controller's edges, and returns the cycle of its next event.
    #[inline(always)]
    fn follow_step(&mut self, index: usize) -> u64 {
        let spi = controller(&self.state.blocks, index);
        let due = self.state.world.cycle_at(spi.next_boundary());
        self.follow_link(index, spi.drive());
        due
    }

    /// What is left of a refresh, since the controller cannot interrupt.
    #[inline(always)]
    fn schedule_alone(&mut self, index: usize, due: u64) {
        let (id, spi) = (IDS[index], controller(&self.state.blocks, index));
        id.wiring()
            .requests
            .set(&mut self.signals.requests, spi.requests());
        self.signals.schedule.set(Source::Block(id), due);
    }

    /// Reads the status or the data register, if that can be done here.
    #[inline(always)]
    pub(in crate::chip) fn read_polled_spi(
        &mut self,
        cpu: &mut Cpu,
        index: usize,
        address: u32,
    ) -> Option<u32> {
        let id = IDS[index];
        let offset = address - id.wiring().base;
        let takes_data = offset == Spi::DATA_REGISTER;
        (takes_data || offset == Spi::STATUS_REGISTER).then_some(())?;
        let mut due = self.catch_up_alone(cpu, index)?;
        let State { blocks, world, .. } = &mut self.state;
        let spi = controller_mut(blocks, index);
        let word = if takes_data {
            let word = spi.peek(Spi::DATA_REGISTER, world);
            spi.after_read(offset, &mut Context::new(world, &mut self.journal, cpu));
            cpu.release_words();
            due = self.follow_step(index);
            word
        } else {
            let (word, until) = (
                spi.peek(Spi::STATUS_REGISTER, world),
                spi.status_holds_until(),
            );
            cpu.hold_word(address, word, read_wait(address), world.cycle_at(until));
            word
        };
        self.schedule_alone(index, due);
        cpu.stall(read_wait(address));
        Some(word)
    }

    /// Writes the data register, if that can be done here.
    #[inline(always)]
    pub(in crate::chip) fn write_polled_spi(
        &mut self,
        cpu: &mut Cpu,
        index: usize,
        address: u32,
        bits: u32,
    ) -> Option<()> {
        let id = IDS[index];
        let spi = controller(&self.state.blocks, index);
        let has_room =
            self.lazy.links[index].as_ref()?.late_bytes >= spi.held_bytes() + Spi::MOST_FRAME_BYTES;
        (has_room && address == id.wiring().base + Spi::DATA_REGISTER).then_some(())?;
        self.catch_up_alone(cpu, index)?;
        let State { blocks, world, .. } = &mut self.state;
        let (alias, mut context) = (Alias::Plain, Context::new(world, &mut self.journal, cpu));
        controller_mut(blocks, index).write(
            Spi::DATA_REGISTER,
            Write { bits, alias },
            &mut context,
        );
        let due = self.follow_step(index);
        self.schedule_alone(index, due);
        cpu.stall(write_wait(address));
        Some(())
    }
}
