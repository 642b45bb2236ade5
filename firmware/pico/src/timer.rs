//! The microsecond timer (datasheet 4.6). Alarm 0 ends a sleep.

use rp2040_hal::pac::{self, Interrupt, interrupt};

use crate::{cpu, peripherals};

/// An alarm matches only the low half of the time.
const LONGEST_ALARM: u64 = 1 << 30;
/// A sooner one might be past by the time it is set, after a few misses in the flash cache.
const SHORTEST_ALARM: u64 = 10;

pub fn start(resets: &pac::RESETS) {
    resets.reset().modify(|_, w| w.timer().clear_bit());
    while resets.reset_done().read().timer().bit_is_clear() {}
    peripherals().TIMER.inte().write(|w| w.alarm_0().set_bit());
    cpu::enable_interrupt(Interrupt::TIMER_IRQ_0);
}

pub fn now() -> u64 {
    let timer = peripherals().TIMER;
    // Reading the low half latches the high one.
    let low = timer.timelr().read().bits();
    u64::from(timer.timehr().read().bits()) << 32 | u64::from(low)
}

/// Wakes the CPU after a delay, which must be long enough for the alarm to be set first.
#[inline(always)]
pub fn set_alarm(microseconds: u32) {
    let timer = peripherals().TIMER;
    let time = timer.timerawl().read().bits().wrapping_add(microseconds);
    // SAFETY: any time is valid.
    timer.alarm0().write(|w| unsafe { w.bits(time) });
}

#[inline(always)]
pub fn clear_alarm() {
    let timer = peripherals().TIMER;
    // SAFETY: this disarms alarm 0 alone.
    timer.armed().write(|w| unsafe { w.armed().bits(1) });
    timer.intr().write(|w| w.alarm_0().clear_bit_by_one());
    cpu::set_pending(Interrupt::TIMER_IRQ_0, false);
}

pub fn sleep_until(time: u64) {
    cpu::sleep_until(|| {
        let left = time.saturating_sub(now());
        if left >= SHORTEST_ALARM {
            set_alarm(left.min(LONGEST_ALARM) as u32);
        }
        left < SHORTEST_ALARM
    });
    while now() < time {}
}

#[interrupt]
fn TIMER_IRQ_0() {
    clear_alarm();
}
