//! Spares the cores the events of an SPI master, while none of them can matter to a core.
//!
//! That holds for a controller whose frames raise no interrupt and pace no DMA channel, and for a *stream*:
//! one that the DMA keeps full, and perhaps drains, in the middle of a long transfer. The memory
//! that a stream is about to use is lent to it, so a core that touches it first lets it catch up.

use std::ops::Range;

use armv6m_emu::{Cpu, Size};

use super::spi::{IDS, controller, controller_mut};
use crate::blocks::dma::Flow;
use crate::blocks::spi::{FreshFrame, Spi};
use crate::chip::bus::{little_endian, replicate};
use crate::chip::map::Id;
use crate::chip::schedule::Source;
use crate::chip::{Chip, State};
use crate::time::{NEVER, Picos};
use crate::world::Context;
use crate::{RAM_BASE, RAM_SIZE};

/// The most frames that a stream is left alone for. It bounds the memory that is lent.
const MOST_FRAMES: u32 = 2048;
/// In a frame of this many cycles both transfers are over before the next two are asked for.
const SHORTEST_FRAME: u64 = 6;

struct Stream {
    frame: FreshFrame,
    feed: Flow,
    drain: Option<Flow>,
    /// How many frames it surely goes on for.
    frames: u32,
    /// The memory that those use.
    read: Range<u32>,
    written: Range<u32>,
    /// When another channel needs the DMA.
    interrupted_at: u64,
}

impl Chip {
    fn stream(&self, cpu: &Cpu, index: usize) -> Option<Stream> {
        let State { blocks, world, .. } = &self.state;
        let (spi, wiring) = (controller(blocks, index), IDS[index].wiring());
        let (link, frame) = (self.lazy.links[index].as_ref()?, spi.fresh_frame()?);
        let [feeders, drainers] = [0, 1].map(|line| blocks.dma.paced_by(wiring.request(line)));
        if feeders == 0
            || !spi.is_in_steady_flow(drainers != 0)
            || world.timebase.cycles_in(frame.period()) < SHORTEST_FRAME
        {
            return None;
        }
        let register = wiring.base + Spi::DATA_REGISTER;
        let feed = blocks.dma.flow(feeders, register, true)?;
        let drain = match drainers {
            0 => None,
            _ => Some(blocks.dma.flow(drainers, register, false)?),
        };
        let left = feed.left.min(drain.map_or(u32::MAX, |drain| drain.left));
        let frames = MOST_FRAMES
            .min(left.saturating_sub(1))
            .min(link.late_bytes.saturating_sub(spi.held_bytes()) / frame.bits.div_ceil(8));
        let read = feed.range(frames)?;
        let written = drain.map_or(Some(0..0), |drain| drain.range(frames))?;
        let in_ram =
            |range: &Range<u32>| RAM_BASE <= range.start && range.end <= RAM_BASE + RAM_SIZE;
        let in_flash = read.start >= crate::FLASH_BASE
            && cpu.memory(read.start, read.len()).is_some()
            && !blocks.xip.is_timed()
            && self.signals.xip_refusal.is_none();
        // Answers are written after all the reading, so none may land on what is still to be read.
        let writes_behind = drain.is_none_or(|drain| {
            let apart = written.end <= read.start || read.end <= written.start;
            let in_step = drain.size == feed.size && feed.step != 0;
            in_ram(&written) && (apart || in_step && written.start <= read.start)
        });
        (frames >= 2 && (in_ram(&read) || in_flash) && writes_behind).then(|| Stream {
            frame,
            feed,
            drain,
            frames,
            read,
            written,
            interrupted_at: blocks
                .dma
                .next_ready_besides(feeders | drainers, self.signals.requests),
        })
    }

    /// Before the cores go on: chooses the events that they are not stopped for.
    #[inline(always)]
    pub(in crate::chip) fn hide_events(&mut self, cpu: &mut Cpu) {
        if self.lazy.links.iter().any(Option::is_some) || cpu.has_lent_memory() {
            self.hide_frames(cpu);
        } else if self.signals.flash_ends_unseen && self.lazy.enabled {
            self.hide_end_of_write(cpu);
        }
    }

    #[inline(never)]
    fn hide_frames(&mut self, cpu: &mut Cpu) {
        let State { blocks, world, .. } = &self.state;
        let (mut hidden, mut until, mut loan) = (0, NEVER, None);
        for (index, id) in IDS.into_iter().enumerate() {
            let spi = controller(blocks, index);
            let Some(link) = &self.lazy.links[index] else {
                continue;
            };
            let is_paced = |line| blocks.dma.paced_by(id.wiring().request(line)) != 0;
            if !spi.may_interrupt() && !is_paced(0) && !is_paced(1) {
                if link.has_short_frames || spi.fresh_frame().is_none() {
                    hidden |= Source::Block(id).bit();
                }
            } else if loan.is_none()
                && let Some(stream) = self.stream(cpu, index)
            {
                let end = stream.frame.last_edge().saturating_add(
                    stream
                        .frame
                        .period()
                        .saturating_mul(Picos::from(stream.frames - 1)),
                );
                hidden |= Source::Block(id).bit() | Source::Block(Id::Dma).bit();
                until = world.cycle_at(end).min(stream.interrupted_at);
                loan = Some((stream.read, stream.written));
            }
        }
        let (read, written) = loan.unwrap_or_default();
        cpu.lend_memory(read, written);
        let until = until.min(self.signals.schedule.next_besides(hidden));
        // An event that is due has to be run, and a channel that is ready may still have to wait.
        if until > cpu.cycles() {
            (self.lazy.hidden, self.lazy.hidden_until) = (hidden, until);
        }
    }

    /// At the end of a stream's frame: does most of the frames that end before `now` and before
    /// any other event, and tells whether it did. The last are left to run event by event, which
    /// sets all that depends on their exact cycles.
    pub(super) fn flow_in_bulk(&mut self, cpu: &mut Cpu, index: usize, now: u64) -> bool {
        if !self.state.blocks.dma.is_busy() || now < self.state.world.cycle + 4 * SHORTEST_FRAME {
            return false;
        }
        let Some(stream) = self.stream(cpu, index) else {
            return false;
        };
        let own = Source::Block(IDS[index]).bit() | Source::Block(Id::Dma).bit();
        let others = self.signals.schedule.next_besides(own);
        let limit = now.min(others).min(stream.interrupted_at);
        let time = self.state.world.timebase.time_at(limit);
        let fit = time.saturating_sub(stream.frame.last_edge()) / stream.frame.period();
        let count = fit.min(stream.frames.into()).saturating_sub(1) as u32;
        if count != 0 {
            self.flow(cpu, index, &stream, count);
        }
        count != 0
    }

    fn flow(&mut self, cpu: &mut Cpu, index: usize, stream: &Stream, count: u32) {
        let State {
            blocks,
            world,
            parts,
            ..
        } = &mut self.state;
        let (spi, Some(link)) = (controller_mut(blocks, index), &mut self.lazy.links[index]) else {
            return;
        };
        let Stream { feed, drain, .. } = stream;
        let source = cpu.memory(stream.read.start, stream.read.len());
        let source = source.expect("a stream reads memory");
        let item = |number: u32| {
            let bytes = &source[(number * feed.step) as usize..][..feed.size as usize];
            replicate(little_endian(bytes), feed.size) as u16
        };
        let mut items: Vec<u16> = match (feed.size, feed.step) {
            (Size::Byte, 1) => source[..count as usize]
                .iter()
                .map(|&byte| u16::from(byte) * 0x0101)
                .collect(),
            _ => (0..count).map(item).collect(),
        };

        let (levels, idle, looped) = (
            world.wires.levels,
            spi.unanswered(0, world),
            spi.is_looped(),
        );
        let mut context = Context::new(world, &mut self.journal, cpu);
        let mut around = context.flash().1;
        let pours = count > 1 && link.can_pour(parts, levels);
        let (poured, rest) = items.split_at_mut(if pours { count as usize - 1 } else { 0 });
        if pours {
            let sent = spi.flow_past(stream.frame, poured);
            link.pour(&sent, stream.frame.bits, parts);
            if looped {
                poured.copy_from_slice(&sent);
            } else {
                poured.fill(idle & u16::MAX >> (16 - stream.frame.bits));
            }
        }
        for item in rest {
            let frame = spi.fresh_frame().expect("a stream has one at all times");
            let answer = link.exchange(&frame, (parts, levels), &mut around);
            let unanswered = if looped { frame.outgoing } else { idle };
            *item = spi.flow_on(frame, answer.unwrap_or(unanswered), *item);
        }
        if spi.pulses_select() {
            link.edges.pulse(link.wiring.csn);
        }

        blocks.dma.count_flowed(feed, count, true);
        if let Some(drain) = drain {
            blocks.dma.count_flowed(drain, count, false);
            let kept = if drain.step == 0 { items.len() - 1 } else { 0 };
            let bytes: Vec<u8> = match drain.size {
                Size::Byte => items[kept..].iter().map(|&item| item as u8).collect(),
                size => items[kept..]
                    .iter()
                    .flat_map(|&item| {
                        u32::from(item)
                            .to_le_bytes()
                            .into_iter()
                            .take(size as usize)
                    })
                    .collect(),
            };
            cpu.write_memory(drain.address, &bytes)
                .expect("a stream writes RAM");
        }
    }
}
