//! Whole questions: further patterns, conditions on keys, records, and counting by values.

mod commands;
mod counting;
mod logs;
mod properties;
