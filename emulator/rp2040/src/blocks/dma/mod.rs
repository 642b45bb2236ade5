//! The DMA controller (2.5). It chooses each transfer, one a cycle, and the chip carries it out.

mod flow;
mod sniffer;

use armv6m_emu::Size;

use super::Block;
use crate::registers::{Field, Registers, Write, field, ones, registers, when};
use crate::time::NEVER;
use crate::world::{Context, World};
pub(crate) use flow::Flow;

registers! {
    CH = 0x000 => LIVE.times(CHANNELS as u32 * STRIDE / 4, 4);
    INTR = 0x400 => LIVE.times(2, LINE_STRIDE);
    INTE = 0x404 => stored(0, 0xFFFF).times(2, LINE_STRIDE);
    INTF = 0x408 => stored(0, 0xFFFF).times(2, LINE_STRIDE);
    INTS = 0x40C => LIVE.times(2, LINE_STRIDE);
    TIMER = 0x420 => stored(0, u32::MAX).times(4, 4);
    MULTI_CHAN_TRIGGER = 0x430 => LIVE;
    SNIFF_CTRL = 0x434 => stored(0, 0xFFF);
    SNIFF_DATA = 0x438 => stored(0, u32::MAX);
    FIFO_LEVELS = 0x440 => fixed(0);
    CHAN_ABORT = 0x444 => LIVE;
    N_CHANNELS = 0x448 => fixed(CHANNELS as u32);
    CH_DBG_CTDREQ = 0x800 => LIVE.times(CHANNELS as u32, STRIDE);
    CH_DBG_TCR = 0x804 => LIVE.times(CHANNELS as u32, STRIDE);
}

const CHANNELS: usize = 12;
const ALL_CHANNELS: u32 = (1 << CHANNELS) - 1;
const STRIDE: u32 = 0x40;
const CHANNELS_END: u32 = CH + CHANNELS as u32 * STRIDE;
const LINE_STRIDE: u32 = 0x10;

const EN: u32 = 1 << 0;
const HIGH_PRIORITY: u32 = 1 << 1;
const DATA_SIZE: Field = field(3, 2);
const INCR_READ: u32 = 1 << 4;
const INCR_WRITE: u32 = 1 << 5;
const RING_SIZE: Field = field(9, 6);
const RING_SEL: u32 = 1 << 10;
const CHAIN_TO: Field = field(14, 11);
const TREQ_SEL: Field = field(20, 15);
const IRQ_QUIET: u32 = 1 << 21;
const BSWAP: u32 = 1 << 22;
const SNIFF_EN: u32 = 1 << 23;
const SETTINGS: u32 = 0xFF_FFFF;
const BUSY: u32 = 1 << 24;
pub(crate) const WRITE_ERROR: u32 = 1 << 29;
pub(crate) const READ_ERROR: u32 = 1 << 30;
const AHB_ERROR: u32 = 1 << 31;

const FIRST_PWM_REQUEST: u32 = 24;
const LAST_PWM_REQUEST: u32 = 31;
const FIRST_TIMER_REQUEST: u32 = 0x3B;
const UNPACED: u32 = 0x3F;
const MOST_CREDITS: u32 = 0x3F;
const TIMER_X: Field = field(31, 16);
const TIMER_Y: Field = field(15, 0);

#[derive(Clone, Copy)]
enum Setting {
    Read,
    Write,
    Count,
    Control,
}

/// A channel's registers in its four aliases. The last of each starts the channel.
const ALIASES: [[Setting; 4]; 4] = {
    use Setting::{Control, Count, Read, Write};
    [
        [Read, Write, Count, Control],
        [Control, Read, Write, Count],
        [Control, Count, Read, Write],
        [Control, Write, Count, Read],
    ]
};

#[derive(Clone, Default, Hash)]
struct Channel {
    read: u32,
    write: u32,
    left: u32,
    reload: u32,
    control: u32,
    errors: u32,
    /// Requests from a PWM slice that are still to be served.
    credits: u32,
    /// The cycle of its start or latest transfer.
    active_at: u64,
}

fn size_of_items(control: u32) -> Size {
    [Size::Byte, Size::Half, Size::Word, Size::Word][DATA_SIZE.of(control) as usize]
}

/// One read and one write.
pub(crate) struct Transfer {
    channel: usize,
    pub from: u32,
    pub to: u32,
    pub size: Size,
}

#[derive(Clone, Hash)]
pub(crate) struct Dma {
    registers: Stored,
    channels: [Channel; CHANNELS],
    busy: u32,
    raised: u32,
    latest_channel: usize,
    /// The first cycle in which the bus master is free.
    free_at: u64,
}

impl Dma {
    pub fn new() -> Self {
        Self {
            registers: Registers::new(&LAYOUT),
            channels: Default::default(),
            busy: 0,
            raised: 0,
            latest_channel: 0,
            free_at: 0,
        }
    }

    pub fn is_busy(&self) -> bool {
        self.busy != 0
    }

    fn pacing_slice(&self, channel: usize) -> u32 {
        match TREQ_SEL.of(self.channels[channel].control) {
            request @ FIRST_PWM_REQUEST..=LAST_PWM_REQUEST => 1 << (request - FIRST_PWM_REQUEST),
            _ => 0,
        }
    }

    /// The PWM slices whose wraps a channel waits for.
    pub fn pacing_slices(&self) -> u32 {
        ones(self.busy).fold(0, |slices, channel| slices | self.pacing_slice(channel))
    }

    pub fn credit_wraps(&mut self, slices: u32) {
        for index in ones(self.busy) {
            if self.pacing_slice(index) & slices != 0 {
                self.channels[index].credits = MOST_CREDITS.min(self.channels[index].credits + 1);
            }
        }
    }

    /// The first cycle in which a busy channel may transfer, while `requests` stay as they are.
    fn ready_at(&self, channel: &Channel, requests: u64) -> u64 {
        let ready = match TREQ_SEL.of(channel.control) {
            _ if channel.control & EN == 0 => false,
            UNPACED => true,
            FIRST_PWM_REQUEST..=LAST_PWM_REQUEST => channel.credits > 0,
            request @ FIRST_TIMER_REQUEST.. => {
                let timer = self.registers[TIMER + 4 * (request - FIRST_TIMER_REQUEST)];
                let (x, y) = (u128::from(TIMER_X.of(timer)), u128::from(TIMER_Y.of(timer)));
                if x == 0 || y == 0 {
                    return NEVER;
                }
                return ((u128::from(channel.active_at) * x / y + 1) * y).div_ceil(x) as u64;
            }
            request => requests >> request & 1 != 0,
        };
        if ready { channel.active_at + 1 } else { NEVER }
    }

    pub fn next_transfer_at(&self, requests: u64) -> u64 {
        self.next_ready_besides(0, requests).max(self.free_at)
    }

    /// Picks a ready channel in turn, high priorities first, and moves its addresses on.
    pub fn begin_transfer(&mut self, cycle: u64, requests: u64) -> Option<Transfer> {
        self.free_at = cycle + 1;
        let ready = ones(self.busy)
            .filter(|&index| self.ready_at(&self.channels[index], requests) <= cycle);
        let turn = |index: usize| (index + CHANNELS - 1 - self.latest_channel) % CHANNELS;
        let index = ready.min_by_key(|&index| {
            (
                self.channels[index].control & HIGH_PRIORITY == 0,
                turn(index),
            )
        })?;
        self.latest_channel = index;

        let channel = &mut self.channels[index];
        let control = channel.control;
        let size = size_of_items(control);
        let step = |address: &mut u32, increments: u32, is_ring: bool| {
            let ring = RING_SIZE.of(control);
            let fixed = when(is_ring && ring != 0, u32::MAX << ring);
            let next = address.wrapping_add(when(control & increments != 0, size.bytes()));
            std::mem::replace(address, *address & fixed | next & !fixed) & !(size.bytes() - 1)
        };
        let from = step(&mut channel.read, INCR_READ, control & RING_SEL == 0);
        let to = step(&mut channel.write, INCR_WRITE, control & RING_SEL != 0);
        channel.left = channel.left.saturating_sub(1);
        channel.credits = channel.credits.saturating_sub(1);
        channel.active_at = cycle;
        Some(Transfer {
            channel: index,
            from,
            to,
            size,
        })
    }

    /// Turns what was read into what is written, and shows it to the sniffer.
    pub fn pass(&mut self, transfer: &Transfer, data: u32) -> u32 {
        let (control, bits) = (
            self.channels[transfer.channel].control,
            8 * transfer.size.bytes(),
        );
        let data = if control & BSWAP != 0 {
            data.swap_bytes() >> (32 - bits)
        } else {
            data
        };
        let sniff = self.registers[SNIFF_CTRL];
        if control & SNIFF_EN != 0 && sniffer::watches(sniff, transfer.channel) {
            self.registers[SNIFF_DATA] =
                sniffer::feed(sniff, self.registers[SNIFF_DATA], data, bits);
        }
        data
    }

    /// `outcome` holds the error bit of a transfer that failed.
    pub fn end_transfer(&mut self, transfer: &Transfer, outcome: Result<(), u32>, cycle: u64) {
        let (channel, bit) = (&mut self.channels[transfer.channel], 1 << transfer.channel);
        if let Err(error) = outcome {
            channel.errors |= error;
            (self.busy, self.raised) = (self.busy & !bit, self.raised | bit);
        } else if channel.left == 0 && self.busy & bit != 0 {
            self.busy &= !bit;
            self.raised |= when(channel.control & IRQ_QUIET == 0, bit);
            let chained = 1 << CHAIN_TO.of(channel.control) & !bit;
            self.trigger(chained, cycle);
        }
    }

    fn trigger(&mut self, channels: u32, cycle: u64) {
        for index in ones(channels & ALL_CHANNELS & !self.busy) {
            let channel = &mut self.channels[index];
            if channel.control & EN != 0 && channel.reload != 0 {
                (channel.left, channel.credits, channel.active_at) = (channel.reload, 0, cycle);
                self.busy |= 1 << index;
            }
        }
    }

    fn locate(offset: u32) -> (usize, Setting) {
        (
            (offset / STRIDE) as usize,
            ALIASES.as_flattened()[(offset % STRIDE / 4) as usize],
        )
    }

    fn write_channel(&mut self, offset: u32, write: Write, cycle: u64) {
        let (index, setting) = Self::locate(offset);
        let channel = &mut self.channels[index];
        let (value, writable) = match setting {
            Setting::Read => (&mut channel.read, u32::MAX),
            Setting::Write => (&mut channel.write, u32::MAX),
            Setting::Count => (&mut channel.reload, u32::MAX),
            Setting::Control => {
                channel.errors &= !write.bits;
                (&mut channel.control, SETTINGS)
            }
        };
        *value = write.over(*value) & writable;
        match (offset % 16 == 12, *value) {
            (false, _) => {}
            // A null trigger ends a chain of control blocks.
            (true, 0) => self.raised |= when(channel.control & IRQ_QUIET != 0, 1 << index),
            (true, _) => self.trigger(1 << index, cycle),
        }
    }

    fn line_status(&self, line: u32) -> u32 {
        self.raised & self.registers[INTE + line * LINE_STRIDE]
            | self.registers[INTF + line * LINE_STRIDE]
    }
}

impl Block for Dma {
    fn registers(&self) -> &Registers {
        &self.registers
    }

    fn peek(&self, offset: u32, _: &World) -> u32 {
        match offset {
            CH..CHANNELS_END => {
                let (index, setting) = Self::locate(offset);
                let channel = &self.channels[index];
                match setting {
                    Setting::Read => channel.read,
                    Setting::Write => channel.write,
                    Setting::Count => channel.left,
                    Setting::Control => {
                        let status = when(self.busy >> index & 1 != 0, BUSY)
                            | when(channel.errors != 0, AHB_ERROR);
                        channel.control | channel.errors | status
                    }
                }
            }
            INTR..TIMER if offset.is_multiple_of(LINE_STRIDE) => self.raised,
            INTR..TIMER if offset % LINE_STRIDE == INTS - INTR => {
                self.line_status((offset - INTS) / LINE_STRIDE)
            }
            CH_DBG_CTDREQ.. => self
                .channels
                .get(((offset - CH_DBG_CTDREQ) / STRIDE) as usize)
                .map_or(0, |channel| {
                    if offset % STRIDE == CH_DBG_TCR % STRIDE {
                        channel.reload
                    } else {
                        channel.credits
                    }
                }),
            SNIFF_DATA => sniffer::result(self.registers[SNIFF_CTRL], self.registers[SNIFF_DATA]),
            _ => self.registers[offset],
        }
    }

    fn write(&mut self, offset: u32, write: Write, context: &mut Context) {
        self.registers.store(offset, write);
        match offset {
            CH..CHANNELS_END => self.write_channel(offset, write, context.world.cycle),
            INTR..TIMER if [0, INTS - INTR].contains(&(offset % LINE_STRIDE)) => {
                self.raised &= !write.bits
            }
            CH_DBG_CTDREQ.. if offset.is_multiple_of(STRIDE) => {
                self.channels[((offset - CH_DBG_CTDREQ) / STRIDE) as usize].credits = 0;
            }
            MULTI_CHAN_TRIGGER => self.trigger(write.over(0), context.world.cycle),
            CHAN_ABORT => {
                for index in ones(self.busy & write.over(0)) {
                    self.channels[index].left = 0;
                    self.busy &= !(1 << index);
                }
            }
            _ => {}
        }
    }

    fn interrupts(&self) -> u32 {
        (0..2)
            .map(|line| when(self.line_status(line) != 0, 1 << line))
            .sum()
    }
}
