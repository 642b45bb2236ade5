//! A small assembler for tests, which works by searching the disassembler's output.
//!
//! Statements end at `;` or a line end. It knows `label:`, `ldr rN, =NUMBER`, `ldr rN, =label`
//! (with the Thumb bit), `.word NUMBER` and `.align`.

use std::collections::HashMap;
use std::sync::LazyLock;

use armv6m_emu::disassemble;

pub struct Program {
    pub bytes: Vec<u8>,
    pub labels: HashMap<String, u32>,
}

static ENCODINGS: LazyLock<HashMap<String, Vec<u8>>> = LazyLock::new(|| {
    let narrow = (0..0xe800u16).map(|half| half.to_le_bytes().to_vec());
    let special = (0..13u16).flat_map(|reg| {
        (0..21).flat_map(move |n| [[0xf380 | reg, 0x8800 | n], [0xf3ef, 0x8000 | reg << 8 | n]])
    });
    let barriers = [0x8f4f, 0x8f5f, 0x8f6f].map(|second| [0xf3bf, second]);
    let wide = special
        .chain(barriers)
        .map(|halves| halves.map(u16::to_le_bytes).concat());
    narrow
        .chain(wide)
        .map(|bytes| (disassemble(0, &bytes).unwrap().text, bytes))
        .collect()
});

fn number(text: &str) -> Option<u32> {
    let text = text.replace('_', "");
    text.strip_prefix("0x")
        .map_or(text.parse().ok(), |hex| u32::from_str_radix(hex, 16).ok())
}

/// `bl` to an offset from the instruction's address, of under 4 MiB.
pub fn call(offset: i32) -> [u16; 2] {
    let halves = (offset - 4) >> 1;
    [
        0xf000 | (halves >> 11) as u16 & 0x7ff,
        0xf800 | halves as u16 & 0x7ff,
    ]
}

pub fn assemble(origin: u32, source: &str) -> Program {
    let source = source.replace(':', ":;");
    let statements = source
        .split([';', '\n'])
        .map(str::trim)
        .filter(|text| !text.is_empty());
    let (mut labels, mut placed, mut address) = (HashMap::new(), Vec::new(), origin);
    for text in statements {
        let length = match text.split(' ').next().unwrap() {
            label if label.ends_with(':') => {
                labels.insert(label.trim_end_matches(':').to_string(), address);
                continue;
            }
            ".align" if address.is_multiple_of(4) => continue,
            "bl" | "msr" | "mrs" | "dsb" | "dmb" | "isb" | ".word" => 4,
            _ => 2,
        };
        placed.push((address, text));
        address += length;
    }

    let pool = address.next_multiple_of(4);
    let (mut bytes, mut literals) = (Vec::new(), Vec::new());
    for (address, text) in placed {
        let (head, last) = text.rsplit_once(' ').unwrap_or((text, ""));
        let from_pc = |target: u32| target - (address & !3);
        let plain = match (head, labels.get(last), last.strip_prefix('=')) {
            (".word", ..) => {
                bytes.extend(number(last).unwrap().to_le_bytes());
                continue;
            }
            ("bl", Some(&target), _) => {
                bytes.extend(
                    call(target.wrapping_sub(address) as i32)
                        .map(u16::to_le_bytes)
                        .concat(),
                );
                continue;
            }
            (".align", ..) => "nop".to_string(),
            (_, Some(&target), _) if head.starts_with("adr") => {
                format!("{head} {:#010x}", from_pc(target))
            }
            (_, Some(&target), _) => format!("{head} {:#010x}", target.wrapping_sub(address)),
            (_, _, Some(value)) => {
                let offset = from_pc(pool + literals.len() as u32) - 4;
                literals.extend(
                    number(value)
                        .unwrap_or_else(|| labels[value] | 1)
                        .to_le_bytes(),
                );
                format!("{head} [pc, #{offset}]").replace(", #0]", "]")
            }
            _ => text.to_string(),
        };
        bytes.extend(
            ENCODINGS
                .get(&plain)
                .unwrap_or_else(|| panic!("cannot assemble `{text}`")),
        );
    }
    bytes.resize((pool - origin) as usize, 0);
    bytes.extend(literals);
    Program { bytes, labels }
}
