//! Memory layouts that the Forth firmware shares with the host.
