//! A cycle-counting Cortex-M0+ emulator.
