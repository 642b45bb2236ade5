//! The two I2C controllers (4.3), as master or slave, bit by bit on their pins.

mod master;
mod settings;
mod signalling;
mod slave;

use std::collections::VecDeque;

use super::{Block, Reading};
use crate::i2c_target::Target;
use crate::registers::{Field, Registers, Write, field, registers, when};
use crate::time::{NEVER, Picos, span};
use crate::wires::{Drive, Function};
use crate::world::{Context, World};
use master::Phase;
use signalling::Signaller;

registers! {
    IC_CON = 0x00 => stored(0x65, 0x3FF);
    IC_TAR = 0x04 => stored(0x55, 0xFFF);
    IC_SAR = 0x08 => stored(0x55, 0x3FF);
    IC_DATA_CMD = 0x10 => LIVE;
    IC_SS_SCL_HCNT = 0x14 => stored(0x28, 0xFFFF);
    IC_SS_SCL_LCNT = 0x18 => stored(0x2F, 0xFFFF);
    IC_FS_SCL_HCNT = 0x1C => stored(0x06, 0xFFFF);
    IC_FS_SCL_LCNT = 0x20 => stored(0x0D, 0xFFFF);
    IC_INTR_STAT = 0x2C => LIVE;
    IC_INTR_MASK = 0x30 => stored(0x8FF, 0x1FFF);
    IC_RAW_INTR_STAT = 0x34 => LIVE;
    IC_RX_TL = 0x38 => stored(0, 0xFF);
    IC_TX_TL = 0x3C => stored(0, 0xFF);
    IC_CLR = 0x40 => LIVE.times(CLEARED.len() as u32, 4);
    IC_ENABLE = 0x6C => stored(0, ENABLE | TX_CMD_BLOCK);
    IC_STATUS = 0x70 => LIVE;
    IC_TXFLR = 0x74 => LIVE;
    IC_RXFLR = 0x78 => LIVE;
    IC_SDA_HOLD = 0x7C => stored(1, 0xFF_FFFF);
    IC_TX_ABRT_SOURCE = 0x80 => LIVE;
    IC_SLV_DATA_NACK_ONLY = 0x84 => stored(0, 1);
    IC_DMA_CR = 0x88 => stored(0, 0x3);
    IC_DMA_TDLR = 0x8C => stored(0, 0xF);
    IC_DMA_RDLR = 0x90 => stored(0, 0xF);
    IC_SDA_SETUP = 0x94 => stored(0x64, 0xFF);
    IC_ACK_GENERAL_CALL = 0x98 => stored(1, 1);
    IC_ENABLE_STATUS = 0x9C => LIVE;
    IC_FS_SPKLEN = 0xA0 => stored(7, 0xFF);
    IC_CLR_RESTART_DET = 0xA8 => LIVE;
    IC_COMP_PARAM_1 = 0xF4 => fixed(0);
    IC_COMP_VERSION = 0xF8 => fixed(0x3230_312A);
    IC_COMP_TYPE = 0xFC => fixed(0x4457_0140);
}

const MASTER_MODE: u32 = 1 << 0;
const SPEED: Field = field(2, 1);
const STANDARD_SPEED: u32 = 1;
const IC_10BITADDR_SLAVE: u32 = 1 << 3;
const IC_10BITADDR_MASTER: u32 = 1 << 4;
const IC_RESTART_EN: u32 = 1 << 5;
const IC_SLAVE_DISABLE: u32 = 1 << 6;
const STOP_DET_IFADDRESSED: u32 = 1 << 7;
const TX_EMPTY_CTRL: u32 = 1 << 8;
const RX_FIFO_FULL_HLD_CTRL: u32 = 1 << 9;
const ADDRESS: Field = field(6, 0);
const SPECIAL: u32 = 1 << 11;

const DAT: Field = field(7, 0);
const CMD_READ: u32 = 1 << 8;
const STOP: u32 = 1 << 9;
const RESTART: u32 = 1 << 10;
const FIRST_DATA_BYTE: u32 = 1 << 11;

const RX_UNDER: u32 = 1 << 0;
const RX_OVER: u32 = 1 << 1;
const RX_FULL: u32 = 1 << 2;
const TX_OVER: u32 = 1 << 3;
const TX_EMPTY: u32 = 1 << 4;
const RD_REQ: u32 = 1 << 5;
const TX_ABRT: u32 = 1 << 6;
const RX_DONE: u32 = 1 << 7;
const ACTIVITY: u32 = 1 << 8;
const STOP_DET: u32 = 1 << 9;
const START_DET: u32 = 1 << 10;
const GEN_CALL: u32 = 1 << 11;
const RESTART_DET: u32 = 1 << 12;
/// What reading each register from `IC_CLR_INTR` to `IC_CLR_GEN_CALL` clears.
const CLEARED: [u32; 11] = [
    u32::MAX,
    RX_UNDER,
    RX_OVER,
    TX_OVER,
    RD_REQ,
    TX_ABRT,
    RX_DONE,
    ACTIVITY,
    STOP_DET,
    START_DET,
    GEN_CALL,
];

const ENABLE: u32 = 1 << 0;
const ABORT: u32 = 1 << 1;
const TX_CMD_BLOCK: u32 = 1 << 2;
const ANY_ACTIVITY: u32 = 1 << 0;
const TFNF: u32 = 1 << 1;
const TFE: u32 = 1 << 2;
const RFNE: u32 = 1 << 3;
const RFF: u32 = 1 << 4;
const MST_ACTIVITY: u32 = 1 << 5;
const SLV_ACTIVITY: u32 = 1 << 6;
const ABRT_7B_ADDR_NOACK: u32 = 1 << 0;
const ABRT_10ADDR1_NOACK: u32 = 1 << 1;
const ABRT_10ADDR2_NOACK: u32 = 1 << 2;
const ABRT_TXDATA_NOACK: u32 = 1 << 3;
const ABRT_10B_RD_NORSTRT: u32 = 1 << 10;
const ABRT_MASTER_DIS: u32 = 1 << 11;
const ABRT_SLVFLUSH_TXFIFO: u32 = 1 << 13;
const ABRT_SLVRD_INTX: u32 = 1 << 15;
const ABRT_USER_ABRT: u32 = 1 << 16;
const TX_FLUSH_CNT: Field = field(31, 23);
const SLV_DISABLED_WHILE_BUSY: u32 = 1 << 1;
const RDMAE: u32 = 1 << 0;
const TDMAE: u32 = 1 << 1;

const FIFO_DEPTH: usize = 16;
/// The GPIOs that can be each controller's SDA. SCL is on the pin after.
const SDA_PINS: [u32; 2] = [0x1111_1111, 0x0444_4444];

/// The 7-bit address under which the top of a 10-bit one travels.
fn long_address_prefix(address: u32) -> u32 {
    0x78 | address >> 8 & 3
}

#[derive(Clone, Hash)]
pub(crate) struct I2c {
    index: usize,
    registers: Stored,
    commands: VecDeque<u32>,
    received: VecDeque<u32>,
    /// A byte that found the receive FIFO full. SCL is held low until it has room.
    waiting: Option<u32>,
    raised: u32,
    abort_source: u32,
    first_byte: bool,
    phase: Phase,
    command: u32,
    signaller: Signaller,
    due: Picos,
    target: Target,
    addressed: bool,
    /// As a slave, it was last addressed by a general call.
    called_generally: bool,
    /// It was addressed when it was last disabled.
    cut_short: bool,
    /// As a slave, it has heard the first half of its 10-bit address.
    half_addressed: bool,
    /// As a slave, it holds SCL low until it is given a byte.
    stretching: bool,
}

impl I2c {
    pub fn new(index: usize) -> Self {
        Self {
            index,
            registers: Registers::new(&LAYOUT),
            commands: VecDeque::new(),
            received: VecDeque::new(),
            waiting: None,
            raised: 0,
            abort_source: 0,
            first_byte: false,
            phase: Phase::Idle,
            command: 0,
            signaller: Signaller::default(),
            due: NEVER,
            target: Target::default(),
            addressed: false,
            called_generally: false,
            cut_short: false,
            half_addressed: false,
            stretching: false,
        }
    }

    fn enabled(&self) -> bool {
        self.registers.has(IC_ENABLE, ENABLE)
    }

    /// The levels of SCL and SDA.
    fn lines(&self, world: &World) -> (bool, bool) {
        let level = |pins| world.wires.input(Function::I2c, pins).unwrap_or(true);
        (
            level(SDA_PINS[self.index] << 1),
            level(SDA_PINS[self.index]),
        )
    }

    fn receive(&mut self, byte: u32) {
        let entry = byte | when(std::mem::take(&mut self.first_byte), FIRST_DATA_BYTE);
        if self.received.len() < FIFO_DEPTH {
            self.received.push_back(entry);
        } else if self.registers.has(IC_CON, RX_FIFO_FULL_HLD_CTRL) {
            self.waiting = Some(entry);
        } else {
            self.raised |= RX_OVER;
        }
    }

    fn raw_interrupts(&self) -> u32 {
        let shifting = matches!(
            self.phase,
            Phase::LongAddress
                | Phase::LowAddress
                | Phase::Address
                | Phase::Writing
                | Phase::Reading
        );
        let drained = self.commands.len() as u32 <= self.registers[IC_TX_TL];
        let tx_empty =
            self.enabled() && drained && !(shifting && self.registers.has(IC_CON, TX_EMPTY_CTRL));
        let rx_full = self.received.len() as u32 > self.registers[IC_RX_TL];
        self.raised | when(tx_empty, TX_EMPTY) | when(rx_full, RX_FULL)
    }

    fn cleared_by(offset: u32) -> Option<u32> {
        match offset {
            IC_CLR..IC_ENABLE => Some(CLEARED[(offset - IC_CLR) as usize / 4]),
            IC_CLR_RESTART_DET => Some(RESTART_DET),
            _ => None,
        }
    }
}

impl Block for I2c {
    fn registers(&self) -> &Registers {
        &self.registers
    }

    fn peek(&self, offset: u32, _: &World) -> u32 {
        match offset {
            IC_DATA_CMD => self.received.front().copied().unwrap_or(0),
            IC_INTR_STAT => self.raw_interrupts() & self.registers[IC_INTR_MASK],
            IC_RAW_INTR_STAT => self.raw_interrupts(),
            IC_STATUS => {
                when(self.phase != Phase::Idle, ANY_ACTIVITY | MST_ACTIVITY)
                    | when(self.addressed, ANY_ACTIVITY | SLV_ACTIVITY)
                    | when(self.commands.len() < FIFO_DEPTH, TFNF)
                    | when(self.commands.is_empty(), TFE)
                    | when(!self.received.is_empty(), RFNE)
                    | when(self.received.len() == FIFO_DEPTH, RFF)
            }
            IC_TXFLR => self.commands.len() as u32,
            IC_RXFLR => self.received.len() as u32,
            IC_TX_ABRT_SOURCE => self.abort_source,
            IC_ENABLE_STATUS => {
                when(self.enabled() || self.due != NEVER, ENABLE)
                    | when(self.cut_short && !self.enabled(), SLV_DISABLED_WHILE_BUSY)
            }
            _ => Self::cleared_by(offset).map_or(self.registers[offset], |bits| {
                (self.raised & bits != 0).into()
            }),
        }
    }

    fn reading(&self, offset: u32) -> Reading {
        if offset == IC_DATA_CMD || Self::cleared_by(offset).is_some() {
            Reading::Acting
        } else {
            Reading::Steady
        }
    }

    fn after_read(&mut self, offset: u32, _: &mut Context) {
        match Self::cleared_by(offset) {
            Some(bits) => self.raised &= !bits,
            None => {
                self.raised |= when(self.received.pop_front().is_none(), RX_UNDER);
                self.received.extend(self.waiting.take());
            }
        }
        self.abort_source = when(self.raised & TX_ABRT != 0, self.abort_source);
    }

    fn write(&mut self, offset: u32, write: Write, context: &mut Context) {
        let was_enabled = self.enabled();
        self.store(offset, write, context);
        match offset {
            IC_TAR => context.unmodelled(self.registers.has(IC_TAR, SPECIAL), "I2C IC_TAR.SPECIAL"),
            IC_DATA_CMD if !self.enabled() || self.raised & TX_ABRT != 0 => {}
            IC_DATA_CMD if self.commands.len() == FIFO_DEPTH => self.raised |= TX_OVER,
            IC_DATA_CMD
                if self.registers[IC_CON] & (MASTER_MODE | IC_SLAVE_DISABLE)
                    == IC_SLAVE_DISABLE =>
            {
                self.abort(ABRT_MASTER_DIS)
            }
            IC_DATA_CMD if self.stretching && write.bits & CMD_READ != 0 => {
                self.abort(ABRT_SLVRD_INTX)
            }
            IC_DATA_CMD if std::mem::take(&mut self.stretching) => {
                self.target.supply(write.bits as u8)
            }
            IC_DATA_CMD => self.commands.push_back(write.bits),
            IC_ENABLE if !self.enabled() => {
                self.commands.clear();
                self.received.clear();
                self.waiting = None;
                if was_enabled {
                    self.cut_short = self.addressed;
                }
                if self.phase == Phase::Idle {
                    (self.raised, self.abort_source) = (0, 0);
                }
                (self.target, self.addressed, self.stretching) = (Target::default(), false, false);
            }
            IC_ENABLE if was_enabled && write.strobes(ABORT) => self.abort(ABRT_USER_ABRT),
            _ => {}
        }
        self.adapt(context);
    }

    fn interrupts(&self) -> u32 {
        self.registers
            .has(IC_INTR_MASK, self.raw_interrupts())
            .into()
    }

    fn requests(&self) -> u32 {
        let send = self.registers.has(IC_DMA_CR, TDMAE)
            && self.commands.len() as u32 <= self.registers[IC_DMA_TDLR];
        let receive = self.registers.has(IC_DMA_CR, RDMAE)
            && self.received.len() as u32 > self.registers[IC_DMA_RDLR];
        u32::from(send) | u32::from(receive) << 1
    }

    fn deadline(&self, world: &World) -> u64 {
        world.cycle_at(self.due)
    }

    fn expire(&mut self, context: &mut Context) {
        self.run_master(self.due, context.world);
    }

    fn drive(&self) -> Drive {
        let sda = SDA_PINS[self.index];
        let holds_bus = self.stretching || self.waiting.is_some();
        Drive::low_if(sda, self.signaller.pulls_sda || self.target.pulls_sda)
            | Drive::low_if(sda << 1, self.signaller.pulls_scl || holds_bus)
    }

    fn sense(&mut self, _: u32, context: &mut Context) {
        self.adapt(context);
    }

    fn adapt(&mut self, Context { world, .. }: &mut Context) {
        if self.enabled() && !self.registers.has(IC_CON, MASTER_MODE | IC_SLAVE_DISABLE) {
            let (scl, sda) = self.lines(world);
            if let Some(happening) = self.target.observe(scl, sda) {
                self.run_slave(happening);
            }
        } else if self.due == NEVER && (self.phase != Phase::Idle || !self.commands.is_empty()) {
            self.run_master(world.time(), world);
        }
    }
}
