//! Executable memory, and the calls into and out of it. All of the crate's `unsafe` is here.
#![allow(unsafe_code)]

use std::any::Any;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};

use region::{Allocation, Protection};

use super::x64::{Callback, Exit, Runtime, arena_bias};
use crate::{Bus, Cpu, Size};

/// Traces start on a boundary that suits the host's instruction fetch.
const ALIGNMENT: usize = 32;

/// The host would not map or protect memory.
pub(super) struct Refused;

/// Code that seldom runs lies apart from the rest, which then takes fewer of the host's pages and
/// cache lines.
#[derive(Clone, Copy)]
pub(super) enum Section {
    Common,
    Rare,
}

/// Memory that code is appended to. No page is ever both writable and executable.
pub(super) struct CodeBuffer {
    mapping: Allocation,
    /// What is left of each section, as offsets.
    unused: [Range<usize>; 2],
}

// SAFETY: the mapping is private to this value, and is not tied to the thread that made it.
unsafe impl Send for CodeBuffer {}

impl CodeBuffer {
    pub(super) fn new(bytes: usize) -> Result<Self, Refused> {
        let border = bytes / 8 * 3;
        Ok(Self {
            mapping: region::alloc(bytes, Protection::READ_WRITE).map_err(|_| Refused)?,
            unused: [0..border, border..bytes],
        })
    }

    /// The address that the next code in a section will have.
    pub(super) fn end(&self, section: Section) -> usize {
        self.mapping.as_ptr::<u8>().expose_provenance() + self.unused[section as usize].start
    }

    /// The bytes that are left in the fuller section.
    pub(super) fn free(&self) -> usize {
        self.unused[0].len().min(self.unused[1].len())
    }

    /// Returns the code's address. After an error, no code in the buffer may be run.
    pub(super) fn append(&mut self, section: Section, code: &[u8]) -> Result<usize, Refused> {
        let (address, length) = (self.end(section), code.len().next_multiple_of(ALIGNMENT));
        let unused = &mut self.unused[section as usize];
        assert!(length <= unused.len(), "the cache keeps room for any trace");
        if length != 0 {
            // SAFETY: the range lies within the mapping, to which no reference exists. None of its
            // code is running, since only the dispatcher translates.
            unsafe {
                let start = self.mapping.as_mut_ptr::<u8>().add(unused.start);
                region::protect(start, length, Protection::READ_WRITE).map_err(|_| Refused)?;
                start.copy_from_nonoverlapping(code.as_ptr(), code.len());
                region::protect(start, length, Protection::READ_EXECUTE).map_err(|_| Refused)?;
            }
        }
        unused.start += length;
        Ok(address)
    }
}

/// What native code carries, unopened, from [`Entry::run`] to each [`Callback`].
pub(super) struct Caller<'a> {
    bus: &'a mut dyn Bus,
    /// A panic cannot unwind through native code, so it waits here.
    panic: Option<Box<dyn Any + Send>>,
}

type Enter = unsafe extern "sysv64" fn(*mut Cpu, *mut Caller, *mut u8, usize) -> u64;

/// A translation that has just been looked up.
pub(super) struct Entry {
    enter: usize,
    code: usize,
}

impl Entry {
    pub(super) fn new(runtime: &Runtime, code: usize) -> Self {
        Self {
            enter: runtime.enter,
            code,
        }
    }

    /// Runs native code, and returns why it ended and the address that goes with that.
    #[inline]
    pub(super) fn run(self, cpu: &mut Cpu, bus: &mut dyn Bus) -> (Exit, u32) {
        let mut caller = Caller { bus, panic: None };
        let bias = arena_bias(&cpu.memory) as isize;
        let arena = cpu.memory.arena.as_mut_ptr().wrapping_offset(bias);
        // SAFETY: both addresses are of code in this processor's buffer, which is unmapped only
        // while translating. `enter` has this signature. The code touches fields of `cpu`, the
        // cache's tables, and the arena at offsets that it has checked against the fixed layout.
        let result = unsafe {
            let enter = std::mem::transmute::<*const u8, Enter>(std::ptr::with_exposed_provenance(
                self.enter,
            ));
            enter(cpu, &mut caller, arena, self.code)
        };
        cpu.collect_native_calls();
        if let Some(payload) = caller.panic {
            panic::resume_unwind(payload);
        }
        (Exit::ALL[(result >> 32) as usize], result as u32)
    }
}

/// Native code calls these with the pointers that it was given. It holds no reference meanwhile,
/// and has written all guest registers back.
pub(super) fn address_of(callback: Callback) -> usize {
    let function: extern "sysv64" fn(&mut Cpu, &mut Caller, u64) -> u32 = match callback {
        Callback::Interpret => interpret,
        Callback::LoadWord => transfer_word::<false>,
        Callback::StoreWord => transfer_word::<true>,
        Callback::LoadRegister(Size::Byte) => load_register::<1>,
        Callback::LoadRegister(Size::Half) => load_register::<2>,
        Callback::LoadRegister(Size::Word) => load_register::<4>,
        Callback::StoreRegister(Size::Byte) => return store_register::<1> as *const () as usize,
        Callback::StoreRegister(Size::Half) => return store_register::<2> as *const () as usize,
        Callback::StoreRegister(Size::Word) => return store_register::<4> as *const () as usize,
        Callback::LoadLine => load_line,
    };
    function as usize
}

const fn size_of_bytes(bytes: u32) -> Size {
    match bytes {
        1 => Size::Byte,
        2 => Size::Half,
        _ => Size::Word,
    }
}

impl Caller<'_> {
    /// Returns what `action` does, or 0 after a panic.
    #[inline(always)]
    fn serve(&mut self, cpu: &mut Cpu, action: impl FnOnce(&mut Cpu, &mut dyn Bus) -> u32) -> u32 {
        self.guard(cpu, |cpu, bus| {
            cpu.collect_native_calls();
            action(cpu, bus)
        })
    }

    /// The same, for code that traces no calls.
    #[inline(always)]
    fn guard<T: Default>(
        &mut self,
        cpu: &mut Cpu,
        action: impl FnOnce(&mut Cpu, &mut dyn Bus) -> T,
    ) -> T {
        let result = panic::catch_unwind(AssertUnwindSafe(|| action(cpu, self.bus)));
        result.unwrap_or_else(|payload| {
            self.panic = Some(payload);
            cpu.clock.end_slice();
            T::default()
        })
    }
}

extern "sysv64" fn interpret(cpu: &mut Cpu, caller: &mut Caller, encoding: u64) -> u32 {
    caller.serve(cpu, |cpu, bus| {
        cpu.interpret_fetched(bus, encoding as u16);
        0
    })
}

extern "sysv64" fn transfer_word<const STORE: bool>(
    cpu: &mut Cpu,
    caller: &mut Caller,
    operands: u64,
) -> u32 {
    let (address, value) = (operands as u32, (operands >> 32) as u32);
    caller.serve(cpu, |cpu, bus| {
        cpu.transfer_word::<STORE>(bus, address, value)
    })
}

extern "sysv64" fn load_register<const BYTES: u32>(
    cpu: &mut Cpu,
    caller: &mut Caller,
    address: u64,
) -> u32 {
    caller.guard(cpu, |cpu, bus| {
        cpu.read_bus(bus, address as u32, size_of_bytes(BYTES))
    })
}

extern "sysv64" fn store_register<const BYTES: u32>(
    cpu: &mut Cpu,
    caller: &mut Caller,
    operands: u64,
) {
    let (address, value) = (operands as u32, (operands >> 32) as u32);
    caller.guard(cpu, |cpu, bus| {
        cpu.write_bus(bus, address, size_of_bytes(BYTES), value)
    })
}

extern "sysv64" fn load_line(cpu: &mut Cpu, caller: &mut Caller, line: u64) -> u32 {
    caller.serve(cpu, |cpu, bus| {
        // The rest of the trace is paid for, and must still end within the slice.
        let most_wait = cpu.clock.left() as u32 - 1;
        cpu.held.clear();
        let wait = bus.load_flash_line(cpu, line as u32, most_wait);
        wait.inspect(|&wait| cpu.stall(wait)).is_some().into()
    })
}
