//! The one trait through which the processor reaches the rest of a chip.

use crate::{Access, Cause, Cpu};

/// The width of a memory access.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Size {
    /// 8 bits.
    Byte = 1,
    /// 16 bits.
    Half = 2,
    /// 32 bits.
    Word = 4,
}

impl Size {
    /// The number of bytes accessed.
    #[inline]
    pub const fn bytes(self) -> u32 {
        self as u32
    }

    /// The bits of a register that an access of this width carries.
    #[inline]
    pub const fn mask(self) -> u32 {
        u32::MAX >> (32 - 8 * self.bytes())
    }

    /// Unlike a remainder, this needs no division where the width is not a constant.
    #[inline]
    pub(crate) const fn aligns(self, address: u32) -> bool {
        address & (self.bytes() - 1) == 0
    }
}

/// A refused access, which becomes a HardFault. The text is its diagnosis, such as
/// `"flash is being erased"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BusError(pub &'static str);

impl BusError {
    /// Nothing answers at the address.
    pub const UNMAPPED: Self = Self("nothing is mapped there");
}

/// Everything outside the processor and its three memories.
///
/// The bus sees each access that is not to RAM, not a read of ROM, not a read of
/// [direct](Cpu::set_flash_direct) flash and not to the System Control Space. Addresses are
/// aligned, and the MPU has allowed them.
///
/// Methods get the [`Cpu`], to read the [clock](Cpu::cycles), [raise
/// interrupts](Cpu::set_irq_lines), [add wait states](Cpu::stall) or [write
/// memory](Cpu::write_memory). They must not run or restore it. To reset the core that makes the
/// access, [request a stop](Cpu::request_stop) and reset it afterwards.
pub trait Bus {
    /// Reads data, which is returned in the low bits.
    fn read(&mut self, cpu: &mut Cpu, address: u32, size: Size) -> Result<u32, BusError>;

    /// Writes data. `value` holds it in the low bits, and is zero above them.
    fn write(
        &mut self,
        cpu: &mut Cpu,
        address: u32,
        size: Size,
        value: u32,
    ) -> Result<(), BusError>;

    /// [`read`](Bus::read) of a word and [`next_event`](Bus::next_event), in one dynamic call.
    /// An error is left with the `Cpu`, so that the caller has nothing to unpack.
    #[doc(hidden)]
    fn read_word(&mut self, cpu: &mut Cpu, address: u32) -> u32 {
        let word = self.read(cpu, address, Size::Word);
        cpu.expect_event(self.next_event());
        cpu.unless_refused(word, Access::Read, address)
    }

    /// The same for [`write`](Bus::write).
    #[doc(hidden)]
    fn write_word(&mut self, cpu: &mut Cpu, address: u32, value: u32) {
        let result = self.write(cpu, address, Size::Word, value);
        cpu.expect_event(self.next_event());
        cpu.unless_refused(result, Access::Write, address)
    }

    /// Fetches one halfword of an instruction.
    fn fetch(&mut self, cpu: &mut Cpu, address: u32) -> Result<u16, BusError> {
        self.read(cpu, address, Size::Half).map(|half| half as u16)
    }

    /// The cycle of the earliest scheduled event, or `u64::MAX`. It is asked after every access,
    /// so it should return a stored value.
    fn next_event(&self) -> u64 {
        u64::MAX
    }

    /// Handles the events that are due. It is called at the first instruction boundary at or after
    /// [`next_event`](Bus::next_event), and again for as long as that is not in the future.
    fn run_events(&mut self, _cpu: &mut Cpu) {}

    /// Promises that reading `address` now would change nothing at all, and that it would give the
    /// same value with the same wait states until the next event or bus write. Loops that poll
    /// only RAM and such registers are skipped instead of executed, with identical results. Such
    /// a read may also be made out of its turn, at any cycle before that event.
    fn is_steady(&self, _cpu: &Cpu, _address: u32) -> bool {
        false
    }

    /// A core is about to use RAM that has been [lent](Cpu::lend_memory), so the reads and writes
    /// that are due by now must be made.
    fn reclaim_memory(&mut self, _cpu: &mut Cpu) {}

    /// A core is about to read this line of flash. If that would take at most `most_wait` wait
    /// states and leave the line [free](Cpu::free_flash_line), frees it now and returns the wait.
    /// The read itself follows, as a free one. Otherwise nothing may change.
    fn load_flash_line(&mut self, _cpu: &mut Cpu, _address: u32, _most_wait: u32) -> Option<u32> {
        None
    }
}

impl Cpu {
    /// For a bus that has its own [`Bus::read_word`] or [`Bus::write_word`]: its next event.
    #[doc(hidden)]
    #[inline]
    pub fn expect_event(&mut self, cycle: u64) {
        self.clock.end_slice_at(cycle);
    }

    /// For the same: true only if the clock is before that event. It is cheaper than the clock.
    #[doc(hidden)]
    #[inline]
    pub fn is_surely_before_event(&self) -> bool {
        self.clock.fuel >= 0
    }

    /// For the same: keeps the error of an access, and ends the slice if there is one.
    #[doc(hidden)]
    #[inline]
    pub fn unless_refused<T: Default>(
        &mut self,
        result: Result<T, BusError>,
        access: Access,
        address: u32,
    ) -> T {
        result.unwrap_or_else(|error| {
            (self.refused, self.refusal) = (true, (Cause::Bus(access, error), address));
            self.clock.end_slice();
            T::default()
        })
    }
}

/// A bus with nothing on it, for programs that need only memory.
#[derive(Clone, Copy, Debug, Default)]
pub struct EmptyBus;

impl Bus for EmptyBus {
    fn read(&mut self, _: &mut Cpu, _: u32, _: Size) -> Result<u32, BusError> {
        Err(BusError::UNMAPPED)
    }

    fn write(&mut self, _: &mut Cpu, _: u32, _: Size, _: u32) -> Result<(), BusError> {
        Err(BusError::UNMAPPED)
    }
}
