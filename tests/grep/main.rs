//! Tests of the `vfgrep` command, run as a user runs it.

mod abbreviations;
mod cases;
mod common;
mod differential;
mod faults;
mod files;
mod formats;
mod generate;
mod json;
#[cfg(target_os = "linux")]
mod limits;
mod long_lines;
mod members;
mod options;
mod process;
mod questions;
mod reference;
mod times;
