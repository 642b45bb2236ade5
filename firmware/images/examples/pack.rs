//! The last step of `firmware/build`: `pack BINARY OUTPUT` copies a flat binary, as a UF2 if the
//! output is named so. For a committed image it also records the hash of the sources.

#[path = "../tests/sources/mod.rs"]
mod sources;

use std::path::Path;
use std::{env, fs, io};

const FLASH: u32 = 0x1000_0000;
const PAYLOAD: usize = 256;
const BLOCK: usize = 512;
const MAGIC: [u32; 3] = [0x0a32_4655, 0x9e5d_5157, 0x0ab1_6f30];
const HAS_FAMILY: u32 = 0x2000;
const RP2040: u32 = 0xe48b_ff56;

fn uf2(binary: &[u8]) -> Vec<u8> {
    let (size, count) = (PAYLOAD as u32, binary.len().div_ceil(PAYLOAD) as u32);
    let blocks = (0..).zip(binary.chunks(PAYLOAD)).map(|(number, payload)| {
        let header = [
            MAGIC[0],
            MAGIC[1],
            HAS_FAMILY,
            FLASH + number * size,
            size,
            number,
            count,
            RP2040,
        ];
        let mut block = [header.map(u32::to_le_bytes).as_flattened(), payload].concat();
        block.resize(BLOCK - 4, 0);
        block.extend(MAGIC[2].to_le_bytes());
        block
    });
    blocks.flatten().collect()
}

fn main() -> io::Result<()> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [binary, output] = &arguments[..] else {
        return Err(io::Error::other("usage: pack BINARY OUTPUT"));
    };
    let binary = fs::read(binary)?;
    fs::write(
        output,
        if output.ends_with(".uf2") {
            uf2(&binary)
        } else {
            binary
        },
    )?;
    match sources::IMAGES
        .into_iter()
        .find(|(image, _)| Path::new(output).ends_with(image))
    {
        Some((image, folders)) => fs::write(sources::stamp_path(image), sources::hash(folders)?),
        None => Ok(()),
    }
}
