//! One module for each subcommand: its arguments, and a `run` that takes them.

pub mod compress;
pub mod convert;
pub mod decompress;
pub mod filter;
pub mod generate;
