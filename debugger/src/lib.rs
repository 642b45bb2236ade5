//! A debugger that steps through Forth words in both directions.
