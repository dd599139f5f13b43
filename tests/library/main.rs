//! The library through its public API: reading, damage, crafted input and the golden archives.

mod access;
mod common;
mod crafted;
mod damage;
mod forge;
mod fuzzed;
mod golden;
mod huge;
mod judge;
mod meter;
mod mutations;
mod second_format;
