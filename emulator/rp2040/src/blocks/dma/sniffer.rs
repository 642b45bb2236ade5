//! The checksums that the DMA can compute over what passes through it (2.5.5.2).

use crate::registers::{Field, field};

const EN: u32 = 1 << 0;
const DMACH: Field = field(4, 1);
const CALC: Field = field(8, 5);
const BSWAP: u32 = 1 << 9;
const OUT_REV: u32 = 1 << 10;
const OUT_INV: u32 = 1 << 11;

const CRC32: u32 = 0x0;
const CRC32_REVERSED: u32 = 0x1;
const CRC16: u32 = 0x2;
const CRC16_REVERSED: u32 = 0x3;
const PARITY: u32 = 0xE;
const SUM: u32 = 0xF;
const CRC32_POLYNOMIAL: u32 = 0x04C1_1DB7;
const CRC16_POLYNOMIAL: u32 = 0x1021;

pub(super) fn watches(control: u32, channel: usize) -> bool {
    control & EN != 0 && DMACH.of(control) as usize == channel
}

/// The accumulator after `data`, which is `bits` wide.
pub(super) fn feed(control: u32, accumulator: u32, data: u32, bits: u32) -> u32 {
    let data = if control & BSWAP != 0 {
        data.swap_bytes() >> (32 - bits)
    } else {
        data
    };
    let crc = |start: u32, polynomial: u32, data_at_top: u32| {
        (0..bits).fold(start, |crc, bit| {
            crc << 1 ^ ((crc ^ data_at_top << bit) >> 31).wrapping_neg() & polynomial
        })
    };
    match CALC.of(control) {
        CRC32 => crc(accumulator, CRC32_POLYNOMIAL, data << (32 - bits)),
        CRC32_REVERSED => crc(accumulator, CRC32_POLYNOMIAL, data.reverse_bits()),
        CRC16 => {
            crc(
                accumulator << 16,
                CRC16_POLYNOMIAL << 16,
                data << (32 - bits),
            ) >> 16
        }
        CRC16_REVERSED => {
            crc(
                accumulator << 16,
                CRC16_POLYNOMIAL << 16,
                data.reverse_bits(),
            ) >> 16
        }
        PARITY => (accumulator ^ data.count_ones()) & 1,
        SUM => accumulator.wrapping_add(data),
        _ => accumulator,
    }
}

/// The accumulator as it is read.
pub(super) fn result(control: u32, accumulator: u32) -> u32 {
    let result = if control & OUT_REV != 0 {
        accumulator.reverse_bits()
    } else {
        accumulator
    };
    if control & OUT_INV != 0 {
        !result
    } else {
        result
    }
}
