//! The DMA: a copy, chained buffers paced by a UART, a ring paced by a timer, and the sniffer.

use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

use cortex_m::singleton;
use rp2040_hal::Clock;
use rp2040_hal::dma::{DMAExt, SingleChannel, double_buffer, single_buffer};
use rp2040_hal::pac::interrupt;
use rp2040_hal::uart::UartPeripheral;

use crate::{Board, chip, enable, say, serial_format, sleep_until};

static FINISHED: AtomicBool = AtomicBool::new(false);

#[interrupt]
fn DMA_IRQ_0() {
    // SAFETY: a bit for each of the twelve channels.
    chip().DMA.ints0().write(|w| unsafe { w.bits(0xFFF) });
    FINISHED.store(true, Relaxed);
}

#[repr(align(4))]
struct Ring([u8; 4]);

pub fn dma(
    Board {
        chip: mut own,
        pins,
        clocks,
        timer,
        ..
    }: Board,
) {
    let mut channels = own.DMA.split(&mut own.RESETS);
    channels.ch0.enable_irq0();
    enable(interrupt::DMA_IRQ_0);
    let copy = singleton!(: [u32; 3] = [0; 3]).unwrap();
    let transfer = single_buffer::Config::new(channels.ch0, &[11, 22, 33], copy).start();
    sleep_until(|| FINISHED.load(Relaxed));
    say!("copied {:?}", transfer.wait().2);

    let uart = UartPeripheral::new(
        own.UART1,
        (pins.gpio4.into_function(), pins.gpio5.into_function()),
        &mut own.RESETS,
    );
    let (reader, writer) = uart
        .enable(serial_format(), clocks.peripheral_clock.freq())
        .unwrap()
        .split();
    let heard = singleton!(: [u8; 45] = [0; 45]).unwrap();
    let hearing = single_buffer::Config::new(channels.ch1, reader, heard).start();
    let sending = double_buffer::Config::new(
        (channels.ch2, channels.ch3),
        b"a sentence that is longer than a FIFO, ",
        writer,
    )
    .start();
    let _sending = sending.read_next(b"in two");
    say!("heard {}", core::str::from_utf8(hearing.wait().2).unwrap());

    // The HAL has no rings, pacing timers or sniffer.
    // SAFETY, for the writes below: each value fits its field, and both buffers outlive the transfer.
    let (dma, ring, mut unrolled) = (chip().DMA, Ring(*b"ring"), [0u8; 10]);
    let start = timer.get_counter();
    dma.timer0()
        .write(|w| unsafe { w.x().bits(1).y().bits(12_500) });
    dma.sniff_data().write(|w| unsafe { w.bits(u32::MAX) });
    dma.sniff_ctrl().write(|w| unsafe {
        w.en()
            .set_bit()
            .dmach()
            .bits(4)
            .calc()
            .crc32r()
            .out_rev()
            .set_bit()
            .out_inv()
            .set_bit()
    });
    let channel = dma.ch(4);
    channel
        .ch_read_addr()
        .write(|w| unsafe { w.bits(ring.0.as_ptr() as u32) });
    channel
        .ch_write_addr()
        .write(|w| unsafe { w.bits(unrolled.as_mut_ptr() as u32) });
    channel.ch_trans_count().write(|w| unsafe { w.bits(10) });
    cortex_m::asm::dsb();
    channel.ch_ctrl_trig().write(|w| unsafe {
        w.en()
            .set_bit()
            .incr_read()
            .set_bit()
            .incr_write()
            .set_bit()
            .ring_size()
            .bits(2);
        w.chain_to()
            .bits(4)
            .treq_sel()
            .timer0()
            .sniff_en()
            .set_bit()
    });
    while channel.ch_ctrl_trig().read().busy().bit() {}
    cortex_m::asm::dsb();
    let time = (timer.get_counter() - start).to_micros().div_ceil(100);
    say!(
        "{} in {time} tenths of a ms, CRC {:08x}",
        core::str::from_utf8(&unrolled).unwrap(),
        dma.sniff_data().read().bits()
    );
}
