//! The built firmware images that zeptoemu embeds.
