//! The machine as its host sees it.
#![allow(unused_variables)]

use std::time::Duration;

use crate::*;

/// An RP2040 with its flash chip and the parts wired to it.
pub struct Machine {
    stops: Stops,
}

/// A machine's whole state at one position. Cloning is cheap.
#[derive(Clone)]
pub struct Snapshot {}

impl Snapshot {
    /// Where it was taken.
    pub fn position(&self) -> Position {
        todo!()
    }
    /// When it was taken.
    pub fn time(&self) -> Duration {
        todo!()
    }
    /// About how many bytes it added to those that it shares with earlier snapshots.
    pub fn size(&self) -> usize {
        todo!()
    }
}

/// A register of a core.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Register {
    /// `R(0)` to `R(15)`.
    R(u8),
    /// Flags, Thumb bit and exception number.
    Xpsr,
    /// The main stack pointer.
    Msp,
    /// The process stack pointer.
    Psp,
    /// The interrupt mask.
    Primask,
    /// Privilege and stack selection.
    Control,
}

impl Register {
    /// The stack pointer in use.
    pub const SP: Self = Self::R(13);
    /// The link register.
    pub const LR: Self = Self::R(14);
    /// The address of the next instruction.
    pub const PC: Self = Self::R(15);
}

/// What a core is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CoreStatus {
    /// Executing instructions.
    Running,
    /// In `WFI` or `WFE`. Core 1 waits so in the boot ROM until it is launched.
    Sleeping,
    /// Stopped by a fault that it could not handle.
    LockedUp,
    /// Held in reset.
    Off,
}

impl Machine {
    /// Powers up a machine with blank flash. Core 0 is at the boot ROM's first instruction.
    pub fn new(config: &Config) -> Result<Self, ConfigError> {
        todo!()
    }

    /// Runs to the limit or to a stop.
    pub fn run(&mut self, until: Until) -> Stop {
        todo!()
    }

    /// Runs until `core` has executed one instruction or entered an exception. The other core runs
    /// as it would have. Ends early at a stop, or at the limit if the core sleeps that long.
    pub fn step(&mut self, core: usize, until: Until) -> Stop {
        todo!()
    }

    /// Which optional stops are wanted. Snapshots do not hold this, nor breakpoints or watchpoints.
    pub fn stops(&mut self) -> &mut Stops {
        &mut self.stops
    }

    /// Replaces the breakpoints, which hold for both cores. Guest memory is not patched.
    pub fn set_breakpoints(&mut self, addresses: &[u32]) {
        todo!()
    }

    /// Replaces the watchpoints.
    pub fn set_watchpoints(&mut self, watchpoints: &[Watchpoint]) {
        todo!()
    }

    /// Simulated time since the machine was made. It goes on across power cycles.
    pub fn time(&self) -> Duration {
        todo!()
    }

    /// The present point in the execution.
    pub fn position(&self) -> Position {
        todo!()
    }

    /// Cycles of `clk_sys` since the machine was made, asleep or awake.
    pub fn cycles(&self) -> u64 {
        todo!()
    }

    /// Instructions that both cores have executed since the machine was made.
    pub fn instructions(&self) -> u64 {
        todo!()
    }

    /// The present frequency of `clk_sys`.
    pub fn clock_hz(&self) -> u32 {
        todo!()
    }

    /// Queues bytes for the console. They go out at the line's speed, once the port is enabled and
    /// while it has room, so none is lost. A power cycle or pin reset drops the queue.
    pub fn send(&mut self, bytes: &[u8]) {
        todo!()
    }

    /// How many sent bytes the guest has not yet read, in the queue and the port's FIFO.
    pub fn unread_input(&self) -> usize {
        todo!()
    }

    /// Drops queued bytes that have not reached the port.
    pub fn discard_input(&mut self) {
        todo!()
    }

    /// The console's output since the last call.
    pub fn take_output(&mut self) -> Vec<u8> {
        todo!()
    }

    /// The log since the last call. Only the newest 65,536 entries are kept.
    pub fn take_events(&mut self) -> Vec<Event> {
        todo!()
    }

    /// New warnings since the last call.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        todo!()
    }

    /// Cuts the power and restores it. Flash stays, with any operation in flight torn as far as it
    /// had come; RAM is seeded garbage; all else is reset.
    pub fn power_cycle(&mut self) {
        todo!()
    }

    /// A power cycle that tears an operation in flight as if `progress` (0 to 1) of it were done.
    /// `seed` chooses the bits. Call it at a [`Stop::Flash`] to cut inside without running there.
    pub fn cut_power(&mut self, progress: f64, seed: u64) {
        todo!()
    }

    /// Pulses the RUN pin. RAM stays, and a flash chip finishes what it is doing.
    pub fn pin_reset(&mut self) {
        todo!()
    }

    /// Resets as a watchdog set to reset everything does. RAM and the scratch registers stay.
    pub fn watchdog_reset(&mut self) {
        todo!()
    }

    /// Starts core 0 at `entry` without booting, as for a program loaded into RAM by a probe. The
    /// stack is at the top of RAM, flash is readable and `clk_sys` runs at 125 MHz.
    pub fn start_at(&mut self, entry: u32) {
        todo!()
    }

    /// Reads ROM, flash, RAM or registers with no side effect. Flash reads even while XIP is off.
    pub fn peek(&self, address: u32, bytes: &mut [u8]) -> Result<(), NoMemory> {
        todo!()
    }

    /// [`Self::peek`] for one little-endian word.
    pub fn peek_u32(&self, address: u32) -> Result<u32, NoMemory> {
        todo!()
    }

    /// Writes RAM or flash outright, or registers as a store by core 0 would. Loads images too.
    pub fn poke(&mut self, address: u32, bytes: &[u8]) -> Result<(), NoMemory> {
        todo!()
    }

    /// All of SRAM.
    pub fn ram(&self) -> &[u8] {
        todo!()
    }

    /// The boot flash's contents, as a dump would give them.
    pub fn flash(&self) -> &[u8] {
        todo!()
    }

    /// A number that changes whenever [`Self::flash`] may have, for hosts that save as they go.
    pub fn flash_revision(&self) -> u64 {
        todo!()
    }

    /// How often each sector of the boot flash has been erased.
    pub fn wear(&self) -> &[u32] {
        todo!()
    }

    /// The operation that a flash chip is busy with.
    pub fn flash_operation(&self) -> Option<FlashOperation> {
        todo!()
    }

    /// Reads a register of core 0 or 1.
    pub fn register(&self, core: usize, register: Register) -> u32 {
        todo!()
    }

    /// Writes a register of core 0 or 1.
    pub fn set_register(&mut self, core: usize, register: Register, value: u32) {
        todo!()
    }

    /// What a core is doing.
    pub fn core_status(&self, core: usize) -> CoreStatus {
        todo!()
    }

    /// The cause of the core's latest HardFault since it was reset.
    pub fn last_fault(&self, core: usize) -> Option<&Diagnosis> {
        todo!()
    }

    /// The state of a GPIO below [`PINS`](crate::PINS).
    pub fn pin(&self, pin: u8) -> Pin {
        todo!()
    }

    /// Drives a pin from outside, or lets it go. That lasts across power cycles.
    pub fn drive_pin(&mut self, pin: u8, level: Option<bool>) {
        todo!()
    }

    /// Sets the voltage at ADC input 0 to 3 (GPIO 26 to 29).
    pub fn set_analog_input(&mut self, input: u8, volts: f64) {
        todo!()
    }

    /// Sets the temperature of the die.
    pub fn set_temperature(&mut self, celsius: f64) {
        todo!()
    }

    /// Starts or stops recording pin levels. It changes no result.
    pub fn trace_pins(&mut self, on: bool) {
        todo!()
    }

    /// The recorded changes since the last call. Only the newest 1,048,576 are kept.
    pub fn take_pin_changes(&mut self) -> Vec<PinChange> {
        todo!()
    }

    /// Saves the whole state. Pages that have not changed are shared with earlier snapshots.
    pub fn snapshot(&mut self) -> Snapshot {
        todo!()
    }

    /// Goes back to a snapshot, which may come from another machine with the same [`Config`].
    /// Output, events and pin changes not yet taken are dropped. Compiled code is kept where memory
    /// is the same, so reuse one machine for many forks.
    pub fn restore(&mut self, snapshot: &Snapshot) {
        todo!()
    }

    /// A hash of the whole state: equal for equal states, whatever the engine or the slicing.
    pub fn state_hash(&self) -> u64 {
        todo!()
    }
}
