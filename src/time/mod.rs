//! The times of lines, and ranges of them.
