//! Short cuts for busy blocks. Each leaves the state that the plain way would, event by event.
//!
//! A pin is *loud* if something needs each of its edges at once: an interrupt, a PIO program, a
//! jumper or the host's trace. On the others, blocks may fall behind:
//!
//! - [`pio`]: a state machine runs on time only for the steps that something could notice.
//! - [`spi`]: a master takes each frame whole, when its last edge is due.
//! - [`stream`]: the cores are not stopped for SPI frames, nor for the DMA that feeds them.
//! - [`polled`]: a driver that polls such a master makes it alone catch up.
//! - [`uart`]: a character has one event, at its end.
//!
//! Nor are the cores stopped for the end of a flash write while they cannot run from flash.
//!
//! Whatever could see or disturb a block that is behind first calls [`Chip::sync`].

mod pio;
mod polled;
mod spi;
mod stream;
mod uart;

use armv6m_emu::Cpu;

use super::map::Id;
use super::schedule::Source;
use super::{Chip, State};
use crate::blocks::dma::Dma;
use crate::blocks::pio::Pio;
use crate::blocks::sio;
use crate::blocks::spi::Spi;
use crate::wires::{ALL_PINS, Edges};

/// How far the blocks are behind. It is no part of the state, and between runs none is.
#[derive(Default)]
pub(crate) struct Lazy {
    pub enabled: bool,
    /// The plain way would have run every event up to this cycle and this place in the table.
    pub(super) frontier: (u64, usize),
    pio: pio::Planner,
    links: [Option<spi::Link>; 2],
    quiet_uarts: [bool; 2],
    /// The sources whose events the cores are not stopped for, and until when.
    hidden: u64,
    hidden_until: u64,
}

impl Lazy {
    pub fn new(enabled: bool) -> Self {
        Self {
            enabled,
            ..Self::default()
        }
    }

    /// The first cycle whose events of this block have not had their turn.
    fn horizon_of(&self, id: Id) -> u64 {
        let (cycle, place) = self.frontier;
        cycle + u64::from(place > id as usize)
    }
}

impl Chip {
    fn loud_pins(&self) -> u32 {
        let State { blocks, world, .. } = &self.state;
        if self.journal.tracing {
            return ALL_PINS;
        }
        blocks.gpio.watched_pins() | self.lazy.pio.reads | world.wires.complicated()
    }

    /// Brings every block and the wires up to the frontier.
    #[inline(always)]
    pub(super) fn sync(&mut self, cpu: &mut Cpu) {
        let lazy = &self.lazy;
        let has_link = lazy.links[0].is_some() | lazy.links[1].is_some();
        if lazy.pio.is_planning() | has_link | (lazy.quiet_uarts != [false; 2]) {
            self.sync_blocks(cpu);
        }
    }

    #[inline(never)]
    fn sync_blocks(&mut self, cpu: &mut Cpu) {
        if self.lazy.pio.is_planning() {
            self.sync_pio(cpu);
        }
        if self.lazy.links.iter().any(Option::is_some) {
            self.sync_spi(cpu);
        }
        if self.lazy.quiet_uarts != [false; 2] {
            self.sync_uarts();
        }
    }

    /// Follows edges that have been made without telling anyone, on pins that are not loud.
    fn show_quiet_edges(&mut self, id: Id, edges: Edges) {
        self.signals.drives[id as usize] = self.state.blocks.get(id).drive();
        self.resolve_levels();
        let State { blocks, world, .. } = &mut self.state;
        blocks.gpio.latch(edges, world.wires.routing.input_enabled);
        blocks.gpio.observe(world.wires.interrupt_inputs());
        self.signals.inputs = world.wires.inputs();
    }

    /// Takes the short cuts that the state now allows.
    #[inline]
    pub(super) fn plan(&mut self, cpu: &mut Cpu) {
        if self.lazy.enabled {
            self.plan_pio();
            self.plan_spi(cpu);
        }
    }

    /// After a restore, which leaves no block behind.
    pub fn restart_short_cuts(&mut self, cpu: &mut Cpu) {
        (self.lazy.links, self.lazy.hidden) = ([None, None], 0);
        self.lazy.frontier = (self.state.world.cycle, usize::MAX);
        self.lazy.quiet_uarts = [false; 2];
        self.forget_plans();
        spi::IDS
            .into_iter()
            .chain(uart::IDS)
            .for_each(|id| self.refresh(id));
        self.settle(cpu);
    }

    /// When a block's next event has to be run, if a short cut makes that later than it says.
    #[inline(always)]
    pub(super) fn lazy_deadline(&self, id: Id) -> Option<u64> {
        match id {
            Id::Pio0 | Id::Pio1 => self.pio_deadline(id),
            Id::Spi0 | Id::Spi1 => self.spi_deadline(id),
            Id::Uart0 | Id::Uart1 => self.uart_deadline(id),
            _ => None,
        }
    }

    /// Whether a register shows what quiet steps and edges have done.
    #[inline(always)]
    pub(super) fn needs_sync_to_read(&self, id: Id, offset: u32) -> bool {
        match (id, offset) {
            (Id::Gpio, _) | (Id::Sio, sio::GPIO_IN) => {
                self.pio_is_behind()
                    || self.lazy.links.iter().any(Option::is_some)
                    || self.lazy.quiet_uarts != [false; 2]
            }
            (Id::Pio0 | Id::Pio1, _) => Pio::shows_steps(offset) && self.pio_is_behind(),
            _ => false,
        }
    }

    /// Whether a write, or a read with a side effect, may bear on what is behind.
    #[inline(always)]
    pub(super) fn needs_sync_to_act(&self, id: Id, offset: u32) -> bool {
        match id {
            Id::Spi0 | Id::Spi1 => !Spi::is_traffic(offset) || self.linked(id).is_none(),
            Id::Pio0 | Id::Pio1 => Pio::is_setting(offset),
            Id::Sio => offset < sio::FIFO_ST,
            Id::Dma | Id::Timer | Id::Xip | Id::Ssi | Id::Qspi | Id::Adc => false,
            _ => true,
        }
    }

    #[inline(always)]
    pub(super) fn hides_events(&self) -> bool {
        self.lazy.hidden != 0
    }

    /// Whether a register shows what hidden events do.
    #[inline(always)]
    pub(super) fn shows_hidden_events(&self, id: Id, offset: u32) -> bool {
        let source = match id {
            Id::Ssi | Id::Xip => Source::OtherChips,
            _ => Source::Block(id),
        };
        self.lazy.hidden & source.bit() != 0 && (id != Id::Dma || Dma::moves_with_transfers(offset))
    }

    /// With fast timing a write ends within a few instructions, which would all be interpreted.
    fn hide_end_of_write(&mut self, cpu: &Cpu) {
        let hidden = Source::OtherChips.bit();
        let until = self.signals.schedule.next_besides(hidden);
        if until > cpu.cycles() {
            (self.lazy.hidden, self.lazy.hidden_until) = (hidden, until);
        }
    }

    /// The cycle of the next event that the cores have to be stopped for.
    #[inline]
    pub(super) fn horizon(&self) -> u64 {
        match self.lazy.hidden {
            0 => self.signals.schedule.next(),
            _ => self.lazy.hidden_until,
        }
    }

    /// Before anything changes: the cores are stopped for every event again.
    #[inline]
    pub(super) fn reveal_events(&mut self) {
        self.lazy.hidden = 0;
    }
}
