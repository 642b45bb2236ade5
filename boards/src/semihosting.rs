//! Arm semihosting: console output, clocks and exit. A guest gets no access to the host's files.

use rp2040::{Machine, Register};

const SYS_OPEN: u32 = 0x01;
const SYS_CLOSE: u32 = 0x02;
const SYS_WRITEC: u32 = 0x03;
const SYS_WRITE0: u32 = 0x04;
const SYS_WRITE: u32 = 0x05;
const SYS_READ: u32 = 0x06;
const SYS_ISERROR: u32 = 0x08;
const SYS_ISTTY: u32 = 0x09;
const SYS_SEEK: u32 = 0x0a;
const SYS_FLEN: u32 = 0x0c;
const SYS_CLOCK: u32 = 0x10;
const SYS_TIME: u32 = 0x11;
const SYS_ERRNO: u32 = 0x13;
const SYS_HEAPINFO: u32 = 0x16;
const SYS_EXIT: u32 = 0x18;
const SYS_EXIT_EXTENDED: u32 = 0x20;
const SYS_ELAPSED: u32 = 0x30;
const SYS_TICKFREQ: u32 = 0x31;

const APPLICATION_EXIT: u32 = 0x2_0026;
const FAILED: u32 = u32::MAX;
const EACCES: u32 = 13;
const STDIN: u32 = 1;
const STDOUT: u32 = 2;
const STDERR: u32 = 3;
const FEATURES: u32 = 4;
/// The magic, then the bits for `SYS_EXIT_EXTENDED` and for separate stdout and stderr.
const FEATURE_BYTES: &[u8] = b"SHFB\x03";
const MAX_TRANSFER: u32 = 1 << 20;

/// The operand of the `BKPT` that makes a call.
pub(crate) const BKPT: u8 = 0xab;

/// What a call asks of the host.
pub(crate) enum Request {
    Nothing,
    Print(Vec<u8>),
    PrintError(Vec<u8>),
    Exit(u8),
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Semihosting {
    features_read: usize,
}

impl Semihosting {
    /// Carries out the call that `core` is stopped at, and moves past it unless it is an exit.
    pub fn call(&mut self, machine: &mut Machine, core: usize) -> Request {
        let [operation, block] = [0, 1].map(|n| machine.register(core, Register::R(n)));
        let [first, second, third] =
            [0, 4, 8].map(|offset| machine.peek_u32(block.wrapping_add(offset)).unwrap_or(0));
        let mut request = Request::Nothing;
        let result = match operation {
            SYS_EXIT => return Request::Exit((block != APPLICATION_EXIT).into()),
            SYS_EXIT_EXTENDED if first != APPLICATION_EXIT => return Request::Exit(1),
            SYS_EXIT_EXTENDED => return Request::Exit(u8::try_from(second).unwrap_or(u8::MAX)),
            SYS_OPEN => self.open(&read(machine, first, third), second),
            SYS_WRITEC => {
                request = Request::Print(read(machine, block, 1));
                0
            }
            SYS_WRITE0 => {
                let bytes =
                    (0..MAX_TRANSFER).map_while(|i| read(machine, block.wrapping_add(i), 1).pop());
                request = Request::Print(bytes.take_while(|&byte| byte != 0).collect());
                0
            }
            SYS_WRITE if matches!(first, STDOUT | STDERR) => {
                let bytes = read(machine, second, third);
                let unwritten = third - bytes.len() as u32;
                request = if first == STDOUT {
                    Request::Print(bytes)
                } else {
                    Request::PrintError(bytes)
                };
                unwritten
            }
            SYS_READ if first == FEATURES => {
                let rest = FEATURE_BYTES.get(self.features_read..).unwrap_or_default();
                let bytes = &rest[..rest.len().min(third as usize)];
                self.features_read += bytes.len();
                machine
                    .poke(second, bytes)
                    .map_or(third, |()| third - bytes.len() as u32)
            }
            SYS_WRITE | SYS_READ => third,
            SYS_SEEK if first == FEATURES => {
                self.features_read = second as usize;
                0
            }
            SYS_FLEN if first == FEATURES => FEATURE_BYTES.len() as u32,
            SYS_CLOSE | SYS_FLEN => 0,
            SYS_ISTTY => (first != FEATURES).into(),
            SYS_ISERROR => first >> 31,
            SYS_ERRNO => EACCES,
            SYS_CLOCK => (machine.time().as_millis() / 10) as u32,
            SYS_TIME => machine.time().as_secs() as u32,
            SYS_TICKFREQ => 1_000_000,
            SYS_ELAPSED => {
                let ticks = machine.time().as_micros() as u64;
                machine
                    .poke(block, &ticks.to_le_bytes())
                    .map_or(FAILED, |()| 0)
            }
            SYS_HEAPINFO => {
                // Zeros leave the heap to the linker script. But newlib takes the stack's base as it is.
                let stack = machine.register(core, Register::SP) & !7;
                let info = [0, 0, stack, 0].map(u32::to_le_bytes);
                machine
                    .poke(first, info.as_flattened())
                    .map_or(FAILED, |()| 0)
            }
            _ => FAILED,
        };
        machine.set_register(core, Register::R(0), result);
        let pc = machine.register(core, Register::PC);
        machine.set_register(core, Register::PC, pc.wrapping_add(2));
        request
    }

    fn open(&mut self, name: &[u8], mode: u32) -> u32 {
        match (name, mode) {
            (b":tt", 0..4) => STDIN,
            (b":tt", 4..8) => STDOUT,
            (b":tt", _) => STDERR,
            (b":semihosting-features", 0..2) => {
                self.features_read = 0;
                FEATURES
            }
            _ => FAILED,
        }
    }
}

fn read(machine: &Machine, address: u32, length: u32) -> Vec<u8> {
    let mut bytes = vec![0; length.min(MAX_TRANSFER) as usize];
    machine
        .peek(address, &mut bytes)
        .map_or(Vec::new(), |()| bytes)
}
