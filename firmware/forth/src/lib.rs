//! A no_std Forth that compiles to native Thumb code.
