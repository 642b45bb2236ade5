//! Carries frequencies from the oscillators, through the clock generators, to everything else.

use armv6m_emu::Cpu;

use super::{Chip, State};
use crate::Stop;
use crate::time::{Rates, Timebase, span};

impl Chip {
    /// Follows a change to an oscillator, a PLL, a clock generator or the watchdog's tick.
    pub(super) fn follow_clocks(&mut self, cpu: &mut Cpu) {
        let State {
            blocks,
            world,
            halted,
            ..
        } = &mut self.state;
        let crystal = blocks.xosc.hz(world);
        let mut rates = Rates {
            crystal,
            ring: blocks.rosc.hz(),
            pll_sys: blocks.pll_sys.hz(crystal),
            pll_usb: blocks.pll_usb.hz(crystal),
            ..Rates::default()
        };
        blocks.clocks.generate(&mut rates);
        let tick_cycles = u64::from(blocks.watchdog.tick_cycles());
        rates.tick = span(tick_cycles, rates.reference).filter(|_| tick_cycles != 0);
        if rates == world.rates {
            return;
        }

        if rates.sys == 0 && !std::mem::replace(halted, true) {
            let diagnosis = Self::diagnose(cpu, "clk_sys has stopped: its source is not running");
            self.journal.stop(cpu, Stop::Stuck(diagnosis));
        } else if rates.sys != 0 && rates.sys != world.rates.sys {
            world.timebase = Timebase::new(world.cycle, world.time(), rates.sys);
            // A limit on time is now another limit on cycles.
            cpu.request_stop();
        }
        world.rates = rates;
        cpu.set_systick_reference(rates.reference.into(), u64::from(rates.sys) * tick_cycles);
        self.adapt_all(cpu);
        self.follow_flash(cpu);
    }
}
