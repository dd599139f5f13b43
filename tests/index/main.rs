//! The index, through the library and through the commands.

mod commands;
mod forgery;
mod random;
mod support;
