//! Tests of the `vfgrep` command, run as a user runs it.

mod cases;
mod common;
mod differential;
mod faults;
mod files;
mod formats;
mod generate;
mod json;
mod options;
mod process;
