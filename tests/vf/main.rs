//! The `vf` command as its users run it, and the formats that it reads.

mod commands;
mod containers;
mod convert;
mod extraction;
mod foreign;
mod formats;
mod habits;
mod library;
mod reading;
mod safety;
mod support;
mod system;
mod tar_files;
mod trees;
mod versions;
