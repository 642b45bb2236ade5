//! The processor, and the signals between it and a chip.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use crate::calls::{CallKind, CallTrace};
use crate::clock::{Clock, TickSource};
use crate::core::nvic::{FIRST_IRQ, NMI};
use crate::core::scs::VTOR_TBLOFF;
use crate::debug::DebugSettings;
use crate::exec::{Apart, HeldWords, Polling};
use crate::isa::{DecodeTable, Reg, decode_table};
use crate::jit::Jit;
use crate::memory::lines::FreeLines;
use crate::memory::{Guards, KnownGuards, Loan, Memory, Span};
use crate::{Cause, Config, Core, Engine, NotMemory, Size, State, Stop};

/// One or two Cortex-M0+ cores, with the clock, ROM, flash and RAM that they share.
///
/// Methods that take a core's number panic unless it is 0 or 1.
pub struct Cpu {
    /// The core that runs or ran last. The two are swapped, so that engines find it in one place.
    pub(crate) core: Core,
    pub(crate) other: Core,
    pub(crate) clock: Clock,
    pub(crate) reference: TickSource,
    pub(crate) memory: Memory,
    known_guards: KnownGuards,
    pub(crate) config: Config,
    /// The address of [`Config::core_id_word`] while nothing guards it, or else no address.
    pub(crate) open_core_id: u64,
    pub(crate) held: HeldWords,
    pub(crate) engine: Engine,
    pub(crate) jit: Jit,
    /// For each core.
    pub(crate) polling: [Polling; 2],
    /// How often either core has read the bus since one last wrote to it.
    pub(crate) reads_in_row: u32,
    pub(crate) apart: Apart,
    pub(crate) loan: Loan,
    pub(crate) lines: FreeLines,
    pub(crate) calls: CallTrace,
    pub(crate) debug: DebugSettings,
    /// Reasons to stop that have not been returned yet.
    pub(crate) stops: VecDeque<Stop>,
    /// The last two stretches of code in which fetching needs no check, the latest first.
    pub(crate) windows: [Span; 2],
    pub(crate) decoded: &'static DecodeTable,
    /// What the interpreter's inner loop decodes with.
    pub(crate) quick_decoded: &'static DecodeTable,
    /// Where the last exception, or the last instruction that needed a closer look, led.
    pub(crate) landing: u32,
    /// Pending exceptions that are known not to preempt. Whatever could change that clears it.
    pub(crate) outranked: u64,
    /// Where the last exception came, if that was not at a landing.
    pub(crate) interrupted: u32,
    /// Whether the bus has refused the access in hand, and if so why and at which address.
    pub(crate) refused: bool,
    pub(crate) refusal: (Cause, u32),
    /// Scratch space for the ranges that a write has changed.
    pub(crate) stale: Vec<Range<u32>>,
}

impl std::fmt::Debug for Cpu {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Cpu")
            .field("clock", &self.clock)
            .field("core", &self.core)
            .finish_non_exhaustive()
    }
}

impl Cpu {
    /// Builds a processor whose cores are off. Load memory, then [reset](Self::reset_core) one.
    ///
    /// # Panics
    ///
    /// If the memories break the rules given at [`Config`].
    pub fn new(config: Config) -> Self {
        Self {
            open_core_id: open_core_id(&config, &Guards::default()),
            held: HeldWords::new(),
            core: Core::new(0),
            other: Core::new(1),
            clock: Clock::new(),
            reference: TickSource::STOPPED,
            memory: Memory::new(&config),
            known_guards: KnownGuards::default(),
            config,
            engine: Engine::default(),
            jit: Jit::default(),
            polling: Default::default(),
            reads_in_row: 0,
            apart: Apart::default(),
            loan: Loan::default(),
            lines: FreeLines::new(),
            calls: CallTrace::default(),
            debug: DebugSettings::default(),
            stops: VecDeque::new(),
            windows: Default::default(),
            decoded: decode_table(),
            quick_decoded: decode_table(),
            landing: 0,
            interrupted: 0,
            outranked: 0,
            refused: false,
            refusal: (Cause::NotThumb, 0),
            stale: Vec::new(),
        }
    }

    /// Chooses how to execute, between runs.
    pub fn set_engine(&mut self, engine: Engine) {
        self.engine = engine;
    }

    /// Cycles since it was built; no reset clears them. During a bus access this is the cycle at
    /// which the instruction began, plus its wait states so far.
    #[inline]
    pub fn cycles(&self) -> u64 {
        self.clock.cycles()
    }

    /// Instructions that both cores have executed or faulted on; no reset clears the count.
    #[inline]
    pub fn instructions(&self) -> u64 {
        self.clock.instructions()
    }

    /// The core that makes the present bus access; between runs, the one that ran last or, after a
    /// breakpoint or an instruction limit, is about to.
    #[inline]
    pub fn current_core(&self) -> usize {
        self.core.id
    }

    /// Looks at a core.
    #[inline]
    pub fn core(&self, core: usize) -> &Core {
        assert!(core < 2, "there is no core {core}");
        if core == self.core.id {
            &self.core
        } else {
            &self.other
        }
    }

    /// Changing a core may change what should run next, so this ends the slice.
    pub(crate) fn core_mut(&mut self, core: usize) -> &mut Core {
        assert!(core < 2, "there is no core {core}");
        self.clock.end_slice();
        if core == self.core.id {
            &mut self.core
        } else {
            &mut self.other
        }
    }

    pub(crate) fn switch_to(&mut self, core: usize) {
        if core != self.core.id {
            std::mem::swap(&mut self.core, &mut self.other);
        }
    }

    /// Resets a core and starts it, with `VTOR` at `vector_table` and SP and PC loaded from there.
    /// Without [`Config::second_core`], core 1 stays off.
    pub fn reset_core(&mut self, core: usize, vector_table: u32) {
        self.power_off_core(core);
        if core == 1 && !self.config.second_core {
            return;
        }
        let [sp, entry] = [0, 4].map(|at| {
            self.peek(core, vector_table.wrapping_add(at), Size::Word)
                .unwrap_or(0)
        });
        let core = self.core_mut(core);
        core.vtor = vector_table & VTOR_TBLOFF;
        core.regs.write(Reg::Sp, sp);
        core.regs.write(Reg::Lr, u32::MAX);
        core.regs.write(Reg::Pc, entry);
        core.thumb = entry & 1 != 0;
        core.state = State::Running;
        core.sample_lines();
        let id = core.id;
        self.log_call(id, CallKind::Reset, entry & !1, entry & !1);
    }

    /// Stops a core until it is [reset](Self::reset_core), and clears its registers.
    pub fn power_off_core(&mut self, core: usize) {
        let core = self.core_mut(core);
        let lines = core.nvic.lines;
        *core = Core::new(core.id);
        core.nvic.lines = lines;
        self.refresh_guards();
    }

    /// Sets the levels of a core's 32 interrupt inputs. An input that has been high stays pending.
    #[inline]
    pub fn set_irq_lines(&mut self, core: usize, levels: u32) {
        let nmi = self.core(core).nvic.lines & 1 << NMI;
        self.set_lines(
            core,
            u64::from(levels & self.config.interrupts) << FIRST_IRQ | nmi,
        );
    }

    /// Sets the level of a core's non-maskable interrupt.
    #[inline]
    pub fn set_nmi(&mut self, core: usize, level: bool) {
        let irqs = self.core(core).nvic.lines & !(1 << NMI);
        self.set_lines(core, irqs | u64::from(level) << NMI);
    }

    #[inline(always)]
    fn set_lines(&mut self, core: usize, lines: u64) {
        let core = if core == self.core.id {
            &mut self.core
        } else {
            &mut self.other
        };
        let before = std::mem::replace(&mut core.nvic.lines, lines);
        if lines & !before != 0 {
            core.pend(lines & !before);
            if core.is_called_on() {
                self.clock.end_slice();
            }
        }
    }

    /// Sets a core's event register, as `SEV` does for both.
    pub(crate) fn send_event(&mut self, core: usize) {
        if !self.core(core).event {
            self.core_mut(core).event = true;
        }
    }

    /// From now on SysTick's reference clock makes `ticks` ticks in every `cycles` cycles. It is
    /// stopped if either is zero, as it is at first.
    pub fn set_systick_reference(&mut self, ticks: u64, cycles: u64) {
        let now = self.cycles();
        let mut reference = self.reference;
        reference.set_rate(ticks, cycles, now);
        if reference != self.reference {
            self.reference = reference;
            for core in 0..2 {
                self.core_mut(core).advance_systick(now, &reference);
            }
        }
    }

    /// Adds wait states to the present bus access.
    #[inline]
    pub fn stall(&mut self, cycles: u32) {
        self.clock.stall(cycles.into());
    }

    /// Makes [`run`](Self::run) return [`Stop::Requested`] after this instruction or event.
    pub fn request_stop(&mut self) {
        if !self.stops.contains(&Stop::Requested) {
            self.report(Stop::Requested);
        }
    }

    pub(crate) fn report(&mut self, stop: Stop) {
        self.stops.push_back(stop);
        self.clock.end_slice();
    }

    /// The bytes of flash.
    #[inline]
    pub fn flash(&self) -> &[u8] {
        self.memory.bytes_of(self.memory.flash)
    }

    /// The bytes of RAM.
    #[inline]
    pub fn ram(&self) -> &[u8] {
        self.memory.bytes_of(self.memory.ram)
    }

    /// The bytes at an address, if they all lie within one of ROM, flash and RAM.
    pub fn memory(&self, address: u32, length: usize) -> Option<&[u8]> {
        self.memory.get(address, length)
    }

    /// Replaces bytes of ROM, flash or RAM, as a loader, DMA or a flash controller does. Code that
    /// changes is translated anew. Neither the MPU nor watchpoints see the write.
    pub fn write_memory(&mut self, address: u32, bytes: &[u8]) -> Result<(), NotMemory> {
        self.memory.write(address, bytes, &mut self.stale)?;
        self.drop_stale_code();
        Ok(())
    }

    /// Lets `fill` write all of RAM in place, as when the power comes on.
    pub fn fill_ram(&mut self, fill: impl FnOnce(&mut [u8])) {
        self.memory.fill_ram(fill, &mut self.stale);
        self.drop_stale_code();
    }

    /// Chooses whether flash is read directly, as at first, or through the [`Bus`](crate::Bus),
    /// which may then refuse or add wait states. Switching is cheap and keeps translations.
    #[inline]
    pub fn set_flash_direct(&mut self, direct: bool) {
        if direct != self.memory.flash_direct {
            self.switch_flash(direct);
        }
    }

    fn switch_flash(&mut self, direct: bool) {
        self.memory.set_flash_direct(direct);
        self.use_free_lines(false);
        let flash = self.memory.flash;
        for window in &mut self.windows {
            if flash.locate(window.start).is_some() {
                *window = Span::default();
            }
        }
        // A trace in flash checks that it can be read only at its start. Other code can go on.
        if flash.locate(self.core.pc()).is_some() {
            self.clock.end_slice();
        }
    }

    pub(crate) fn close_windows(&mut self) {
        self.windows = Default::default();
        self.clock.end_slice();
    }

    pub(crate) fn drop_stale_code(&mut self) {
        while let Some(range) = self.stale.pop() {
            self.invalidate(&range);
        }
    }

    /// Follows a change to an MPU, to privilege or to the watchpoints.
    pub(crate) fn refresh_guards(&mut self) {
        let cores = [&self.core, &self.other];
        let guards = self.known_guards.get(cores, &self.debug.watchpoints);
        if Arc::ptr_eq(&guards, &self.memory.guards) || guards == self.memory.guards {
            return;
        }
        self.open_core_id = open_core_id(&self.config, &guards);
        let rom_was_shut = self.memory.rom_shut;
        let old = self.memory.set_guards(guards);
        let (new, memory) = (&self.memory.guards, &self.memory);
        // Translations have the literals of ROM and flash built in.
        for (span, reads) in [
            (memory.ram, false),
            (memory.flash, true),
            (memory.rom, true),
        ] {
            let none = Guards::default();
            let old = match span == memory.rom {
                true if memory.rom_shut => continue,
                true if rom_was_shut => &none,
                _ => &*old,
            };
            let literals = new.read.added_since(&old.read).filter(|_| reads);
            let ranges = literals.chain(new.fetch.added_since(&old.fetch));
            let parts = ranges.map(|range| span.clip(range).addresses());
            self.stale.extend(parts.filter(|part| !part.is_empty()));
        }
        self.drop_stale_code();
        self.close_windows();
    }
}

fn open_core_id(config: &Config, guards: &Guards) -> u64 {
    let is_open = |word: &u32| {
        word.is_multiple_of(4) && config.io_port.contains(word) && !guards.read.may_contain(*word)
    };
    config
        .core_id_word
        .filter(is_open)
        .map_or(u64::MAX, u64::from)
}
