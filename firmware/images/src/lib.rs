//! The built firmware images that zeptoemu embeds.

/// Our boot ROM, built from `firmware/bootrom`.
pub const BOOTROM: &[u8] = include_bytes!("../bootrom.bin");
