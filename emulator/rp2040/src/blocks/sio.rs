//! The single-cycle I/O block (2.3.1): GPIO, the FIFOs between the cores, spinlocks, and each
//! core's divider and interpolators.

use std::collections::VecDeque;

use super::divider::Divider;
use super::interpolator::{self, BLEND, CLAMP, Interpolator};
use super::{Block, Reading};
use crate::registers::{Alias, Registers, Write, registers, when};
use crate::wires::{ALL_PINS, Drive};
use crate::world::{Context, World};

registers! {
    CPUID = 0x000 => LIVE;
    pub(crate) GPIO_IN = 0x004 => LIVE;
    GPIO_HI_IN = 0x008 => fixed(QSPI_IDLE_LEVELS);
    pub(crate) GPIO_OUT = 0x010 => stored(0, ALL_PINS);
    GPIO_OUT_SET_CLR_XOR = 0x014 => LIVE.times(3, 4);
    GPIO_OE = 0x020 => stored(0, ALL_PINS);
    GPIO_OE_SET_CLR_XOR = 0x024 => LIVE.times(3, 4);
    GPIO_HI_OUT = 0x030 => stored(0, 0x3F);
    GPIO_HI_OUT_SET_CLR_XOR = 0x034 => LIVE.times(3, 4);
    GPIO_HI_OE = 0x040 => stored(0, 0x3F);
    GPIO_HI_OE_SET_CLR_XOR = 0x044 => LIVE.times(3, 4);
    pub(crate) FIFO_ST = 0x050 => LIVE;
    FIFO_WR = 0x054 => LIVE;
    FIFO_RD = 0x058 => LIVE;
    SPINLOCK_ST = 0x05C => LIVE;
    pub(crate) DIV_UDIVIDEND = 0x060 => LIVE;
    pub(crate) DIV_UDIVISOR = 0x064 => LIVE;
    pub(crate) DIV_SDIVIDEND = 0x068 => LIVE;
    pub(crate) DIV_SDIVISOR = 0x06C => LIVE;
    pub(crate) DIV_QUOTIENT = 0x070 => LIVE;
    pub(crate) DIV_REMAINDER = 0x074 => LIVE;
    DIV_CSR = 0x078 => LIVE;
    INTERP = 0x080 => LIVE.times(32, 4);
    pub(crate) SPINLOCK = 0x100 => LIVE.times(32, 4);
}

pub(crate) const END: u32 = SPINLOCK + 32 * 4;
/// Chip select is high, which also says that the BOOTSEL button is not pressed.
const QSPI_IDLE_LEVELS: u32 = 1 << 1;
const FIFO_DEPTH: usize = 8;
const VLD: u32 = 1 << 0;
const RDY: u32 = 1 << 1;
const WOF: u32 = 1 << 2;
const ROE: u32 = 1 << 3;

#[derive(Clone, Hash)]
struct PerCore {
    inbox: VecDeque<u32>,
    fifo_errors: u32,
    divider: Divider,
    interpolators: [Interpolator; 2],
}

#[derive(Clone, Hash)]
pub(crate) struct Sio {
    registers: Stored,
    cores: [PerCore; 2],
    locked: u32,
}

fn lock_at(offset: u32) -> u32 {
    1 << ((offset - SPINLOCK) / 4)
}

fn interpolator_at(offset: u32) -> (usize, u32) {
    (
        ((offset - INTERP) / interpolator::SIZE) as usize,
        offset % interpolator::SIZE,
    )
}

impl Sio {
    pub fn new() -> Self {
        let core = PerCore {
            inbox: VecDeque::new(),
            fifo_errors: 0,
            divider: Divider::default(),
            interpolators: [Interpolator::new(BLEND), Interpolator::new(CLAMP)],
        };
        Self {
            registers: Registers::new(&LAYOUT),
            cores: [core.clone(), core],
            locked: 0,
        }
    }

    /// Whether this register has nothing to do with pins or interrupts.
    pub fn is_private(offset: u32) -> bool {
        offset == CPUID || (SPINLOCK_ST..END).contains(&offset) && offset != DIV_CSR + 4
    }

    fn fifo_status(&self, core: usize) -> u32 {
        when(!self.cores[core].inbox.is_empty(), VLD)
            | when(self.cores[core ^ 1].inbox.len() < FIFO_DEPTH, RDY)
            | self.cores[core].fifo_errors
    }

    /// What a read by this core would give.
    #[inline(always)]
    pub fn peek_as(&self, core: usize, offset: u32, world: &World) -> u32 {
        let own = &self.cores[core];
        match offset {
            CPUID => core as u32,
            GPIO_IN => world.wires.inputs(),
            FIFO_ST => self.fifo_status(core),
            FIFO_RD => own.inbox.front().copied().unwrap_or(0),
            SPINLOCK_ST => self.locked,
            DIV_UDIVIDEND | DIV_SDIVIDEND => own.divider.dividend,
            DIV_UDIVISOR | DIV_SDIVISOR => own.divider.divisor,
            DIV_QUOTIENT => own.divider.quotient,
            DIV_REMAINDER => own.divider.remainder,
            DIV_CSR => own.divider.status(),
            INTERP..SPINLOCK => {
                let (index, offset) = interpolator_at(offset);
                own.interpolators[index].peek(offset)
            }
            SPINLOCK..END => lock_at(offset) & !self.locked,
            _ => self.registers[offset],
        }
    }

    #[inline(always)]
    fn write_divider(divider: &mut Divider, offset: u32, value: u32) {
        match offset {
            DIV_UDIVIDEND | DIV_SDIVIDEND => divider.dividend = value,
            DIV_UDIVISOR | DIV_SDIVISOR => divider.divisor = value,
            DIV_QUOTIENT => divider.quotient = value,
            _ => divider.remainder = value,
        }
        divider.dirty = true;
        if offset < DIV_QUOTIENT {
            divider.divide(offset >= DIV_SDIVIDEND);
        }
    }
}

impl Block for Sio {
    fn registers(&self) -> &Registers {
        &self.registers
    }

    #[inline]
    fn peek(&self, offset: u32, world: &World) -> u32 {
        self.peek_as(world.core, offset, world)
    }

    #[inline]
    fn reading(&self, offset: u32) -> Reading {
        match offset {
            FIFO_RD | DIV_QUOTIENT => Reading::Acting,
            INTERP..SPINLOCK if Interpolator::pops(interpolator_at(offset).1) => Reading::Acting,
            SPINLOCK..END if self.locked & lock_at(offset) == 0 => Reading::Acting,
            _ => Reading::Steady,
        }
    }

    #[inline(always)]
    fn after_read(&mut self, offset: u32, context: &mut Context) {
        let own = &mut self.cores[context.world.core];
        match offset {
            FIFO_RD => own.fifo_errors |= when(own.inbox.pop_front().is_none(), ROE),
            DIV_QUOTIENT => own.divider.dirty = false,
            INTERP..SPINLOCK => own.interpolators[interpolator_at(offset).0].pop(),
            _ => self.locked |= lock_at(offset),
        }
    }

    #[inline(always)]
    fn write(&mut self, offset: u32, Write { bits, .. }: Write, context: &mut Context) {
        let core = context.world.core;
        match offset {
            GPIO_OUT..FIFO_ST => {
                let alias =
                    [Alias::Plain, Alias::Set, Alias::Clear, Alias::Xor][offset as usize / 4 % 4];
                self.registers
                    .store(offset - offset % 16, Write { bits, alias });
            }
            FIFO_ST => self.cores[core].fifo_errors &= !bits,
            FIFO_WR if self.fifo_status(core) & RDY == 0 => self.cores[core].fifo_errors |= WOF,
            FIFO_WR => self.cores[core ^ 1].inbox.push_back(bits),
            DIV_UDIVIDEND..DIV_CSR => {
                Self::write_divider(&mut self.cores[core].divider, offset, bits)
            }
            INTERP..SPINLOCK => {
                let (index, offset) = interpolator_at(offset);
                self.cores[core].interpolators[index].write(offset, bits);
            }
            SPINLOCK..END => self.locked &= !lock_at(offset),
            _ => {}
        }
    }

    fn interrupts(&self) -> u32 {
        (0..2)
            .map(|core| when(self.fifo_status(core) & !RDY != 0, 1 << core))
            .sum()
    }

    fn drive(&self) -> Drive {
        Drive {
            levels: self.registers[GPIO_OUT],
            enabled: self.registers[GPIO_OE],
        }
    }
}
