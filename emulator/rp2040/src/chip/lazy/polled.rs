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
    /// Runs the events of the controller with this number, if no other can be due.
    #[inline(always)]
    fn catch_up_alone(&mut self, cpu: &mut Cpu, index: usize) -> Option<()> {
        let [own, other, dma] = [IDS[index], IDS[1 - index], Id::Dma].map(Source::Block);
        let (now, schedule) = (cpu.cycles(), &self.signals.schedule);
        let is_alone = self.lazy.hidden & (own.bit() | dma.bit()) == own.bit()
            && self.lazy.links[index]
                .as_ref()
                .is_some_and(|link| link.has_short_frames)
            && now < schedule.due(other);
        if is_alone.then(|| schedule.due(own))? <= now {
            self.cross_boundaries(cpu, index, now);
        }
        self.state.world.cycle = self.state.world.cycle.max(now);
        self.lazy.frontier = (now, usize::MAX);
        Some(())
    }

    #[inline(never)]
    fn cross_boundaries(&mut self, cpu: &mut Cpu, index: usize, now: u64) {
        let mut due = self.signals.schedule.due(Source::Block(IDS[index]));
        while due <= now {
            self.state.world.cycle = self.state.world.cycle.max(due);
            self.cross_boundary(cpu, index);
            due = self.follow_step(index);
        }
        self.follow_requests(index);
        self.signals.schedule.set(Source::Block(IDS[index]), due);
    }

    /// Notes the controller's edges, and returns the cycle of its next event.
    #[inline(always)]
    fn follow_step(&mut self, index: usize) -> u64 {
        let spi = controller(&self.state.blocks, index);
        let due = self.state.world.cycle_at(spi.next_boundary());
        self.follow_link(index, spi.drive());
        due
    }

    #[inline(always)]
    fn follow_requests(&mut self, index: usize) {
        let requests = controller(&self.state.blocks, index).requests();
        IDS[index]
            .wiring()
            .requests
            .set(&mut self.signals.requests, requests);
    }

    /// Lets the controller act on an access to its data register. It cannot interrupt, and its pins
    /// change only if a frame begins, so little of a refresh is needed.
    #[inline(always)]
    fn act_alone(
        &mut self,
        cpu: &mut Cpu,
        index: usize,
        action: impl FnOnce(&mut Spi, &mut Context),
    ) {
        let State { blocks, world, .. } = &mut self.state;
        let spi = controller_mut(blocks, index);
        let outlook = |spi: &Spi| (spi.next_boundary(), spi.fresh_frame().is_some());
        let before = outlook(spi);
        action(spi, &mut Context::new(world, &mut self.journal, cpu));
        if outlook(spi) != before {
            let due = self.follow_step(index);
            self.signals.schedule.set(Source::Block(IDS[index]), due);
        }
        self.follow_requests(index);
    }

    /// Returns the status, and lets the core poll it without the bus for as long as it stays.
    #[inline(always)]
    fn hold_status(&self, cpu: &mut Cpu, index: usize) -> u32 {
        let (State { blocks, world, .. }, id) = (&self.state, IDS[index]);
        let (spi, address) = (
            controller(blocks, index),
            id.wiring().base + Spi::STATUS_REGISTER,
        );
        let (status, change) = (
            spi.peek(Spi::STATUS_REGISTER, world),
            spi.status_holds_until(),
        );
        // The schedule has the next event as a cycle already, which spares a division.
        let until = match change == spi.next_boundary() {
            true => self.signals.schedule.due(Source::Block(id)),
            false => world.cycle_at(change),
        };
        cpu.hold_word(address, status, read_wait(address), until);
        status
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
        self.catch_up_alone(cpu, index)?;
        let word = if takes_data {
            let word =
                controller(&self.state.blocks, index).peek(Spi::DATA_REGISTER, &self.state.world);
            self.act_alone(cpu, index, |spi, context| spi.after_read(offset, context));
            cpu.release_words();
            self.hold_status(cpu, index);
            word
        } else {
            self.hold_status(cpu, index)
        };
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
        let alias = Alias::Plain;
        self.act_alone(cpu, index, |spi, context| {
            spi.write(Spi::DATA_REGISTER, Write { bits, alias }, context)
        });
        self.hold_status(cpu, index);
        cpu.stall(write_wait(address));
        Some(())
    }
}
