//! The ADC and PWM.

use embedded_hal::delay::DelayNs;
use embedded_hal::pwm::SetDutyCycle;
use embedded_hal_0_2::adc::OneShot;
use rp2040_hal::adc::{Adc, AdcPin};
use rp2040_hal::pwm::{CountRisingEdge, InputHighRunning, Slices};

use crate::{Board, say};

/// Reads GPIO 26 and the sensor once, then both in turn at 10,000 samples a second.
pub fn adc(
    Board {
        mut chip,
        pins,
        timer,
        ..
    }: Board,
) {
    let mut adc = Adc::new(chip.ADC, &mut chip.RESETS);
    let mut input = AdcPin::new(pins.gpio26.into_floating_input()).unwrap();
    let mut sensor = adc.take_temp_sensor().unwrap();
    let once: [u16; 2] = [
        OneShot::read(&mut adc, &mut input).unwrap(),
        OneShot::read(&mut adc, &mut sensor).unwrap(),
    ];
    say!("once {once:?}");

    let mut fifo = adc
        .build_fifo()
        .clock_divider(4799, 0)
        .set_channel(&mut input)
        .round_robin((&input, &sensor))
        .start();
    let mut next = || {
        while fifo.len() == 0 {}
        fifo.read().unwrap()
    };
    let first = [next(), next(), next()];
    let start = timer.get_counter();
    (0..10).for_each(|_| _ = next());
    let time = timer.get_counter() - start;
    say!(
        "in turn {first:?}, ten in {} ms",
        (time.to_micros() + 50) / 1000
    );
}

/// Makes 10 kHz at a quarter duty on GPIO 2, which is wired to GPIO 5 and 7, and measures it there.
pub fn pwm(
    Board {
        mut chip,
        pins,
        mut timer,
        ..
    }: Board,
) {
    let slices = Slices::new(chip.PWM, &mut chip.RESETS);
    let mut source = slices.pwm1;
    source.set_div_int(5);
    source.set_top(2499);
    source.channel_a.output_to(pins.gpio2);
    source.channel_a.set_duty_cycle(625).unwrap();
    source.enable();

    let mut high_time = slices.pwm2.into_mode::<InputHighRunning>();
    high_time.set_div_int(125);
    high_time.input_from(pins.gpio5);
    let mut edges = slices.pwm3.into_mode::<CountRisingEdge>();
    edges.input_from(pins.gpio7);
    timer.delay_us(50);
    high_time.enable();
    edges.enable();
    timer.delay_ms(10);
    let (high, edges) = (high_time.get_counter(), edges.get_counter());
    say!("in 10 ms: {edges} rising edges, high for {high} us");
}
