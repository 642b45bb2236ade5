//! A dictionary entry, the same in RAM and flash.
//!
//! ```text
//! name, padded in front | header (10 bytes) | code | tail
//!                                           ^ xt - 1, a multiple of 4
//! ```
//!
//! The tail of compiled code is its [debug record](crate::record). That of any other kind is the
//! cells that [`Kind`] lists.

use crate::layout::BUCKETS;

/// What an entry is, and so what its tail holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A colon definition, with or without a name.
    Colon,
    /// A quotation. It bears the name of the word around it, but no search finds it.
    Quotation,
    /// The code after `does>`, named like a quotation.
    Does,
    /// The constant.
    Constant,
    /// The two cells, top one first.
    TwoConstant,
    /// The float's bits, low cell first.
    FloatConstant,
    /// The address of its storage.
    Variable,
    /// The address of its cell; the initial value.
    Value,
    /// The address of its cells; the initial value, high cell first.
    TwoValue,
    /// The address of its float; the initial bits, low cell first.
    FloatValue,
    /// The address of the cell with its action; the initial action.
    Defer,
    /// The address of the cell with its `does>` action; the initial action; its body's address.
    Created,
    /// The offset that it adds.
    Field,
    /// The xt that it stands for.
    Synonym,
    /// Nothing: its code passes constants to a kernel word. Markers and operators are such.
    Closure,
}

impl Kind {
    const ALL: [Kind; 15] = [
        Kind::Colon,
        Kind::Quotation,
        Kind::Does,
        Kind::Constant,
        Kind::TwoConstant,
        Kind::FloatConstant,
        Kind::Variable,
        Kind::Value,
        Kind::TwoValue,
        Kind::FloatValue,
        Kind::Defer,
        Kind::Created,
        Kind::Field,
        Kind::Synonym,
        Kind::Closure,
    ];

    /// Whether the tail is a debug record.
    pub fn is_compiled(self) -> bool {
        matches!(self, Kind::Colon | Kind::Quotation | Kind::Does)
    }

    /// How many cells of RAM each boot sets from the tail, where they follow their address.
    pub fn initialised_cells(self) -> u32 {
        match self {
            Kind::Value | Kind::Defer | Kind::Created => 1,
            Kind::TwoValue | Kind::FloatValue => 2,
            _ => 0,
        }
    }
}

/// The fixed part of an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// Bytes from the start of the code to the tail. Even.
    pub code_length: u32,
    /// The xt of the previous entry in the same hash chain, or 0.
    pub link: u32,
    /// The wordlist that holds the name.
    pub wordlist: u16,
    /// 0 if it has no name.
    pub name_length: u8,
    /// What it is.
    pub kind: Kind,
    /// Whether it runs while compiling.
    pub immediate: bool,
    /// Whether interpreting it is an error.
    pub compile_only: bool,
}

impl Header {
    /// Bytes in a header.
    pub const SIZE: u32 = 10;
    /// How far below the code the link lies.
    pub const LINK_BELOW: u32 = 8;
    /// How far below the code the name's length lies.
    pub const NAME_LENGTH_BELOW: u32 = 2;
    /// How far below the code the byte with the kind and the two flags lies.
    pub const ATTRIBUTES_BELOW: u32 = 1;
    /// Clear in an immediate word. The flags are active low so that flash can take them later.
    pub const NOT_IMMEDIATE: u8 = 0x80;
    /// Clear in a compile-only word.
    pub const NOT_COMPILE_ONLY: u8 = 0x40;
    const KIND: u8 = 0x3f;

    /// The header as it is stored.
    pub fn encode(&self) -> [u8; Self::SIZE as usize] {
        let mut bytes = [0; Self::SIZE as usize];
        bytes[0..2].copy_from_slice(&((self.code_length / 2) as u16).to_le_bytes());
        bytes[2..6].copy_from_slice(&self.link.to_le_bytes());
        bytes[6..8].copy_from_slice(&self.wordlist.to_le_bytes());
        bytes[8] = self.name_length;
        bytes[9] = self.kind as u8
            | if self.immediate {
                0
            } else {
                Self::NOT_IMMEDIATE
            }
            | if self.compile_only {
                0
            } else {
                Self::NOT_COMPILE_ONLY
            };
        bytes
    }

    /// Reads a stored header, unless its kind is unknown.
    pub fn decode(bytes: &[u8; Self::SIZE as usize]) -> Option<Header> {
        Some(Header {
            code_length: u32::from(u16::from_le_bytes([bytes[0], bytes[1]])) * 2,
            link: u32::from_le_bytes([bytes[2], bytes[3], bytes[4], bytes[5]]),
            wordlist: u16::from_le_bytes([bytes[6], bytes[7]]),
            name_length: bytes[8],
            kind: *Kind::ALL.get(usize::from(bytes[9] & Self::KIND))?,
            immediate: bytes[9] & Self::NOT_IMMEDIATE == 0,
            compile_only: bytes[9] & Self::NOT_COMPILE_ONLY == 0,
        })
    }

    /// Bytes from the start of an entry with such a name to its code.
    pub const fn code_offset(name_length: u8) -> u32 {
        (name_length as u32 + Self::SIZE).next_multiple_of(4)
    }

    /// Whether a search by name can find the entry.
    pub fn is_findable(&self) -> bool {
        self.name_length > 0 && !matches!(self.kind, Kind::Quotation | Kind::Does)
    }
}

/// Hashes a name without regard to the case of ASCII letters.
pub const fn name_hash(name: &[u8]) -> u32 {
    let mut hash: u32 = 0;
    let mut index = 0;
    while index < name.len() {
        hash = (hash ^ (name[index] | 0x20) as u32)
            .wrapping_mul(0x9e37_79b1)
            .rotate_left(13);
        index += 1;
    }
    hash.wrapping_mul(0x9e37_79b1) >> 16
}

/// The chain that a name with this hash is in.
pub const fn bucket(hash: u32) -> u32 {
    hash % BUCKETS
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_survives_storage() {
        for (index, kind) in Kind::ALL.into_iter().enumerate() {
            let header = Header {
                code_length: 70_000,
                link: 0x1012_3455,
                wordlist: 0x8001,
                name_length: 200,
                kind,
                immediate: index % 2 == 0,
                compile_only: index % 3 == 0,
            };
            assert_eq!(Header::decode(&header.encode()), Some(header));
        }
    }

    #[test]
    fn numbered_names_spread_over_the_chains() {
        let mut lengths = [0; BUCKETS as usize];
        for number in 0..5000_u32 {
            let digit = |place: u32| b'0' + (number / place % 10) as u8;
            let name = [b'w', digit(1000), digit(100), digit(10), digit(1)];
            lengths[bucket(name_hash(&name)) as usize] += 1;
        }
        assert!(lengths.iter().all(|&length| length < 25));
    }
}
