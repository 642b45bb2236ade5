//! Empty until the firmware images are built.
pub const FORTH_UF2: &[u8] = &[];
pub use zeptoemu_images::BOOTROM;
