//! Reads and writes of the blocks' registers, and what follows from them.

use armv6m_emu::Cpu;

use super::address::ROM_SIZE;
use super::map::Id;
use super::{Chip, State};
use crate::blocks::gpio::Gpio;
use crate::blocks::pio::Pio;
use crate::blocks::{Block, Reading, qspi, sio, ssi, uart, usb};
use crate::registers::Write;
use crate::world::Context;

impl Chip {
    /// Warns of what is amiss with an access, and says whether the register answers all the same.
    #[cold]
    fn complain(&mut self, cpu: &Cpu, id: Id, offset: u32) -> bool {
        let (held, spec) = (
            self.is_held(id),
            self.state.blocks.get(id).registers().spec(offset),
        );
        let problem = match spec {
            // Start-up code commonly probes this one, to power the transceiver down.
            _ if (id, offset) == (Id::Usb, usb::SIE_CTRL) => return false,
            // Shutdown code waits for a UART to be idle, whether or not it was ever used.
            _ if matches!((id, offset), (Id::Uart0 | Id::Uart1, uart::UARTFR)) => return false,
            // So does the real boot ROM, with two blocks.
            _ if held
                && cpu.core(cpu.current_core()).pc() < ROM_SIZE
                && matches!(id, Id::Syscfg | Id::Tbman) =>
            {
                return false;
            }
            _ if held => "is held in reset: it reads as zero and ignores writes".to_owned(),
            None => format!("has no register at offset {offset:#x}"),
            Some(spec) => format!("{} is not modelled", spec.name),
        };
        self.journal
            .warn(cpu, &format!("{} {problem}", id.wiring().name));
        spec.is_some() && !held
    }

    /// Whether a register can be read as it stands, while no event is due.
    #[inline(always)]
    pub(super) fn is_up_to_date(&self, id: Id, offset: u32) -> bool {
        let blocks = &self.state.blocks;
        let is_stale = match (id, offset) {
            (Id::Pwm | Id::Gpio, _) | (Id::Sio, sio::GPIO_IN) => blocks.pwm.is_running(),
            (Id::Ssi, _) => blocks.ssi.is_writing(),
            _ => false,
        };
        !is_stale && !self.is_held(id) && !self.needs_sync_to_read(id, offset)
    }

    /// Whether no event that a register would show is due by the cycle `now`.
    #[inline(always)]
    pub(super) fn is_current(&self, id: Id, offset: u32, now: u64) -> bool {
        now < self.signals.schedule.next()
            || now < self.horizon() && !self.shows_hidden_events(id, offset)
    }

    /// A read of such a register that changes nothing at all, if it can be one. Most polling is.
    #[inline(always)]
    pub(super) fn glance(&mut self, id: Id, offset: u32, now: u64) -> Option<u32> {
        if !self.is_up_to_date(id, offset) {
            return None;
        }
        let State { blocks, world, .. } = &mut self.state;
        let then = std::mem::replace(&mut world.cycle, now);
        let seen = blocks.look(id, offset, world);
        world.cycle = then;
        seen.and_then(|(word, reading)| (reading != Reading::Acting).then_some(word))
    }

    /// Whether an access to the SSI's data register involves only the flash. Every byte of a flash
    /// command passes there twice.
    #[inline(always)]
    pub(super) fn only_swaps(&self, cpu: &Cpu) -> bool {
        self.may_hurry(cpu)
            && (!self.hides_events() || cpu.cycles() < self.signals.schedule.next())
            && self.state.blocks.ssi.only_swaps()
    }

    /// Reads that register, if so.
    #[inline(never)]
    pub(super) fn take_from_flash(&mut self, cpu: &mut Cpu) -> u32 {
        let State { blocks, world, .. } = &mut self.state;
        let word = blocks.ssi.peek(ssi::DR, world);
        let mut context = Context::new(world, &mut self.journal, cpu);
        blocks.ssi.after_read(ssi::DR, &mut context);
        let waited = context.waited;
        cpu.stall(waited);
        word
    }

    /// Writes it, if so.
    #[inline(never)]
    pub(super) fn give_to_flash(&mut self, cpu: &mut Cpu, bits: u32) {
        let State { blocks, world, .. } = &mut self.state;
        let mut context = Context::new(world, &mut self.journal, cpu);
        blocks.ssi.write_data(bits, &mut context);
        let waited = context.waited;
        cpu.stall(waited);
    }

    /// Returns the value and the wait states.
    #[inline(always)]
    pub(super) fn read_register(&mut self, cpu: &mut Cpu, id: Id, offset: u32) -> (u32, u32) {
        let modelled = self.state.blocks.get(id).registers().is_modelled(offset);
        if (!modelled || self.is_held(id)) && !self.complain(cpu, id, offset) {
            return (0, 0);
        }
        let mut waited = 0;
        if id == Id::Ssi && self.state.blocks.ssi.is_writing() {
            let mut context = Context::new(&mut self.state.world, &mut self.journal, cpu);
            self.state.blocks.ssi.turn_round(&mut context);
            waited = context.waited;
            self.refresh(id);
            self.follow_flash(cpu);
            self.settle(cpu);
        }
        let acts = self.state.blocks.get(id).reading(offset) == Reading::Acting;
        if self.needs_sync_to_read(id, offset) || acts && self.needs_sync_to_act(id, offset) {
            self.sync(cpu);
        }
        let word = self.state.blocks.get(id).peek(offset, &self.state.world);
        if acts {
            let mut context = Context::new(&mut self.state.world, &mut self.journal, cpu);
            self.state
                .blocks
                .get_mut(id)
                .after_read(offset, &mut context);
            waited += context.waited;
            cpu.release_words();
            self.refresh_in_line(id);
            if id == Id::Ssi && self.state.blocks.ssi.may_end_command(offset) {
                self.follow_flash(cpu);
            }
            self.settle(cpu);
        }
        (word, waited)
    }

    /// Returns the wait states.
    #[inline(always)]
    pub(super) fn write_register(
        &mut self,
        cpu: &mut Cpu,
        id: Id,
        offset: u32,
        write: Write,
    ) -> u32 {
        if self.needs_sync_to_act(id, offset) {
            self.sync(cpu);
        }
        let held = self.is_held(id);
        let mut context = Context::new(&mut self.state.world, &mut self.journal, cpu);
        let written = !held && self.state.blocks.write(id, offset, write, &mut context);
        let waited = context.waited;
        if written {
            self.refresh_in_line(id);
            self.follow_write(cpu, id, offset);
        } else {
            self.write_amiss(cpu, id, offset, write);
        }
        waited
    }

    #[cold]
    fn write_amiss(&mut self, cpu: &mut Cpu, id: Id, offset: u32, write: Write) {
        // Drivers clear whole blocks, gaps and all.
        let fills_gap =
            write.bits == 0 && self.state.blocks.get(id).registers().spec(offset).is_none();
        if !fills_gap && self.complain(cpu, id, offset) {
            self.act(cpu, id, |block, context| {
                block.write(offset, write, context)
            });
            self.follow_write(cpu, id, offset);
        }
    }

    #[inline(always)]
    fn follow_write(&mut self, cpu: &mut Cpu, id: Id, offset: u32) {
        let blocks = &self.state.blocks;
        match id {
            Id::Ssi if self.lazy.enabled && !blocks.ssi.may_end_command(offset) => {}
            Id::Qspi if self.lazy.enabled && qspi::link(&blocks.qspi) == blocks.ssi.link() => {}
            Id::Ssi | Id::Qspi => self.follow_flash(cpu),
            Id::Xip => cpu.charge_flash_lines(),
            Id::Gpio if !Gpio::routes(offset) => self.check_premises(),
            Id::Gpio | Id::Pads => self.follow_routing(cpu),
            Id::Pio0 | Id::Pio1 if Pio::is_setting(offset) => self.forget_plans(),
            Id::Xosc | Id::Rosc | Id::PllSys | Id::PllUsb | Id::Clocks | Id::Watchdog => {
                self.follow_clocks(cpu);
                self.refresh(Id::Clocks);
            }
            Id::Resets => self.follow_resets(cpu),
            Id::Psm => self.follow_psm(cpu),
            Id::Syscfg => self.signals.delivered = None,
            Id::Usb => self.follow_usb(cpu),
            _ => {}
        }
        self.settle(cpu);
    }
}
