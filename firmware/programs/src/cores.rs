//! Core 1, the FIFOs and spinlocks; the divider, interpolators and the ROM's arithmetic.

use core::hint::black_box;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rp2040_hal::multicore::{Multicore, Stack};
use rp2040_hal::sio::{Interp, Lane, LaneCtrl, Spinlock0};
use rp2040_hal::{Sio, rom_data};

use crate::{Board, chip, say};

static STACK: Stack<1024> = Stack::new();
static TOTAL: AtomicU32 = AtomicU32::new(0);

/// Adds quotients to the total under a lock. Each core has its own divider.
fn add_up(count: u32) {
    for n in 1..=count {
        let one = black_box(n) / black_box(n);
        let _lock = Spinlock0::claim();
        TOTAL.store(black_box(TOTAL.load(Relaxed)) + one, Relaxed);
    }
}

pub fn multicore(Board { chip: mut own, .. }: Board) {
    let mut fifo = Sio::new(own.SIO).fifo;
    let mut cores = Multicore::new(&mut own.PSM, &mut own.PPB, &mut fifo);
    let second = || {
        let mut fifo = Sio::new(chip().SIO).fifo;
        add_up(fifo.read_blocking());
        fifo.write_blocking(Sio::core() as u32);
    };
    cores.cores()[1]
        .spawn(STACK.take().unwrap(), second)
        .unwrap();
    fifo.write_blocking(3000);
    add_up(2000);
    let other = fifo.read_blocking();
    say!(
        "cores {} and {other} counted {}",
        Sio::core() as u32,
        TOTAL.load(Relaxed)
    );
}

pub fn arithmetic(Board { chip, .. }: Board) {
    let mut sio = Sio::new(chip.SIO);
    for (dividend, divisor) in [(123_456, -321), (-7, 2), (i32::MIN, -1), (5, 0), (-5, 0)] {
        let result = sio.hwdivider.signed(dividend, divisor);
        say!(
            "{dividend} / {divisor} = {} rest {}",
            result.quotient,
            result.remainder
        );
    }

    let lane = sio.interp0.get_lane0();
    lane.set_ctrl(LaneCtrl::new().encode());
    lane.set_accum(0);
    lane.set_base(9);
    say!("table {:?}", [lane.pop(), lane.pop(), lane.pop()]);
    lane.set_ctrl(
        LaneCtrl {
            shift: 4,
            mask_lsb: 0,
            mask_msb: 7,
            signed: true,
            ..LaneCtrl::new()
        }
        .encode(),
    );
    lane.set_accum(0x1F05);
    say!("signed field {}", lane.peek() as i32);
    lane.set_ctrl(
        LaneCtrl {
            blend: true,
            ..LaneCtrl::new()
        }
        .encode(),
    );
    lane.set_base(500);
    let lane = sio.interp0.get_lane1();
    lane.set_ctrl(LaneCtrl::new().encode());
    lane.set_base(1000);
    lane.set_accum(64);
    say!("blend {}", lane.peek());

    sio.interp1.get_lane1().set_base(255);
    sio.interp1.set_base(0);
    let lane = sio.interp1.get_lane0();
    lane.set_ctrl(
        LaneCtrl {
            clamp: true,
            signed: true,
            ..LaneCtrl::new()
        }
        .encode(),
    );
    lane.set_base(0);
    say!(
        "clamp {:?}",
        [-5i32, 77, 300].map(|value| (lane.set_accum(value as u32), lane.peek()).1)
    );

    let (product, root) = (
        black_box(1.5f64) * black_box(-2.25),
        rom_data::float_funcs::fsqrt(2.0),
    );
    say!(
        "float {} {} {}",
        (product * 1e3) as i32,
        (root * 1e3) as i32,
        rom_data::popcount32(0xF0F1)
    );
}
