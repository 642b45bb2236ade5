//! Loads, stores and fetches with every check, to memory or to the bus.

use super::Aborted;
use crate::core::scs::{self, Effect, Surroundings};
use crate::isa::{Reg, cycles};
use crate::memory::END_OF_MEMORIES;
use crate::{Access, Bus, BusError, Cause, Cpu, Size, Stop};

const UNPRIVILEGED: BusError = BusError("only privileged code may use the System Control Space");

impl Cpu {
    #[inline(never)]
    pub(super) fn load(
        &mut self,
        bus: &mut dyn Bus,
        address: u32,
        size: Size,
    ) -> Result<u32, Aborted> {
        self.checked_read(bus, address, size)
            .map_err(|cause| self.abort(cause, Some(address)))
    }

    #[inline(never)]
    pub(super) fn store(
        &mut self,
        bus: &mut dyn Bus,
        address: u32,
        size: Size,
        value: u32,
    ) -> Result<(), Aborted> {
        self.checked_write(bus, address, size, value)
            .map_err(|cause| self.abort(cause, Some(address)))
    }

    /// Checks alignment and protection, and tells whether watchpoints need a look.
    #[inline(always)]
    fn admit(&self, address: u32, size: Size, access: Access) -> Result<bool, Cause> {
        let guards = if access == Access::Read {
            &self.memory.guards.read
        } else {
            &self.memory.guards.write
        };
        let guarded = guards.may_contain(address);
        if !size.aligns(address) {
            Err(Cause::Unaligned(access))
        } else if guarded && !self.core.may_access(address, access) {
            Err(Cause::Protection(access))
        } else if scs::ADDRESSES.contains(&address) && !self.core.is_privileged() {
            Err(Cause::Bus(access, UNPRIVILEGED))
        } else {
            Ok(guarded)
        }
    }

    #[inline(always)]
    pub(super) fn checked_read(
        &mut self,
        bus: &mut dyn Bus,
        address: u32,
        size: Size,
    ) -> Result<u32, Cause> {
        let guarded = self.admit(address, size, Access::Read)?;
        let value = self.unprotected_read(bus, address, size)?;
        if guarded {
            self.check_watchpoints(address, size, Access::Read);
        }
        Ok(value)
    }

    #[inline(always)]
    pub(super) fn unprotected_read(
        &mut self,
        bus: &mut dyn Bus,
        address: u32,
        size: Size,
    ) -> Result<u32, Cause> {
        if address < END_OF_MEMORIES
            && let Some(value) = self.read_memory(bus, address, size)
        {
            return Ok(value);
        }
        if scs::ADDRESSES.contains(&address) {
            let around = Surroundings {
                config: &self.config,
                reference: &self.reference,
                now: self.clock.cycles(),
            };
            let value = self.core.read_scs(address, size, around);
            self.polling[self.core.id].read_system = true;
            self.clash();
            return Ok(value);
        }
        let value = self.read_bus(bus, address, size);
        self.take_refusal().map(|()| value)
    }

    /// The caller has to look whether the bus has [refused](Self::refused).
    #[inline(always)]
    pub(crate) fn read_bus(&mut self, bus: &mut dyn Bus, address: u32, size: Size) -> u32 {
        match (size, self.note_bus_read()) {
            (Size::Word, false) => bus.read_word(self, address),
            (Size::Word, true) => self.read_polled_word(bus, address),
            _ => {
                self.held.clear();
                let value = bus.read(self, address, size);
                self.expect_event(bus.next_event());
                self.suspect_polling();
                self.unless_refused(value, Access::Read, address) & size.mask()
            }
        }
    }

    /// The same holds here.
    #[inline(always)]
    pub(crate) fn write_bus(&mut self, bus: &mut dyn Bus, address: u32, size: Size, value: u32) {
        self.held.clear();
        self.reads_in_row = 0;
        if size == Size::Word {
            return bus.write_word(self, address, value);
        }
        let result = bus.write(self, address, size, value & size.mask());
        self.expect_event(bus.next_event());
        self.unless_refused(result, Access::Write, address)
    }

    #[inline(always)]
    fn take_refusal(&mut self) -> Result<(), Cause> {
        match std::mem::take(&mut self.refused) {
            true => Err(self.refusal.0),
            false => Ok(()),
        }
    }

    /// After the bus has refused either of those.
    pub(crate) fn abort_refused(&mut self) -> Aborted {
        self.refused = false;
        self.abort(self.refusal.0, Some(self.refusal.1))
    }

    /// Reads what needs no bus: RAM, ROM, and flash that is direct or in a free line.
    fn read_memory(&mut self, bus: &mut dyn Bus, address: u32, size: Size) -> Option<u32> {
        self.prepare_ram(bus, address, Access::Read);
        let direct = self.memory.read_direct(address, size);
        direct.or_else(|| self.read_free_line(address, size))
    }

    #[inline(always)]
    pub(super) fn checked_write(
        &mut self,
        bus: &mut dyn Bus,
        address: u32,
        size: Size,
        value: u32,
    ) -> Result<(), Cause> {
        let guarded = self.admit(address, size, Access::Write)?;
        let value = value & size.mask();
        if self.memory.ram.locate(address).is_some() {
            if self.memory.view().store(address, size, value).is_none() {
                self.prepare_ram(bus, address, Access::Write);
                self.write_memory(address, &value.to_le_bytes()[..size as usize])
                    .expect("an aligned access fits in RAM");
            }
        } else if scs::ADDRESSES.contains(&address) {
            self.write_scs(address, size, value);
        } else {
            self.write_bus(bus, address, size, value);
            self.take_refusal()?;
        }
        if guarded {
            self.check_watchpoints(address, size, Access::Write);
        }
        Ok(())
    }

    pub(crate) fn write_scs(&mut self, address: u32, size: Size, value: u32) {
        let around = Surroundings {
            config: &self.config,
            reference: &self.reference,
            now: self.clock.cycles(),
        };
        match self.core.write_scs(address, size, value, around) {
            Effect::None => {}
            Effect::TimerChanged => self.clock.end_slice(),
            Effect::ProtectionChanged => self.refresh_guards(),
            Effect::ResetRequested => self.report(Stop::ResetRequested { core: self.core.id }),
        }
        self.outranked = 0;
        self.clash();
        if self.core.is_called_on() {
            self.clock.end_slice();
        }
    }

    /// The cycles of a single load or store, without wait states.
    #[inline]
    pub(crate) fn access_cycles(&self, address: u32) -> u32 {
        if self.config.io_port.contains(&address) {
            cycles::SIMPLE
        } else {
            cycles::LOAD_STORE
        }
    }

    /// Executes the `LDR` or `STR` of a word at the PC, given its address and its register's value,
    /// and returns the register's new value. This spares native code the decoding.
    #[inline(always)]
    pub(crate) fn transfer_word<const STORE: bool>(
        &mut self,
        bus: &mut dyn Bus,
        address: u32,
        value: u32,
    ) -> u32 {
        if !self.memory.areas.is_open_register(address, STORE) {
            return self.transfer_checked_word(bus, STORE, address, value);
        }
        let result = if STORE {
            self.write_bus(bus, address, Size::Word, value);
            value
        } else {
            self.read_bus(bus, address, Size::Word)
        };
        if self.refused {
            self.abort_refused();
            return value;
        }
        self.finish_transfer(address);
        result
    }

    #[inline(never)]
    fn transfer_checked_word(
        &mut self,
        bus: &mut dyn Bus,
        store: bool,
        address: u32,
        value: u32,
    ) -> u32 {
        let result = if store {
            self.checked_write(bus, address, Size::Word, value)
                .map(|()| value)
        } else {
            self.checked_read(bus, address, Size::Word)
        };
        let result = result.map_err(|cause| self.abort(cause, Some(address)));
        result
            .inspect(|_| self.finish_transfer(address))
            .unwrap_or(value)
    }

    #[inline(always)]
    fn finish_transfer(&mut self, address: u32) {
        self.clock.retire(self.access_cycles(address));
        self.landing = self.core.pc().wrapping_add(2);
        self.core.regs[Reg::Pc] = self.landing;
    }

    #[inline(always)]
    pub(super) fn fetch(&mut self, bus: &mut dyn Bus, address: u32) -> Result<u16, Aborted> {
        match self.windows[0].locate(address) {
            Some(offset) => Ok(self.memory.read_at(offset, Size::Half) as u16),
            None => self.fetch_slowly(bus, address),
        }
    }

    #[inline(never)]
    fn fetch_slowly(&mut self, bus: &mut dyn Bus, address: u32) -> Result<u16, Aborted> {
        let surely_allowed =
            address < END_OF_MEMORIES && !self.memory.guards.fetch.may_contain(address);
        if !surely_allowed && !self.core.may_access(address, Access::Fetch) {
            return Err(self.abort(Cause::Protection(Access::Fetch), Some(address)));
        }
        if let Some(half) = self.read_memory(bus, address, Size::Half) {
            return Ok(half as u16);
        }
        self.held.clear();
        let half = bus.fetch(self, address);
        self.clock.end_slice_at(bus.next_event());
        half.map_err(|error| self.abort(Cause::Bus(Access::Fetch, error), Some(address)))
    }
}
