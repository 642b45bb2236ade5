//! Runs power-cycle and power-cut scenarios.
