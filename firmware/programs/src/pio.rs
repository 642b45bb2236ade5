//! Both PIO blocks: one sends serial data on GPIO 2, and the other receives it from GPIO 3.

use pio::pio_asm;
use rp2040_hal::gpio::{FunctionPio0, FunctionPio1};
use rp2040_hal::pio::{Buffers, PIOBuilder, PIOExt, PinDir, PinState, ShiftDirection};

use crate::{Board, say};

/// Eight ticks a bit at 115,200 baud, from 125 MHz.
const DIVISOR: (u16, u8) = (135, 162);
const MESSAGE: &[u8; 8] = b"PIO UART";

pub fn pio(Board { mut chip, pins, .. }: Board) {
    let sender = pio_asm!(
        ".side_set 1 opt",
        "    pull        side 1 [6]",
        "    set y, 7           [0]",
        "    nop         side 0 [7]",
        "bit:",
        "    out pins, 1        [3]",
        "    jmp y-- bit        [3]",
    );
    let (mut block, machine, ..) = chip.PIO0.split(&mut chip.RESETS);
    let (mut machine, _, mut to_send) =
        PIOBuilder::from_installed_program(block.install(&sender.program).unwrap())
            .out_pins(2, 1)
            .side_set_pin_base(2)
            .out_shift_direction(ShiftDirection::Right)
            .buffers(Buffers::OnlyTx)
            .clock_divisor_fixed_point(DIVISOR.0, DIVISOR.1)
            .build(machine);
    machine.set_pins([(2, PinState::High)]);
    machine.set_pindirs([(2, PinDir::Output)]);
    let _wires = (
        pins.gpio2.into_function::<FunctionPio0>(),
        pins.gpio3.into_function::<FunctionPio1>(),
    );

    let receiver = pio_asm!(
        "    wait 1 pin 0",
        "    wait 0 pin 0       [9]",
        "    set x, 7           [1]",
        "bit:",
        "    in pins, 1         [3]",
        "    jmp x-- bit        [3]",
        "    irq 0 rel",
    );
    let (mut other_block, _, other_machine, ..) = chip.PIO1.split(&mut chip.RESETS);
    let (other_machine, mut received, _) =
        PIOBuilder::from_installed_program(other_block.install(&receiver.program).unwrap())
            .in_pin_base(3)
            .in_shift_direction(ShiftDirection::Right)
            .autopush(true)
            .push_threshold(32)
            .clock_divisor_fixed_point(DIVISOR.0, DIVISOR.1)
            .build(other_machine);
    let _receiving = other_machine.start();

    let queued = MESSAGE
        .iter()
        .filter(|&&byte| to_send.write(byte.into()))
        .count();
    say!("queued {queued}, full {}", to_send.is_full());
    let _sending = machine.start();
    let words = [(); 2].map(|()| {
        core::iter::repeat_with(|| received.read())
            .flatten()
            .next()
            .unwrap_or(0)
            .to_le_bytes()
    });
    say!(
        "heard {}, flags {:04b}",
        core::str::from_utf8(words.as_flattened()).unwrap(),
        other_block.get_irq_raw()
    );
}
