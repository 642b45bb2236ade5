//! The USB controller in device mode (4.1), with a host always at the other end of the cable.
//!
//! Packets move whole. The host does not poll: after a NAK it waits for the firmware's next write.

mod buffers;
mod host;

use super::{Block, Reading};
use crate::registers::{Field, Registers, Write, field, registers, when};
use crate::time::{MICROSECOND, MILLISECOND, NEVER, Picos, SECOND};
use crate::world::{Context, UsbSerial, World};
use buffers::Buffers;
pub(crate) use buffers::SIZE as RAM_SIZE;
use host::{Host, Turn};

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

const VBUS_DETECTED: u32 = 1 << 0;
const LINE_STATE_J: u32 = 1 << 2;
const CONNECTED: u32 = 1 << 16;
const SETUP_REC: u32 = 1 << 17;
const BUS_RESET: u32 = 1 << 19;

const INT_BUFF_STATUS: u32 = 1 << 4;
const INT_BUS_RESET: u32 = 1 << 12;
const INT_DEV_CONN_DIS: u32 = 1 << 13;
const INT_SETUP_REQ: u32 = 1 << 16;
const INT_DEV_SOF: u32 = 1 << 17;
const INT_ABORT_DONE: u32 = 1 << 18;
const INT_EP_STALL_NAK: u32 = 1 << 19;

const CLOCK_RANGE: std::ops::RangeInclusive<u32> = 47_880_000..=48_120_000;
const FRAME: Picos = MILLISECOND;
const ATTACH_TIME: Picos = 10 * MILLISECOND;
const RESET_TIME: Picos = 10 * MILLISECOND;
const PACKET_TIME: Picos = 60 * MICROSECOND;
const STAGE_TIME: Picos = 250 * MICROSECOND;
/// How long the host waits for a device that has stopped answering during enumeration.
const PATIENCE: Picos = 5 * SECOND;

#[derive(Clone, Hash)]
enum Cable {
    Detached,
    /// The host has seen the pull-up, and will reset the bus.
    Attached,
    Talking(Host),
    GivenUp,
}

#[derive(Clone, Hash)]
pub(crate) struct Usb {
    registers: Registers,
    buffers: Buffers,
    cable: Cable,
    /// The sticky bits of `SIE_STATUS`, where `CONNECTED` stands for a change of that bit.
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
            cable: Cable::Detached,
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

    pub fn serial(&self) -> UsbSerial {
        match &self.cable {
            Cable::Attached => UsbSerial::Awaited,
            Cable::Talking(host) if host.is_enumerating() => UsbSerial::Awaited,
            Cable::Talking(host) if host.has_serial_port() => UsbSerial::Open,
            _ => UsbSerial::Absent,
        }
    }

    fn call_host(&mut self, world: &World) {
        if self.next_turn == NEVER && matches!(self.cable, Cable::Talking(_)) {
            self.next_turn = world.time() + PACKET_TIME;
        }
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

    fn take_turn(&mut self, now: Picos, context: &mut Context) {
        // Waiting for the firmware to take note spares the host the retries of a real one.
        let heard = self.status & (SETUP_REC | BUS_RESET) == 0;
        let pause = match &mut self.cable {
            Cable::Attached => {
                self.cable = Cable::Talking(Host::new());
                self.status |= BUS_RESET | CONNECTED;
                RESET_TIME
            }
            Cable::Talking(host)
                if heard && host.address() == ADDRESS.of(self.registers[ADDR_ENDP]) =>
            {
                match host.take_turn(&mut self.buffers, context) {
                    Turn::Setup => {
                        self.status |= SETUP_REC;
                        STAGE_TIME
                    }
                    Turn::Packet if host.is_enumerating() => STAGE_TIME,
                    Turn::Packet => PACKET_TIME,
                    Turn::Transfer => 2 * FRAME,
                    Turn::Nothing => return,
                    Turn::Refused => return self.give_up = now,
                }
            }
            _ => return,
        };
        self.next_turn = now + pause;
        self.give_up = if self.serial() == UsbSerial::Awaited {
            now + PATIENCE
        } else {
            NEVER
        };
    }

    fn raw_interrupts(&self) -> u32 {
        when(self.buffers.done != 0, INT_BUFF_STATUS)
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
                let attached = !matches!(self.cable, Cable::Detached);
                self.status & !CONNECTED
                    | when(attached, VBUS_DETECTED | LINE_STATE_J)
                    | when(talking, CONNECTED)
            }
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
        let device = self.registers[MAIN_CTRL] & (CONTROLLER_EN | HOST_NDEVICE) == CONTROLLER_EN;
        let pulled_up = device && self.registers.has(SIE_CTRL, PULLUP_EN);
        let clocked = CLOCK_RANGE.contains(&context.world.rates.usb);
        if pulled_up && !clocked {
            context.warn("USB cannot work: clk_usb is not 48 MHz");
        }
        if !(pulled_up && clocked) {
            (self.cable, self.next_turn, self.give_up) = (Cable::Detached, NEVER, NEVER);
        } else if matches!(self.cable, Cable::Detached) {
            (self.cable, self.next_turn) = (Cable::Attached, context.world.time() + ATTACH_TIME);
        }
        self.call_host(context.world);
        self.plan_frame(context.world.time());
    }
}
