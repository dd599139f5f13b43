//! Tests of the pattern module.
