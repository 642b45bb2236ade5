//! The USB controller in device mode (4.1), with a host always at the other end of the cable.
//!
//! Packets move whole. The host does not poll: after a NAK it waits for the firmware's next write.

mod buffers;
mod cable;
mod host;

use super::{Block, Reading};
use crate::console::UsbSerial;
use crate::registers::{Field, Registers, Write, field, registers, when};
use crate::time::{MICROSECOND, MILLISECOND, NEVER, Picos, SECOND};
use crate::world::{Context, World};
use buffers::Buffers;
pub(crate) use buffers::SIZE as RAM_SIZE;
use cable::Cable;

registers! {
    ADDR_ENDP = 0x00 => stored(0, 0xF_007F);
    ADDR_ENDP_HOST = 0x04 => stored(0, 0x060F_007F).times(15, 4);
    MAIN_CTRL = 0x40 => stored(0, 0x8000_0003);
    SOF_WR = 0x44 => LIVE;
    SOF_RD = 0x48 => LIVE;
    pub(crate) SIE_CTRL = 0x4C => stored(0, 0xFF07_8F4E);
    SIE_STATUS = 0x50 => LIVE;
    INT_EP_CTRL = 0x54 => stored(0, 0xFFFE);
    BUFF_STATUS = 0x58 => LIVE;
    BUFF_CPU_SHOULD_HANDLE = 0x5C => LIVE;
    EP_ABORT = 0x60 => stored(0, u32::MAX);
    EP_ABORT_DONE = 0x64 => LIVE;
    EP_STALL_ARM = 0x68 => LIVE;
    NAK_POLL = 0x6C => stored(0x10_0010, 0x03FF_03FF);
    EP_STATUS_STALL_NAK = 0x70 => LIVE;
    USB_MUXING = 0x74 => stored(0, 0xF);
    USB_PWR = 0x78 => stored(0, 0x3F);
    USBPHY_DIRECT = 0x7C => stored(0, 0xFF77);
    USBPHY_DIRECT_OVERRIDE = 0x80 => stored(0, 0x9FFF);
    USBPHY_TRIM = 0x84 => stored(0x1F1F, 0x1F1F);
    INTR = 0x8C => LIVE;
    INTE = 0x90 => stored(0, 0xF_FFFF);
    INTF = 0x94 => stored(0, 0xF_FFFF);
    INTS = 0x98 => LIVE;
}

const ADDRESS: Field = field(6, 0);
const CONTROLLER_EN: u32 = 1 << 0;
const HOST_NDEVICE: u32 = 1 << 1;
const FRAME_COUNT: Field = field(10, 0);
const PULLUP_EN: u32 = 1 << 16;
const VBUS_DETECT: u32 = 1 << 2;
const VBUS_DETECT_OVERRIDE_EN: u32 = 1 << 3;
const DP_PULLUP_EN: u32 = 1 << 1;
const DP_PULLUP_EN_OVERRIDE_EN: u32 = 1 << 2;
const RX_DD_AND_DP: u32 = 0b11 << 16;

const VBUS_DETECTED: u32 = 1 << 0;
const LINE_STATE_J: u32 = 1 << 2;
const CONNECTED: u32 = 1 << 16;
const SETUP_REC: u32 = 1 << 17;
const TRANS_COMPLETE: u32 = 1 << 18;
const BUS_RESET: u32 = 1 << 19;
const ACK_REC: u32 = 1 << 30;

const INT_TRANS_COMPLETE: u32 = 1 << 3;
const INT_BUFF_STATUS: u32 = 1 << 4;
const INT_VBUS_DETECT: u32 = 1 << 11;
const INT_BUS_RESET: u32 = 1 << 12;
const INT_DEV_CONN_DIS: u32 = 1 << 13;
const INT_SETUP_REQ: u32 = 1 << 16;
const INT_DEV_SOF: u32 = 1 << 17;
const INT_ABORT_DONE: u32 = 1 << 18;
const INT_EP_STALL_NAK: u32 = 1 << 19;

const FRAME: Picos = MILLISECOND;

#[derive(Clone, Hash)]
pub(crate) struct Usb {
    registers: Stored,
    buffers: Buffers,
    cable: Cable,
    vbus: bool,
    /// The sticky bits of `SIE_STATUS`. `CONNECTED` and `VBUS_DETECTED` stand for changes of those.
    status: u32,
    abort_done: u32,
    frame_started: bool,
    next_frame: Picos,
    next_turn: Picos,
    give_up: Picos,
}

impl Usb {
    pub fn new() -> Self {
        Self {
            registers: Registers::new(&LAYOUT),
            buffers: Buffers::new(),
            cable: Cable::Unwatched,
            vbus: false,
            status: 0,
            abort_done: 0,
            frame_started: false,
            next_frame: NEVER,
            next_turn: NEVER,
            give_up: NEVER,
        }
    }

    pub fn ram(&self) -> &[u8] {
        &self.buffers.ram[..]
    }

    pub fn write_ram(&mut self, offset: usize, bytes: &[u8], world: &World) {
        self.buffers.store(offset, bytes);
        self.call_host(world);
    }

    fn plan_frame(&mut self, now: Picos) {
        let wanted =
            self.registers.has(INTE, INT_DEV_SOF) && matches!(self.cable, Cable::Talking(_));
        self.next_frame = if wanted {
            self.next_frame.min((now / FRAME + 1) * FRAME)
        } else {
            NEVER
        };
    }

    fn raw_interrupts(&self) -> u32 {
        when(self.buffers.done != 0, INT_BUFF_STATUS)
            | when(self.status & TRANS_COMPLETE != 0, INT_TRANS_COMPLETE)
            | when(self.status & VBUS_DETECTED != 0, INT_VBUS_DETECT)
            | when(self.status & BUS_RESET != 0, INT_BUS_RESET)
            | when(self.status & SETUP_REC != 0, INT_SETUP_REQ)
            | when(self.status & CONNECTED != 0, INT_DEV_CONN_DIS)
            | when(self.frame_started, INT_DEV_SOF)
            | when(self.abort_done != 0, INT_ABORT_DONE)
    }

    fn interrupt_status(&self) -> u32 {
        self.raw_interrupts() & self.registers[INTE] | self.registers[INTF]
    }
}

impl Block for Usb {
    fn registers(&self) -> &Registers {
        &self.registers
    }

    fn peek(&self, offset: u32, world: &World) -> u32 {
        let talking = matches!(self.cable, Cable::Talking(_));
        match offset {
            SOF_RD => when(talking, FRAME_COUNT.of((world.time() / FRAME) as u32)),
            SIE_STATUS => {
                self.status & !(CONNECTED | VBUS_DETECTED)
                    | when(self.vbus, VBUS_DETECTED)
                    | when(self.is_line_idle(), LINE_STATE_J)
                    | when(self.is_connected(), CONNECTED)
            }
            USBPHY_DIRECT => self.registers[offset] | when(self.is_line_idle(), RX_DD_AND_DP),
            BUFF_STATUS => self.buffers.done,
            BUFF_CPU_SHOULD_HANDLE => self.buffers.second_done,
            EP_ABORT_DONE => self.abort_done,
            EP_STALL_ARM => self.buffers.stall_armed,
            INTR => self.raw_interrupts(),
            INTS => self.interrupt_status(),
            _ => self.registers[offset],
        }
    }

    fn reading(&self, offset: u32) -> Reading {
        if offset == SOF_RD {
            Reading::Acting
        } else {
            Reading::Steady
        }
    }

    fn after_read(&mut self, _: u32, _: &mut Context) {
        self.frame_started = false;
    }

    fn write(&mut self, offset: u32, write: Write, context: &mut Context) {
        self.registers.store(offset, write);
        match offset {
            MAIN_CTRL => {
                context.unmodelled(self.registers.has(MAIN_CTRL, HOST_NDEVICE), "USB host mode")
            }
            SIE_CTRL => self.buffers.ep0_control = self.registers[SIE_CTRL],
            SIE_STATUS => self.status &= !write.bits,
            BUFF_STATUS => self.buffers.done &= !write.bits,
            EP_ABORT => {
                self.buffers.aborted = self.registers[EP_ABORT];
                self.abort_done |= self.buffers.aborted;
            }
            EP_ABORT_DONE => self.abort_done &= !write.bits,
            EP_STALL_ARM => self.buffers.stall_armed = write.over(self.buffers.stall_armed) & 0b11,
            INTE => context.unmodelled(
                self.registers.has(INTE, INT_EP_STALL_NAK),
                "the USB interrupt on NAK or STALL",
            ),
            _ => {}
        }
        self.adapt(context);
    }

    fn interrupts(&self) -> u32 {
        (self.interrupt_status() != 0).into()
    }

    fn deadline(&self, world: &World) -> u64 {
        world.cycle_at(self.next_turn.min(self.next_frame).min(self.give_up))
    }

    fn expire(&mut self, context: &mut Context) {
        let now = context.world.time();
        if self.next_frame <= now {
            (self.frame_started, self.next_frame) = (true, NEVER);
        }
        if self.next_turn <= now {
            self.next_turn = NEVER;
            self.take_turn(now, context);
        }
        if self.give_up <= now {
            (self.cable, self.give_up) = (Cable::GivenUp, NEVER);
            context.warn("the USB host gave up: the device did not finish enumeration");
        }
        self.plan_frame(now);
    }

    fn adapt(&mut self, context: &mut Context) {
        self.follow_settings(context);
        self.call_host(context.world);
        self.plan_frame(context.world.time());
    }
}
