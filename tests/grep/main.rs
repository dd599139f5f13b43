//! Tests of the `vfgrep` command.
