//! Carries levels from the blocks to the wires, and from the wires to whatever listens.

use armv6m_emu::Cpu;

use super::map::Id;
use super::{Chip, State};
use crate::wires::{ALL_PINS, Drive, Function};
use crate::world::Context;

/// Listeners may answer a change with another. Only a ring oscillator goes on for longer.
const MOST_ROUNDS: usize = 8;
const LISTENERS: [Id; 9] = [
    Id::Uart0,
    Id::Uart1,
    Id::Spi0,
    Id::Spi1,
    Id::I2c0,
    Id::I2c1,
    Id::Pwm,
    Id::Pio0,
    Id::Pio1,
];

impl Chip {
    /// Follows a change to function select, overrides or pads.
    pub(super) fn follow_routing(&mut self, cpu: &mut Cpu) {
        let State { blocks, world, .. } = &mut self.state;
        let before = std::mem::replace(&mut world.wires.routing, blocks.gpio.routing(&blocks.pads));
        let reassigned = before.functions != world.wires.routing.functions;
        self.settle_pins(cpu);
        if reassigned {
            self.adapt_all(cpu);
        }
    }

    pub fn drive_from_host(&mut self, cpu: &mut Cpu, pins: u32, level: Option<bool>) {
        let host = &mut self.state.world.wires.from_host;
        *host = host.only(!pins) | level.map_or(Drive::default(), |high| Drive::to(pins, high));
        self.signals.pins_stale = true;
        self.settle(cpu);
    }

    pub(super) fn settle_pins(&mut self, cpu: &mut Cpu) {
        for _ in 0..MOST_ROUNDS {
            self.resolve_wires(cpu);
            self.tell_blocks(cpu);
            if !self.signals.pins_stale {
                break;
            }
        }
        self.signals.pins_stale = false;
    }

    fn resolve_wires(&mut self, cpu: &mut Cpu) {
        let State {
            blocks,
            world,
            parts,
            ..
        } = &mut self.state;
        let given = |id: Id| {
            id.wiring()
                .function
                .map_or(0, |function| world.wires.given_to(function))
        };
        let drives = LISTENERS
            .into_iter()
            .chain([Id::Sio])
            .map(|id| self.signals.drives[id as usize].only(given(id)));
        world.wires.from_blocks = drives.fold(Drive::default(), |all, drive| all | drive);

        let (before, from_parts) = (world.wires.levels, parts.drive());
        let idle = blocks.uart0.held_by_adapter(world) | blocks.uart1.held_by_adapter(world);
        world.wires.resolve(from_parts, idle);
        let levels = world.wires.levels;
        self.signals.pins_stale = false;
        if self.journal.tracing && levels != before {
            self.journal.trace(world.time(), levels);
        }
        if (levels ^ before) & parts.pins() != 0 {
            parts.sense(
                levels,
                &mut Context::new(world, &mut self.journal, cpu).flash().1,
            );
            self.signals.pins_stale = parts.drive() != from_parts;
            self.follow_flash(cpu);
        }
    }

    fn tell_blocks(&mut self, cpu: &mut Cpu) {
        let State { blocks, world, .. } = &mut self.state;
        blocks.gpio.observe(world.wires.interrupt_inputs());
        let inputs = world.wires.inputs();
        let changed = inputs ^ std::mem::replace(&mut self.signals.inputs, inputs);
        self.refresh(Id::Gpio);
        for id in LISTENERS {
            let State { blocks, world, .. } = &self.state;
            // A PIO block reads every pin, whoever drives it.
            let heard = match id.wiring().function {
                Some(Function::Pio0) if blocks.pio0.is_running() => ALL_PINS,
                Some(Function::Pio1) if blocks.pio1.is_running() => ALL_PINS,
                function => function.map_or(0, |function| world.wires.given_to(function)),
            };
            if changed & heard != 0 && !self.is_held(id) {
                self.act(cpu, id, |block, context| block.sense(changed, context));
            }
        }
    }

    /// The PWM pins whose every edge matters to something as it happens.
    pub(super) fn watched_pwm_pins(&self) -> u32 {
        let State {
            blocks,
            world,
            parts,
            ..
        } = &self.state;
        let all = self.journal.tracing
            || blocks.gpio.is_watching()
            || blocks.pio0.is_running()
            || blocks.pio1.is_running();
        world.wires.given_to(Function::Pwm)
            & if all {
                ALL_PINS
            } else {
                world.wires.jumpered() | parts.pins()
            }
    }

    /// Brings the PWM up to the present, with the edges that nobody was watching.
    pub(super) fn catch_up_pwm(&mut self, cpu: &mut Cpu) {
        let pulsed = self.state.blocks.pwm.catch_up(self.state.world.cycle);
        if pulsed & self.state.world.wires.given_to(Function::Pwm) != 0 {
            for _ in 0..2 {
                self.signals.drives[Id::Pwm as usize].levels ^= pulsed;
                self.settle_pins(cpu);
            }
        }
        self.refresh(Id::Pwm);
        self.settle(cpu);
    }
}
