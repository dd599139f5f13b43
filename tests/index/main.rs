//! The index, through the library and through the commands.

mod commands;
mod random;
mod support;
