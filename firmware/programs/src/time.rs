//! The timer, the watchdog and the real-time clock.

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use embedded_hal::delay::DelayNs;
use rp2040_hal::fugit::ExtU32;
use rp2040_hal::pac::interrupt;
use rp2040_hal::rtc::{DateTime, DateTimeFilter, DayOfWeek, RealTimeClock};
use rp2040_hal::timer::Alarm;
use rp2040_hal::watchdog::ScratchRegister::Scratch0;

use crate::{Board, chip, enable, say, sleep_until};

static ALARMS: AtomicU32 = AtomicU32::new(0);

fn count_alarm() {
    ALARMS.store(ALARMS.load(Relaxed) + 1, Relaxed);
}

#[interrupt]
fn TIMER_IRQ_2() {
    chip()
        .TIMER
        .intr()
        .write(|w| w.alarm_2().clear_bit_by_one());
    count_alarm();
}

#[interrupt]
fn RTC_IRQ() {
    chip()
        .RTC
        .irq_setup_0()
        .modify(|_, w| w.match_ena().clear_bit());
    count_alarm();
}

pub fn timer(Board { mut timer, .. }: Board) {
    let mut alarm = timer.alarm_2().unwrap();
    alarm.enable_interrupt();
    enable(interrupt::TIMER_IRQ_2);
    for (count, delay) in [(1, 250), (2, 3_000_000)] {
        let start = timer.get_counter();
        alarm.schedule(delay.micros()).unwrap();
        sleep_until(|| ALARMS.load(Relaxed) == count);
        say!(
            "alarm after {} tens of us",
            (timer.get_counter() - start).to_micros() / 10
        );
    }
}

/// Feeds the watchdog three times and starves it; run again, it tells what is left.
pub fn watchdog(
    Board {
        chip,
        mut watchdog,
        mut timer,
        ..
    }: Board,
) {
    let timed_out = chip.WATCHDOG.reason().read().timer().bit();
    say!(
        "timed out {timed_out}, scratch {}",
        watchdog.read_scratch(Scratch0)
    );
    if !timed_out {
        watchdog.start(10.millis());
        for fed in 1..=3 {
            timer.delay_ms(8);
            watchdog.feed();
            watchdog.write_scratch(Scratch0, fed);
        }
        sleep_until(|| false);
    }
}

/// Sleeps into a leap day.
pub fn rtc(
    Board {
        mut chip,
        clocks,
        timer,
        ..
    }: Board,
) {
    let eve = DateTime {
        year: 2024,
        month: 2,
        day: 28,
        day_of_week: DayOfWeek::Wednesday,
        hour: 23,
        minute: 59,
        second: 58,
    };
    let mut rtc = RealTimeClock::new(chip.RTC, clocks.rtc_clock, &mut chip.RESETS, eve).unwrap();
    let start = timer.get_counter();
    rtc.schedule_alarm(DateTimeFilter::default().second(3));
    rtc.enable_interrupt();
    enable(interrupt::RTC_IRQ);
    sleep_until(|| ALARMS.load(Relaxed) == 1);
    let DateTime {
        year,
        month,
        day,
        day_of_week,
        hour,
        minute,
        second,
    } = rtc.now().unwrap();
    let waited = ((timer.get_counter() - start).to_millis() + 500) / 1000;
    say!(
        "{day_of_week:?} {year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02} after {waited} s"
    );
}
