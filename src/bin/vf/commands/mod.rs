//! One module for each subcommand: its arguments, and a `run` that takes them.

pub mod bench;
pub mod cat;
pub mod compress;
pub mod convert;
pub mod decompress;
pub mod generate;
pub mod gzip_style;
pub mod index;
pub mod list;
pub mod verify;
