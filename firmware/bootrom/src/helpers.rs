//! Bit counting and memory functions (2.8.3.1.1, 2.8.3.1.2).

#[unsafe(no_mangle)]
extern "C" fn popcount32(value: u32) -> u32 {
    value.count_ones()
}

#[unsafe(no_mangle)]
extern "C" fn reverse32(value: u32) -> u32 {
    value.reverse_bits()
}

#[unsafe(no_mangle)]
extern "C" fn clz32(value: u32) -> u32 {
    value.leading_zeros()
}

#[unsafe(no_mangle)]
extern "C" fn ctz32(value: u32) -> u32 {
    value.trailing_zeros()
}

/// The accesses here are volatile so that the loops are not turned back into library calls.
#[unsafe(no_mangle)]
unsafe extern "C" fn fill_bytes(start: *mut u8, value: u32, count: usize) -> *mut u8 {
    let byte = value as u8;
    let mut done = 0;
    while done < count {
        // SAFETY: the caller gives `count` writable bytes, and a word is written only if aligned.
        unsafe {
            let to = start.add(done);
            if to.addr() % 4 == 0 && count - done >= 4 {
                to.cast::<u32>()
                    .write_volatile(u32::from_ne_bytes([byte; 4]));
                done += 4;
            } else {
                to.write_volatile(byte);
                done += 1;
            }
        }
    }
    start
}

#[unsafe(no_mangle)]
unsafe extern "C" fn copy_bytes(start: *mut u8, source: *const u8, count: usize) -> *mut u8 {
    let mut done = 0;
    while done < count {
        // SAFETY: the caller gives `count` bytes at each, and words are moved only if aligned.
        unsafe {
            let (to, from) = (start.add(done), source.add(done));
            if (to.addr() | from.addr()) % 4 == 0 && count - done >= 4 {
                to.cast::<u32>()
                    .write_volatile(from.cast::<u32>().read_volatile());
                done += 4;
            } else {
                to.write_volatile(from.read_volatile());
                done += 1;
            }
        }
    }
    start
}
