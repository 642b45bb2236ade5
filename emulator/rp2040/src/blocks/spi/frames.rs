//! A master's frames taken whole, for when nothing follows their edges.
//!
//! A frame that has had no edge yet is *fresh*. It can stay so until its last edge is due, and
//! then have them all at once.

use super::*;

/// The pins that are given to a controller, by their signal.
#[derive(Clone, Copy)]
pub(crate) struct Wiring {
    pub rx: u32,
    pub csn: u32,
    pub sck: u32,
    pub tx: u32,
}

/// A fresh frame.
#[derive(Clone, Copy)]
pub(crate) struct FreshFrame {
    pub outgoing: u16,
    pub bits: u32,
    first_edge: Picos,
    half_bit: Picos,
    samples_late: bool,
}

impl FreshFrame {
    pub fn last_edge(&self) -> Picos {
        self.first_edge + self.half_bit * Picos::from(2 * self.bits - 1)
    }

    /// When the last of its first `count` bits is sampled.
    pub fn sampled_at(&self, count: u32) -> Picos {
        self.first_edge + self.half_bit * Picos::from(2 * count - 2 + u32::from(self.samples_late))
    }

    /// From its start to that of the next, while the FIFO has more.
    pub fn period(&self) -> Picos {
        let between = if self.samples_late { 1 } else { 2 };
        self.half_bit * Picos::from(2 * self.bits + between)
    }
}

impl Spi {
    pub const DATA_REGISTER: u32 = SSPDR;
    pub const STATUS_REGISTER: u32 = SSPSR;
    pub const MOST_FRAME_BYTES: u32 = 2;

    /// Whether an access to this register leaves the format and the pins' roles alone.
    pub fn is_traffic(offset: u32) -> bool {
        !matches!(offset, SSPCR0 | SSPCR1 | SSPCPSR)
    }

    pub fn wiring(&self, world: &World) -> Wiring {
        let [rx, csn, sck, tx] = [RX, CSN, SCK, TX]
            .map(|signal| world.wires.given_to(Function::Spi) & self.pins(signal));
        Wiring { rx, csn, sck, tx }
    }

    /// Whether it is a master at work, and not in the middle of a frame.
    pub fn can_take_whole_frames(&self) -> bool {
        self.due != NEVER
            && self.is(SSE)
            && self.half_bit.is_some()
            && self.frame.as_ref().is_none_or(|frame| {
                frame.edges == 0 && frame.bits == DSS.of(self.registers[SSPCR0]) + 1
            })
    }

    /// Whether frames are whole bytes, sampled as the clock rises.
    pub fn suits_parts(&self) -> bool {
        self.registers.has(SSPCR0, SPO) == self.shifts_first()
            && DSS.of(self.registers[SSPCR0]) % 8 == 7
    }

    /// How many bytes it has yet to send, rounding each frame up.
    pub fn held_bytes(&self) -> u32 {
        let frames = self.to_send.len() as u32 + u32::from(self.frame.is_some());
        frames * (DSS.of(self.registers[SSPCR0]) / 8 + 1)
    }

    /// Whether an interrupt can follow from its frames.
    pub fn may_interrupt(&self) -> bool {
        self.registers[SSPIMSC] != 0
    }

    /// How long the bits of a frame take, if it has a clock.
    pub fn frame_time(&self) -> Option<Picos> {
        let bits = DSS.of(self.registers[SSPCR0]) + 1;
        Some(self.half_bit?.saturating_mul(Picos::from(2 * bits)))
    }

    /// What it receives where no part answers.
    pub fn unanswered(&self, outgoing: u16, world: &World) -> u16 {
        match self.input(RX, world) {
            _ if self.is_looped() => outgoing,
            Some(true) => u16::MAX,
            _ => 0,
        }
    }

    pub fn is_looped(&self) -> bool {
        self.registers.has(SSPCR1, LBM)
    }

    #[inline]
    pub fn fresh_frame(&self) -> Option<FreshFrame> {
        let frame = self.frame.as_ref().filter(|frame| frame.edges == 0)?;
        Some(FreshFrame {
            outgoing: frame.outgoing,
            bits: frame.bits,
            first_edge: self.due,
            half_bit: self.half_bit?,
            samples_late: self.shifts_first(),
        })
    }

    /// When its next step is due, not counting the edges within a fresh frame.
    #[inline]
    pub fn next_boundary(&self) -> Picos {
        let step = self
            .fresh_frame()
            .map_or(self.due, |frame| frame.last_edge());
        step.min(self.timeout)
    }

    /// The first step that may change its status register. A frame's end does not while the FIFO
    /// has more to send, unless the answer is the first or fills the other FIFO. Nor does the rise
    /// of chip select.
    #[inline]
    pub fn status_holds_until(&self) -> Picos {
        let is_answer_seen = [0, FIFO_DEPTH - 1].contains(&self.received.len());
        match (self.fresh_frame(), self.half_bit) {
            (Some(frame), _) if is_answer_seen || self.to_send.is_empty() => frame.last_edge(),
            (Some(frame), _) => frame.first_edge + frame.period() - frame.half_bit,
            (None, Some(half_bit))
                if self.frame.is_none() && self.selected && self.pulses_select() =>
            {
                self.due.saturating_add(half_bit)
            }
            _ => self.due,
        }
    }

    /// Like [`Block::expire`], but for the fresh frame. Returns that if its last edge is due.
    #[inline]
    pub fn expire_at_boundary(&mut self, world: &World) -> Option<FreshFrame> {
        self.time_out(world);
        let frame = self.fresh_frame();
        if frame.is_none() && self.due <= world.time() {
            self.step(self.due, world);
        }
        frame.filter(|frame| frame.last_edge() <= world.time())
    }

    /// Does what all the edges of the fresh frame would, and returns what it has received.
    #[inline]
    fn shift_whole(&mut self, frame: FreshFrame, incoming: u16) -> u16 {
        (self.frame, self.data_out) = (None, frame.outgoing & 1 != 0);
        self.due = frame.last_edge() + frame.half_bit;
        incoming & u16::MAX >> (16 - frame.bits)
    }

    /// Ends the fresh frame, at the cycle of its last edge.
    pub fn finish_whole(&mut self, frame: FreshFrame, incoming: u16, world: &World) {
        let incoming = self.shift_whole(frame, incoming);
        self.receive(incoming, world);
    }

    /// Whether each further frame leaves its FIFOs and interrupts as they are, while the DMA
    /// refills it at once and, if `drained`, takes each answer at once.
    pub fn is_in_steady_flow(&self, drained: bool) -> bool {
        let answers_settled = if drained {
            self.received.is_empty() && self.raised & RTRIS == 0
        } else {
            self.received.len() == FIFO_DEPTH && self.raised & RORRIS != 0
        };
        answers_settled
            && self.timeout == NEVER
            && self.to_send.len() == FIFO_DEPTH
            && self.registers.has(SSPDMACR, TXDMAE)
            && (!drained || self.registers.has(SSPDMACR, RXDMAE))
    }

    /// In a steady flow: ends the fresh frame, begins the next and refills the FIFO. Returns what
    /// it has received.
    #[inline]
    pub fn flow_on(&mut self, frame: FreshFrame, incoming: u16, refill: u16) -> u16 {
        let incoming = self.shift_whole(frame, incoming);
        self.due = frame.first_edge + frame.period();
        self.begin_frame();
        self.to_send.push_back(refill);
        incoming
    }

    /// The same for one frame for each of `refills`, at least one. Returns the frames that it sent.
    pub fn flow_past(&mut self, frame: FreshFrame, refills: &[u16]) -> Vec<u16> {
        let mask = u16::MAX >> (16 - frame.bits);
        self.to_send.extend(refills);
        let queued = self.to_send.drain(..refills.len() - 1);
        let frames = std::iter::once(frame.outgoing).chain(queued);
        let sent: Vec<u16> = frames.map(|word| word & mask).collect();
        (self.frame, self.data_out) = (None, sent[sent.len() - 1] & 1 != 0);
        self.due = frame.first_edge + frame.period() * refills.len() as Picos;
        self.begin_frame();
        sent
    }

    /// Whether chip select rises between two frames.
    pub fn pulses_select(&self) -> bool {
        !self.shifts_first()
    }
}
