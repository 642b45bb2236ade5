//! A USB serial port that echoes in capitals.

use rp2040_hal::usb::UsbBus;
use usb_device::bus::UsbBusAllocator;
use usb_device::device::{UsbDeviceBuilder, UsbVidPid};
use usbd_serial::{SerialPort, USB_CLASS_CDC};

use crate::Board;

/// The pid.codes identifier that is set aside for tests.
const TEST_ID: UsbVidPid = UsbVidPid(0x1209, 0x0001);

pub fn usb(
    Board {
        mut chip, clocks, ..
    }: Board,
) {
    let bus = UsbBusAllocator::new(UsbBus::new(
        chip.USBCTRL_REGS,
        chip.USBCTRL_DPRAM,
        clocks.usb_clock,
        true,
        &mut chip.RESETS,
    ));
    let mut serial = SerialPort::new(&bus);
    let mut device = UsbDeviceBuilder::new(&bus, TEST_ID)
        .device_class(USB_CLASS_CDC)
        .build();
    let (mut bytes, mut unsent) = ([0; 64], 0..0);
    loop {
        device.poll(&mut [&mut serial]);
        if unsent.is_empty() {
            unsent = 0..serial.read(&mut bytes).unwrap_or(0);
            bytes.make_ascii_uppercase();
        } else if serial.dtr() {
            unsent.start += serial.write(&bytes[unsent.clone()]).unwrap_or(0);
        }
    }
}
