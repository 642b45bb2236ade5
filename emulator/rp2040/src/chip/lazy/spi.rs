//! Lets an SPI master take whole frames, and hand whole bytes to the parts on its pins.

use armv6m_emu::Cpu;

use crate::blocks::spi::{FreshFrame, Spi, Wiring};
use crate::chip::map::{Blocks, Id};
use crate::chip::{Chip, State};
use crate::parts::{Parts, Surroundings};
use crate::wires::{Drive, Edges, Function};
use crate::world::Context;

pub(super) const IDS: [Id; 2] = [Id::Spi0, Id::Spi1];
/// A core that polls for a longer frame is better served by skipping its loop up to each event.
const LONGEST_HIDDEN_FRAME: u64 = 2048;

/// A controller that is taking whole frames. The wires do not show them until the next sync.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub wiring: Wiring,
    /// Whether any part is clocked, the pin on which one answers, and whether that pin is read.
    has_parts: bool,
    answer_pin: u32,
    hears_answer: bool,
    /// How many more bytes the parts can take late. It covers all that the controller holds.
    pub late_bytes: u32,
    pub edges: Edges,
    /// Whether its frames are short enough for their events to be hidden.
    pub has_short_frames: bool,
}

pub(super) fn controller(blocks: &Blocks, index: usize) -> &Spi {
    [&blocks.spi0, &blocks.spi1][index]
}

pub(super) fn controller_mut(blocks: &mut Blocks, index: usize) -> &mut Spi {
    if index == 0 {
        &mut blocks.spi0
    } else {
        &mut blocks.spi1
    }
}

impl Link {
    /// Sends a frame past the wires, which are at `levels`. Returns the answer, if one is heard.
    #[inline]
    pub fn exchange(
        &mut self,
        frame: &FreshFrame,
        (parts, levels): (&mut Parts, u32),
        around: &mut Surroundings,
    ) -> Option<u16> {
        let Wiring { sck, tx, .. } = self.wiring;
        self.edges.pulse(sck);
        self.edges.see_bits(tx, frame.outgoing.into(), frame.bits);
        if !self.has_parts {
            return None;
        }
        let mut answer = 0;
        for sent in (8..=frame.bits).step_by(8) {
            let byte = (frame.outgoing >> (frame.bits - sent)) as u8;
            // The wires as they are at the byte's last rising edge.
            let levels = levels & !tx | if byte & 1 != 0 { tx } else { 0 };
            around.cycle = around.timebase.cycle_at(frame.sampled_at(sent));
            let reply = parts.exchange(sck, byte, levels, around);
            answer = answer << 8 | reply.map_or(0, u16::from);
            self.late_bytes -= 1;
        }
        self.edges
            .see_bits(self.answer_pin, answer.into(), frame.bits);
        self.hears_answer.then_some(answer)
    }

    /// Whether frames get no answer, and may go through [`Self::pour`].
    pub fn can_pour(&self, parts: &mut Parts, levels: u32) -> bool {
        let Wiring { sck, tx, .. } = self.wiring;
        !self.has_parts
            || self.answer_pin == 0
                && [levels | tx, levels & !tx]
                    .into_iter()
                    .all(|levels| parts.absorbs(sck, levels))
    }

    /// Sends frames of so many bits in one run. One more must follow through [`Self::exchange`].
    pub fn pour(&mut self, frames: &[u16], bits: u32, parts: &mut Parts) {
        let Wiring { sck, tx, .. } = self.wiring;
        for &frame in frames {
            if self.edges.rose & self.edges.fell & tx == tx {
                break;
            }
            self.edges.see_bits(tx, frame.into(), bits);
        }
        if self.has_parts {
            let bytes: Vec<u8> = match bits {
                8 => frames.iter().map(|&frame| frame as u8).collect(),
                _ => frames
                    .iter()
                    .flat_map(|frame| frame.to_be_bytes())
                    .collect(),
            };
            parts.absorb(sck, &bytes);
            self.late_bytes -= bytes.len() as u32;
        }
    }
}

impl Chip {
    #[inline]
    pub(super) fn plan_spi(&mut self, cpu: &mut Cpu) {
        for (index, id) in IDS.into_iter().enumerate() {
            let spi = controller(&self.state.blocks, index);
            match &mut self.lazy.links[index] {
                None if spi.can_take_whole_frames() => {
                    self.lazy.links[index] = self.link(index);
                    if self.lazy.links[index].is_some() {
                        self.refresh(id);
                    }
                }
                Some(link) if link.late_bytes < spi.held_bytes() => {
                    let service = self
                        .state
                        .parts
                        .byte_service(link.wiring.sck, link.wiring.tx);
                    link.late_bytes = service.map_or(0, |(_, late_bytes)| late_bytes);
                    if link.late_bytes < spi.held_bytes() {
                        self.sync(cpu);
                    }
                }
                _ => {}
            }
        }
    }

    pub(in crate::chip) fn has_spi_to_plan(&self) -> bool {
        (0..IDS.len()).any(|index| {
            self.lazy.links[index].is_some()
                || controller(&self.state.blocks, index).can_take_whole_frames()
        })
    }

    /// A link, unless something follows the controller's edges.
    fn link(&mut self, index: usize) -> Option<Link> {
        let loud = self.loud_pins();
        let State {
            blocks,
            world,
            parts,
            ..
        } = &mut self.state;
        let (spi, wires) = (controller(blocks, index), &world.wires);
        let wiring @ Wiring { rx, csn, sck, tx } = spi.wiring(world);
        if (csn | sck | tx) & (loud | parts.drive().enabled) != 0 || csn & parts.pins() != 0 {
            return None;
        }
        let has_parts = (sck | tx) & parts.pins() != 0;
        let (answer_pin, late_bytes) = match has_parts {
            true if spi.suits_parts() => parts.byte_service(sck, tx)?,
            true => return None,
            false => (0, u32::MAX),
        };
        let listeners = [Function::Spi, Function::Uart, Function::I2c, Function::Pwm]
            .into_iter()
            .fold(parts.pins(), |all, function| all | wires.given_to(function));
        let busy = loud | listeners & !rx | parts.pins() | wires.pads().enabled;
        let read_alone = rx == answer_pin && rx & wires.routing.input_enabled != 0;
        let simple = answer_pin & busy == 0 && (answer_pin & rx == 0 || read_alone);
        (simple && late_bytes >= spi.held_bytes()).then_some(Link {
            wiring,
            has_parts,
            answer_pin,
            hears_answer: read_alone && !spi.is_looped(),
            late_bytes,
            edges: Edges::from(wires.levels),
            has_short_frames: spi
                .frame_time()
                .is_some_and(|time| world.timebase.cycles_in(time) <= LONGEST_HIDDEN_FRAME),
        })
    }

    /// The number of the controller, if the block is one that takes whole frames.
    #[inline(always)]
    pub(in crate::chip) fn linked(&self, id: Id) -> Option<usize> {
        let index = IDS.iter().position(|&other| other == id)?;
        self.lazy.links[index].is_some().then_some(index)
    }

    #[inline]
    pub(super) fn spi_deadline(&self, id: Id) -> Option<u64> {
        let spi = controller(&self.state.blocks, self.linked(id)?);
        Some(self.state.world.cycle_at(spi.next_boundary()))
    }

    /// In place of carrying a linked controller's outputs to the wires.
    #[inline]
    pub(in crate::chip) fn follow_link(&mut self, index: usize, drive: Drive) {
        if let Some(link) = &mut self.lazy.links[index] {
            let Wiring { csn, sck, tx, .. } = link.wiring;
            link.edges.see_on(csn | sck | tx, drive.levels);
        }
    }

    /// Runs the event of a linked controller. Others may follow until the cycle `now`.
    pub(in crate::chip) fn run_boundary(&mut self, cpu: &mut Cpu, index: usize, now: u64) {
        if !self.flow_in_bulk(cpu, index, now) {
            self.cross_boundary(cpu, index);
        }
        self.refresh(IDS[index]);
    }

    #[inline(always)]
    pub(super) fn cross_boundary(&mut self, cpu: &mut Cpu, index: usize) {
        let State {
            blocks,
            world,
            parts,
            ..
        } = &mut self.state;
        let (spi, Some(link)) = (controller_mut(blocks, index), &mut self.lazy.links[index]) else {
            return;
        };
        if let Some(frame) = spi.expire_at_boundary(world) {
            let levels = world.wires.levels;
            let mut context = Context::new(world, &mut self.journal, cpu);
            let answer = link.exchange(&frame, (parts, levels), &mut context.flash().1);
            let incoming = answer.unwrap_or_else(|| spi.unanswered(frame.outgoing, world));
            spi.finish_whole(frame, incoming, world);
        }
    }

    /// Ends the links, and gives each fresh frame the edges that are due.
    pub(super) fn sync_spi(&mut self, cpu: &mut Cpu) {
        let links = std::mem::take(&mut self.lazy.links);
        let linked = || {
            IDS.into_iter()
                .zip(links)
                .filter_map(|(id, link)| Some((id, link?)))
        };
        for (id, link) in linked() {
            let mut edges = link.edges;
            edges.see_on(link.answer_pin, self.state.parts.drive().levels);
            self.show_quiet_edges(id, edges);
        }
        let now = self.state.world.cycle;
        for (id, _) in linked() {
            self.refresh(id);
            while let due = self.state.blocks.get(id).deadline(&self.state.world)
                && due < self.lazy.horizon_of(id)
            {
                self.state.world.cycle = due;
                self.act(cpu, id, |block, context| block.expire(context));
                self.settle_pins(cpu);
            }
        }
        self.state.world.cycle = now;
    }
}
