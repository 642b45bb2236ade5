//! Turns a board file and a firmware image into a running board with a console.
