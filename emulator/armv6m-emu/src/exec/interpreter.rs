//! The interpreter's loop.

use super::operations::Flow;
use crate::isa::Reg;
use crate::memory::Span;
use crate::{Bus, Cpu, Size};

impl Cpu {
    /// Interprets to the end of the slice or up to a breakpoint, and if `UNTIL_JUMP` no further
    /// than the first jump. It needs fuel for one instruction.
    pub(crate) fn interpret<const UNTIL_JUMP: bool>(&mut self, bus: &mut dyn Bus) {
        while self.windows[0].locate(self.core.pc()).is_some() || self.open_window(bus) {
            if !self.interpret_window::<UNTIL_JUMP>(bus) {
                return;
            }
        }
    }

    /// Tells whether it ended only because the PC left the window. That stays valid meanwhile,
    /// since whatever closes it ends the slice.
    #[inline(never)]
    fn interpret_window<const UNTIL_JUMP: bool>(&mut self, bus: &mut dyn Bus) -> bool {
        let (decoded, window) = (self.decoded, self.windows[0]);
        let mut pc = self.core.pc();
        while let Some(offset) = window.locate(pc) {
            let instruction = &decoded[self.memory.read_at(offset, Size::Half) as usize];
            let Ok(flow) = self.execute(bus, instruction, pc) else {
                return false;
            };
            pc = flow.address();
            self.core.regs[Reg::Pc] = pc;
            if self.clock.fuel < 0 || UNTIL_JUMP && matches!(flow, Flow::Jump(_)) {
                return false;
            }
        }
        true
    }

    /// Executes one instruction from anywhere, ignoring any breakpoint on it.
    pub(crate) fn interpret_one(&mut self, bus: &mut dyn Bus) {
        if let Ok(encoding) = self.fetch(bus, self.core.pc()) {
            self.interpret_fetched(bus, encoding);
        }
    }

    /// Executes the instruction at the PC, given its first halfword.
    #[inline(never)]
    pub(crate) fn interpret_fetched(&mut self, bus: &mut dyn Bus, encoding: u16) {
        if let Ok(flow) = self.execute(bus, &self.decoded[usize::from(encoding)], self.core.pc()) {
            self.core.regs[Reg::Pc] = flow.address();
        }
    }

    /// Opens a window at the PC or, failing that, executes one instruction without. Tells whether
    /// the slice goes on.
    #[inline(never)]
    fn open_window(&mut self, bus: &mut dyn Bus) -> bool {
        let pc = self.core.pc();
        if self.windows[1].locate(pc).is_some() {
            self.windows.swap(0, 1);
        } else if self.debug.breakpoints.contains(&pc) {
            self.clock.end_slice();
        } else if let Some(window) = self.window_around(pc) {
            self.windows = [window, self.windows[0]];
        } else {
            self.interpret_one(bus);
        }
        self.clock.fuel >= 0
    }

    /// The widest stretch of directly readable code around `address` with no guard or breakpoint.
    pub(crate) fn window_around(&self, address: u32) -> Option<Span> {
        let window = self
            .memory
            .direct(address)?
            .clip(&self.memory.guards.fetch.gap_around(address)?);
        let breakpoints = &self.debug.breakpoints;
        let start = breakpoints
            .range(..address)
            .next_back()
            .map_or(0, |before| before + 2);
        let end = breakpoints
            .range(address..)
            .next()
            .map_or(u32::MAX, |&after| after);
        (address < end).then(|| window.clip(&(start..end)))
    }
}
