//! Small firmware images, made without a toolchain. The tests of the command use them too.

/// An ELF file with `code` at the start of RAM, all of it the function `start`, and `data` after it.
pub fn elf(code: &[u16], data: &[u8]) -> Vec<u8> {
    const RAM: u32 = 0x2000_0000;
    let words = |words: &[u32]| {
        words
            .iter()
            .flat_map(|word| word.to_le_bytes())
            .collect::<Vec<u8>>()
    };
    let mut body: Vec<u8> = code
        .iter()
        .flat_map(|half| half.to_le_bytes())
        .chain(data.iter().copied())
        .collect();
    body.resize(body.len().next_multiple_of(4), 0);
    let (text, size) = (84, body.len() as u32);
    let (symbols, names, sections) = (text + size, text + size + 32, text + size + 40);
    [
        b"\x7fELF\x01\x01\x01\0\0\0\0\0\0\0\0\0".to_vec(),
        words(&[
            0x28_0002,
            1,
            RAM | 1,
            52,
            sections,
            0x500_0000,
            0x20_0034,
            0x28_0001,
            0x3_0004,
        ]),
        words(&[1, text, RAM, RAM, size, size, 7, 4]),
        body,
        words(&[0, 0, 0, 0, 1, RAM | 1, size, 0x1_0012]),
        b"\0start\0\0".to_vec(),
        words(&[0; 10]),
        words(&[0, 1, 7, RAM, text, size, 0, 0, 4, 0]),
        words(&[0, 2, 0, 0, symbols, 32, 3, 1, 4, 16]),
        words(&[0, 3, 0, 0, names, 8, 0, 0, 1, 0]),
    ]
    .concat()
}
