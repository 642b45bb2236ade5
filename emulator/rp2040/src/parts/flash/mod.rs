//! A W25Q-class NOR flash chip, at the level of SPI commands (W25Q16JV datasheet, section 8).

mod array;
mod datasheet;
mod lasting;

use super::Surroundings;
use super::storage::{Busy, Cells, Medium, announce};
use crate::registers::when;
use crate::time::Picos;
use crate::{FLASH_SECTOR, FlashOperation, FlashOperationKind};
use array::{Array, PAGE};
pub(crate) use datasheet::READ;
use datasheet::*;

/// What is read while the chip sends nothing.
const SILENCE: u8 = 0xFF;

/// The bytes received since chip select fell.
#[derive(Clone, Default, Hash)]
struct Transfer {
    command: u8,
    /// The command that came first, if the chip was too busy to obey it.
    ignored: Option<u8>,
    /// It ended within a byte, which voids a write.
    ragged: bool,
    count: u32,
    address: u32,
    data: Vec<u8>,
}

#[derive(Clone, Hash)]
struct Work {
    busy: Busy,
    /// `None` for a write of the status registers.
    operation: Option<FlashOperation>,
    data: Vec<u8>,
}

#[derive(Clone, Hash)]
pub(crate) struct FlashChip {
    index: usize,
    size: u32,
    unique_id: u64,
    status: [u8; 3],
    saved_status: [u8; 3],
    write_enabled: bool,
    previous_command: u8,
    /// The read command that the next transfer repeats without sending it.
    continuous: Option<u8>,
    powered_down: bool,
    transfer: Transfer,
    work: Option<Work>,
    array: Array,
}

impl FlashChip {
    pub fn new(index: usize, size: u32, unique_id: u64) -> Self {
        Self {
            index,
            size,
            unique_id,
            status: FACTORY_STATUS,
            saved_status: FACTORY_STATUS,
            write_enabled: false,
            previous_command: NOTHING,
            continuous: None,
            powered_down: false,
            transfer: Transfer::default(),
            work: None,
            array: Array::new(size),
        }
    }

    /// Why a read would fail that starts with `command`, or with none in continuous mode.
    pub fn refuses_read(&self, command: Option<u8>) -> Option<&'static str> {
        if let Some(work) = &self.work {
            return Some(match work.operation.map(|operation| operation.kind) {
                Some(FlashOperationKind::Program) => "flash is being programmed",
                Some(FlashOperationKind::Erase) => "flash is being erased",
                None => "flash is writing its status registers",
            });
        }
        match (command, self.continuous) {
            _ if self.powered_down => Some("flash is powered down"),
            (None, None) => Some("XIP sends no command, but flash is not in continuous read mode"),
            (Some(_), Some(_)) => Some("XIP sends a command, but flash is in continuous read mode"),
            (Some(command), _) if read_header(command).is_none() => {
                Some("XIP_CMD is not a read command")
            }
            (Some(READ_QUAD_IO | READ_QUAD_OUTPUT), _) if self.status[1] & QE == 0 => {
                Some("XIP uses quad reads, but the flash chip's QE bit is clear")
            }
            _ => None,
        }
    }

    /// The byte that the chip sends while it receives the next one.
    #[inline]
    pub fn output(&self, cells: &impl Cells) -> u8 {
        match self.transfer.count {
            0 => SILENCE,
            _ => self.answer(cells),
        }
    }

    fn answer(&self, cells: &impl Cells) -> u8 {
        let Transfer {
            command,
            count,
            address,
            ..
        } = self.transfer;
        let after = |header: u32| count.checked_sub(header);
        let capacity = self.size.ilog2() as u8;
        let byte = match command {
            READ_STATUS_1 => {
                let busy = if self.work.is_some() { BUSY } else { 0 };
                Some(self.status[0] | busy | if self.write_enabled { WEL } else { 0 })
            }
            READ_STATUS_2 => Some(self.status[1]),
            READ_STATUS_3 => Some(self.status[2]),
            READ_JEDEC_ID => [WINBOND, MEMORY_TYPE, capacity]
                .get(count as usize - 1)
                .copied(),
            READ_DEVICE_ID => {
                after(HEADER).map(|n| [WINBOND, capacity - 1][(n ^ address) as usize % 2])
            }
            RELEASE_POWER_DOWN => after(HEADER).map(|_| capacity - 1),
            READ_UNIQUE_ID => {
                after(HEADER + 1).map(|n| self.unique_id.to_be_bytes()[n as usize % 8])
            }
            _ => read_header(command)
                .and_then(after)
                .map(|n| cells.byte(address.wrapping_add(n) % self.size)),
        };
        byte.unwrap_or(SILENCE)
    }

    /// Receives a byte while selected. `wide` is for one sent on two or four lines.
    pub fn input(&mut self, byte: u8, wide: bool) {
        if self.transfer.count == 0 {
            self.transfer.count = 1;
            match self.continuous.take() {
                Some(command) if wide => self.transfer.command = command,
                Some(_) => return self.transfer.command = NOTHING,
                None if self.accepts(byte) => return self.transfer.command = byte,
                None => {
                    self.transfer.ignored =
                        Some(byte).filter(|_| self.work.is_some() && ![0, NOTHING].contains(&byte));
                    return self.transfer.command = NOTHING;
                }
            }
        }
        let transfer = &mut self.transfer;
        match (transfer.command, transfer.count) {
            (WRITE_STATUS_1 | WRITE_STATUS_2 | WRITE_STATUS_3, ..HEADER) => {
                transfer.data.push(byte)
            }
            (_, ..HEADER) => transfer.address = transfer.address << 8 | u32::from(byte),
            (READ_DUAL_IO | READ_QUAD_IO, HEADER) if byte & MODE_MASK == MODE_CONTINUE => {
                self.continuous = Some(transfer.command);
            }
            // The page buffer wraps, so that of more than a page only the last bytes count.
            (PAGE_PROGRAM | QUAD_PAGE_PROGRAM, count) => {
                match transfer.data.get_mut(((count - HEADER) % PAGE) as usize) {
                    Some(earlier) => *earlier = byte,
                    None => transfer.data.push(byte),
                }
            }
            _ => {}
        }
        transfer.count = transfer.count.saturating_add(1);
    }

    fn accepts(&self, command: u8) -> bool {
        if self.powered_down {
            return command == RELEASE_POWER_DOWN;
        }
        self.work.is_none() || matches!(command, READ_STATUS_1 | READ_STATUS_2 | READ_STATUS_3)
    }

    /// Chip select is about to rise with only part of a byte received.
    pub fn break_off(&mut self) {
        self.transfer.ragged = self.transfer.count > 0;
    }

    /// Whether no command is under way.
    #[inline]
    pub fn is_deselected(&self) -> bool {
        self.transfer.count == 0
    }

    /// Whether the end of the command under way would neither start work nor bear on reading.
    #[inline]
    pub fn is_passive(&self) -> bool {
        let command = self.transfer.command;
        self.is_deselected()
            || matches!(
                command,
                NOTHING | WRITE_ENABLE | READ_STATUS_1 | READ_STATUS_2
            ) && self.transfer.ignored.is_none()
    }

    /// Chip select rises, which is when a command takes effect.
    pub fn deselect(&mut self, around: &mut Surroundings) {
        if self.is_deselected() {
            return;
        }
        let mut transfer = std::mem::take(&mut self.transfer);
        let previous = std::mem::replace(&mut self.previous_command, transfer.command);
        if let Some(command) = transfer.ignored {
            around.warn(&format!(
                "flash ignored command {command:#04x}: it was busy"
            ));
        }
        match (transfer.command, when(!transfer.ragged, transfer.count)) {
            (WRITE_ENABLE, _) => self.write_enabled = true,
            (WRITE_DISABLE, _) => self.write_enabled = false,
            (POWER_DOWN, _) => self.powered_down = true,
            (RELEASE_POWER_DOWN, _) => self.powered_down = false,
            (RESET, _) if previous == ENABLE_RESET => self.forget(),
            (WRITE_STATUS_1, 2..=3) => self.write_status(0, &transfer.data, previous, around),
            (WRITE_STATUS_2, 2) => self.write_status(1, &transfer.data, previous, around),
            (WRITE_STATUS_3, 2) => self.write_status(2, &transfer.data, previous, around),
            (PAGE_PROGRAM | QUAD_PAGE_PROGRAM, count) if count > HEADER => {
                self.program(transfer.address, std::mem::take(&mut transfer.data), around)
            }
            (SECTOR_ERASE, HEADER) => {
                self.erase(transfer.address, FLASH_SECTOR, SECTOR_TIME, around)
            }
            (BLOCK_ERASE_32K, HEADER) => {
                self.erase(transfer.address, 32 << 10, BLOCK_32K_TIME, around)
            }
            (BLOCK_ERASE_64K, HEADER) => {
                self.erase(transfer.address, 64 << 10, BLOCK_64K_TIME, around)
            }
            (CHIP_ERASE | CHIP_ERASE_ALTERNATE, 1) => {
                let time = CHIP_TIME_PER_MIB / 16 * Picos::from(self.size >> 16);
                self.erase(0, self.size, time, around);
            }
            (
                command @ (WRITE_STATUS_1 | WRITE_STATUS_2 | WRITE_STATUS_3 | PAGE_PROGRAM
                | QUAD_PAGE_PROGRAM | SECTOR_ERASE | BLOCK_ERASE_32K | BLOCK_ERASE_64K
                | CHIP_ERASE | CHIP_ERASE_ALTERNATE),
                _,
            ) => around.warn(&format!(
                "flash ignored command {command:#04x}: its frame had the wrong length"
            )),
            (
                0
                | NOTHING
                | RESET
                | ENABLE_RESET
                | VOLATILE_WRITE_ENABLE
                | READ_STATUS_1
                | READ_STATUS_2
                | READ_STATUS_3
                | READ_JEDEC_ID
                | READ_DEVICE_ID
                | READ_UNIQUE_ID,
                _,
            ) => {}
            (command, _) if read_header(command).is_some() => {}
            (command, _) => around.warn(&format!("flash command {command:#04x} is not modelled")),
        }
        self.reuse(transfer.data);
    }

    /// Keeps a buffer's room for the next transfer, since a Forth programs flash cell by cell.
    fn reuse(&mut self, mut buffer: Vec<u8>) {
        if self.transfer.data.capacity() == 0 {
            buffer.clear();
            self.transfer.data = buffer;
        }
    }

    fn write_status(
        &mut self,
        first: usize,
        bytes: &[u8],
        previous: u8,
        around: &mut Surroundings,
    ) {
        let volatile = previous == VOLATILE_WRITE_ENABLE;
        if !volatile && !self.begin(None, Vec::new(), STATUS_TIME, around) {
            return;
        }
        for (index, byte) in (first..).zip(bytes) {
            self.status[index] = byte & WRITABLE_STATUS[index];
        }
        if !volatile {
            self.saved_status = self.status;
        }
        if self.status[0] & BLOCK_PROTECT != 0 {
            around.warn("flash block protection is not modelled");
        }
    }

    fn program(&mut self, address: u32, data: Vec<u8>, around: &mut Surroundings) {
        let length = data.len() as u32;
        let time = FIRST_BYTE_TIME
            + (PAGE_TIME - FIRST_BYTE_TIME) * Picos::from(length - 1) / Picos::from(PAGE - 1);
        let change = (FlashOperationKind::Program, address % self.size, length);
        self.begin(Some(change), data, time, around);
    }

    fn erase(&mut self, address: u32, length: u32, time: Picos, around: &mut Surroundings) {
        let offset = address % self.size / length * length;
        if self.begin(
            Some((FlashOperationKind::Erase, offset, length)),
            Vec::new(),
            time,
            around,
        ) {
            self.array.count_erase(offset, length);
        }
    }

    fn begin(
        &mut self,
        change: Option<(FlashOperationKind, u32, u32)>,
        data: Vec<u8>,
        time: Picos,
        around: &mut Surroundings,
    ) -> bool {
        if !self.write_enabled {
            around.warn("flash ignored a write that no write-enable command preceded");
            return false;
        }
        let busy = Busy::from_now(time, around);
        let operation = change.map(|(kind, offset, length)| FlashOperation {
            medium: Medium::Flash,
            chip: self.index,
            kind,
            offset,
            length,
            duration: busy.duration(),
        });
        self.work = Some(Work {
            busy,
            operation,
            data,
        });
        if let Some(operation) = operation {
            announce(operation, around);
        }
        true
    }

    fn forget(&mut self) {
        self.status = self.saved_status;
        self.write_enabled = false;
        self.previous_command = NOTHING;
        self.continuous = None;
        self.powered_down = false;
        self.transfer = Transfer::default();
    }
}
