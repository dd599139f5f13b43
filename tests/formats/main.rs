//! Other tools' formats, alone, joined and nested, through the commands and the library.

mod archived;
mod joined;
mod limits;
mod members;
mod missed;
mod pipes;
mod plain;
mod support;
mod tar;
mod tools;
mod zip;
