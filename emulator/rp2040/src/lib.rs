//! A deterministic model of the RP2040 and its flash chip.
