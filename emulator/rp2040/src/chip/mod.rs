//! Everything on the board but the processor, and the signals between the blocks.
//!
//! Whatever touches a block ends with [`Chip::refresh`], which collects its outputs, and
//! [`Chip::settle`], which carries them to the pins, the DMA and the cores.

mod access;
pub(crate) mod address;
pub(crate) mod bus;
mod clocking;
mod events;
mod flash_cache;
mod lazy;
pub(crate) mod map;
mod pins;
mod private;
mod reset;
mod schedule;
mod words;

use std::sync::Arc;

use armv6m_emu::Cpu;

use crate::blocks::{Block, qspi, system};
use crate::journal::Journal;
use crate::parts::Parts;
use crate::time::NEVER;
use crate::wires::Drive;
use crate::world::{Context, World};
use crate::{Config, Diagnosis, ResetCause};
use address::XIP_SRAM_SIZE;
use lazy::Lazy;
use map::{Blocks, GPIO_LINES, IO_IRQ_BANK0, Id, Start};
use schedule::{Schedule, Source};

/// The chip's part of a machine's state.
#[derive(Clone, Hash)]
pub(crate) struct State {
    pub blocks: Blocks,
    pub world: World,
    pub parts: Parts,
    /// The blocks in reset, as `RESETS` bits.
    held: u32,
    xip_sram: Arc<[u8; XIP_SRAM_SIZE]>,
    /// `clk_sys` has stopped, and the cores with it.
    pub halted: bool,
    pub faults: [Option<Diagnosis>; 2],
}

/// The outputs of the blocks. They follow from the state, and are kept only to save asking.
#[derive(Clone)]
pub(crate) struct Signals {
    schedule: Schedule,
    interrupts: u64,
    /// The interrupts as the cores last heard of them.
    delivered: Option<u64>,
    requests: u64,
    drives: [Drive; Id::ALL.len()],
    /// Why flash cannot be read in place now.
    xip_refusal: Option<&'static str>,
    /// The boot flash alone is busy, and a core would have to ask the SSI to see it finish.
    flash_ends_unseen: bool,
    pins_stale: bool,
    /// False while the PWM, DMA, PIO and SPI blocks are known to have nothing to schedule or plan.
    may_be_busy: bool,
    /// The pin inputs as the blocks last heard of them.
    inputs: u32,
}

pub(crate) struct Chip {
    pub state: State,
    pub signals: Signals,
    pub journal: Journal,
    lazy: Lazy,
    /// Misses whose reads are still to be counted, as free ones.
    early_misses: u64,
}

impl Chip {
    /// A chip with no power yet.
    pub fn new(config: &Config) -> Self {
        let mut world = World::new(config);
        let parts = Parts::new(&config.parts, &mut world.random);
        world.wires.add_resistors(parts.pull_ups(), true);
        let start = Start {
            xip_cache: config.xip_cache,
            cause: ResetCause::PowerOn,
            levels: 0,
        };
        let state = State {
            blocks: Blocks::new(start),
            parts,
            world,
            held: 0,
            xip_sram: Arc::new([0; XIP_SRAM_SIZE]),
            halted: false,
            faults: [None, None],
        };
        let signals = Signals {
            schedule: Schedule::new(),
            interrupts: 0,
            delivered: None,
            requests: 0,
            drives: [Drive::default(); Id::ALL.len()],
            xip_refusal: None,
            flash_ends_unseen: false,
            pins_stale: true,
            may_be_busy: true,
            inputs: 0,
        };
        Self {
            state,
            signals,
            journal: Journal::default(),
            lazy: Lazy::new(config.short_cuts),
            early_misses: 0,
        }
    }

    fn is_held(&self, id: Id) -> bool {
        self.state.held & id.wiring().reset != 0
    }

    /// Lets a block act, and returns the wait states that this cost.
    fn act(
        &mut self,
        cpu: &mut Cpu,
        id: Id,
        action: impl FnOnce(&mut dyn Block, &mut Context),
    ) -> u32 {
        let mut context = Context::new(&mut self.state.world, &mut self.journal, cpu);
        action(self.state.blocks.get_mut(id), &mut context);
        let waited = context.waited;
        self.refresh(id);
        waited
    }

    fn adapt(&mut self, cpu: &mut Cpu, id: Id) {
        if self.is_held(id) {
            self.refresh(id);
        } else {
            self.act(cpu, id, |block, context| block.adapt(context));
        }
    }

    /// Tells every running block that clocks or routing have changed.
    fn adapt_all(&mut self, cpu: &mut Cpu) {
        for &id in Id::ALL {
            if !self.is_held(id) || !self.lazy.enabled {
                self.adapt(cpu, id);
            }
        }
        self.follow_usb(cpu);
    }

    /// Follows a change to the console's queue, or to the port that it uses.
    pub fn adapt_console(&mut self, cpu: &mut Cpu) {
        self.sync(cpu);
        self.adapt(cpu, Id::Usb);
        self.state
            .world
            .console
            .follow(self.state.blocks.usb.serial());
        self.adapt(cpu, Id::Uart0);
        self.adapt(cpu, Id::Uart1);
        self.settle(cpu);
    }

    fn follow_usb(&mut self, cpu: &mut Cpu) {
        if self.state.world.console.usb() != self.state.blocks.usb.serial() {
            self.adapt_console(cpu);
        }
    }

    #[inline(never)]
    fn refresh(&mut self, id: Id) {
        self.refresh_in_line(id);
    }

    /// Where `id` is a constant, little is left of this.
    #[inline(always)]
    fn refresh_in_line(&mut self, id: Id) {
        let outputs = self.state.blocks.outputs(id, &self.state.world);
        let (wiring, signals) = (id.wiring(), &mut self.signals);
        wiring
            .interrupts
            .set(&mut signals.interrupts, outputs.interrupts);
        wiring.requests.set(&mut signals.requests, outputs.requests);
        signals.may_be_busy |= matches!(
            id,
            Id::Pwm | Id::Dma | Id::Pio0 | Id::Pio1 | Id::Spi0 | Id::Spi1
        );
        let mut deadline = outputs.deadline;
        if wiring.function.is_some() {
            if let Some(index) = self.linked(id) {
                self.follow_link(index, outputs.drive);
            } else {
                let old = std::mem::replace(&mut self.signals.drives[id as usize], outputs.drive);
                self.signals.pins_stale |= old != outputs.drive;
            }
            deadline = self.lazy_deadline(id).unwrap_or(deadline);
        }
        self.signals.schedule.set(Source::Block(id), deadline);
    }

    #[inline(always)]
    pub fn settle(&mut self, cpu: &mut Cpu) {
        if self.signals.pins_stale | self.signals.may_be_busy {
            self.settle_blocks(cpu);
        }
        self.follow_interrupts(cpu);
    }

    #[inline(always)]
    fn follow_interrupts(&mut self, cpu: &mut Cpu) {
        if self.signals.delivered != Some(self.signals.interrupts) {
            self.deliver_interrupts(cpu);
        }
    }

    #[inline(never)]
    fn settle_blocks(&mut self, cpu: &mut Cpu) {
        if self.signals.pins_stale {
            self.settle_pins(cpu);
        }
        self.schedule_pwm_and_dma();
        self.plan(cpu);
        let blocks = &self.state.blocks;
        self.signals.may_be_busy = !self.lazy.enabled
            || blocks.pwm.is_running()
            || blocks.dma.is_busy()
            || blocks.pio0.is_running()
            || blocks.pio1.is_running()
            || self.has_spi_to_plan();
    }

    #[inline(never)]
    fn deliver_interrupts(&mut self, cpu: &mut Cpu) {
        let all = self.signals.interrupts;
        self.signals.delivered = Some(all);
        for core in 0..2 {
            let own_gpio = (all >> GPIO_LINES >> core) as u32 & 1;
            let lines = all as u32 | own_gpio << IO_IRQ_BANK0;
            cpu.set_irq_lines(core, lines);
            cpu.set_nmi(
                core,
                self.state.blocks.syscfg.has(system::nmi_mask(core), lines),
            );
        }
    }

    /// Follows a change to whether flash can be read in place.
    #[inline]
    fn follow_xip(&mut self, cpu: &mut Cpu) {
        let State { blocks, world, .. } = &self.state;
        let refusal = blocks.ssi.refuses_xip(world);
        if std::mem::replace(&mut self.signals.xip_refusal, refusal).is_none() && refusal.is_some()
        {
            cpu.charge_flash_lines();
        }
        cpu.set_flash_direct(!blocks.xip.is_timed() && refusal.is_none());
    }

    /// Follows a change to the QSPI pins, the SSI or a flash chip.
    fn follow_flash(&mut self, cpu: &mut Cpu) {
        let State { blocks, world, .. } = &mut self.state;
        let mut context = Context::new(world, &mut self.journal, cpu);
        blocks.ssi.connect(qspi::link(&blocks.qspi), &mut context);
        self.follow_xip(cpu);
        let State {
            blocks,
            world,
            parts,
            ..
        } = &self.state;
        let (flash_due, parts_due) = (world.flash.busy_until(), parts.busy_until());
        self.signals.flash_ends_unseen =
            flash_due != NEVER && parts_due == NEVER && !blocks.ssi.is_set_for_xip();
        let due = flash_due.min(parts_due);
        self.signals
            .schedule
            .set(Source::OtherChips, world.cycle_at(due));
    }

    /// A diagnosis that blames the instruction in hand.
    fn diagnose(cpu: &Cpu, cause: &str) -> Diagnosis {
        let core = cpu.current_core();
        Diagnosis {
            core,
            pc: cpu.core(core).pc(),
            address: None,
            cause: cause.to_owned(),
        }
    }
}
