//! Runs what is scheduled, each event at its own cycle and in order.

use armv6m_emu::Cpu;

use super::map::Id;
use super::schedule::Source;
use super::{Chip, State};
use crate::blocks::dma::{READ_ERROR, WRITE_ERROR};
use crate::time::NEVER;

impl Chip {
    /// Brings everything up to the processor's clock, with no block left behind.
    pub fn catch_up_fully(&mut self, cpu: &mut Cpu) {
        self.catch_up(cpu);
        self.sync(cpu);
    }

    /// Runs the events that are due by the processor's clock.
    #[inline(always)]
    pub(super) fn catch_up(&mut self, cpu: &mut Cpu) {
        let now = cpu.cycles();
        self.reveal_events();
        self.count_free_reads(cpu);
        while self.signals.schedule.next() <= now {
            self.run_next_event(cpu, now);
        }
        self.advance_to(cpu, now);
        self.lazy.frontier = (now, usize::MAX);
    }

    /// Whether nothing will happen unless a core or the host does something.
    pub fn is_idle(&self) -> bool {
        self.signals.schedule.next() == NEVER
    }

    #[inline(always)]
    fn advance_to(&mut self, cpu: &mut Cpu, cycle: u64) {
        self.state.world.cycle = self.state.world.cycle.max(cycle);
        if self.state.blocks.pwm.is_running() {
            self.advance_pwm(cpu, cycle);
        }
    }

    #[inline(never)]
    fn advance_pwm(&mut self, cpu: &mut Cpu, cycle: u64) {
        // An edge of the PWM that something waits for comes first in its cycle.
        if self.signals.schedule.due(Source::Block(Id::Pwm)) <= cycle {
            self.lazy.frontier = self.lazy.frontier.max((cycle, 0));
            self.sync(cpu);
        }
        self.catch_up_pwm(cpu);
    }

    #[inline(never)]
    fn run_next_event(&mut self, cpu: &mut Cpu, now: u64) {
        let due = self.signals.schedule.next();
        self.advance_to(cpu, due);
        if self.signals.schedule.next() > due {
            return;
        }
        let source = self.signals.schedule.first();
        self.lazy.frontier = self.lazy.frontier.max((due, source.place()));
        match source {
            Source::Block(Id::Dma) => self.transfer(cpu),
            Source::Block(id) => self.expire(cpu, id, now),
            Source::OtherChips => {
                self.sync(cpu);
                let State { world, parts, .. } = &mut self.state;
                let now = world.time();
                world.flash.finish_if_due(now, cpu);
                parts.finish_if_due(now);
                self.follow_flash(cpu);
            }
        }
        self.settle(cpu);
    }

    fn expire(&mut self, cpu: &mut Cpu, id: Id, now: u64) {
        if let Some(index) = self.linked(id) {
            return self.run_boundary(cpu, index, now);
        }
        if matches!(id, Id::Uart0 | Id::Uart1) && self.expire_quietly(cpu, id) {
            return;
        }
        if id.wiring().function.is_some() {
            self.sync(cpu);
        }
        self.act(cpu, id, |block, context| block.expire(context));
        match id {
            Id::Usb => self.follow_usb(cpu),
            Id::Uart0 | Id::Uart1 => self.plan_uart(id),
            _ => {}
        }
    }

    fn transfer(&mut self, cpu: &mut Cpu) {
        let cycle = self.state.world.cycle;
        if let Some(transfer) = self
            .state
            .blocks
            .dma
            .begin_transfer(cycle, self.signals.requests)
        {
            let data = self
                .load_for_dma(cpu, transfer.from, transfer.size)
                .ok_or(READ_ERROR);
            let outcome = data.and_then(|data| {
                let data = self.state.blocks.dma.pass(&transfer, data);
                self.store_for_dma(cpu, transfer.to, transfer.size, data)
                    .ok_or(WRITE_ERROR)
            });
            self.state
                .blocks
                .dma
                .end_transfer(&transfer, outcome, cycle);
        }
        self.refresh(Id::Dma);
    }

    /// When these two are next due depends on the other blocks.
    #[inline]
    pub(super) fn schedule_pwm_and_dma(&mut self) {
        if self.state.blocks.pwm.is_running() {
            let pins = self.watched_pwm_pins();
            let blocks = &mut self.state.blocks;
            blocks.dma.credit_wraps(blocks.pwm.take_wraps());
            let due = blocks.pwm.next_change(pins, blocks.dma.pacing_slices());
            self.signals.schedule.set(Source::Block(Id::Pwm), due);
        }
        if self.state.blocks.dma.is_busy() {
            let due = self
                .state
                .blocks
                .dma
                .next_transfer_at(self.signals.requests);
            self.signals.schedule.set(Source::Block(Id::Dma), due);
        }
    }
}
