//! Hooks for this project's own tests, benchmarks and fuzzers. Not part of the API:
//! anything here may change or go in any release.

use crate::CompressOptions;
pub use crate::keys::check::automaton_agrees;
pub use crate::search::stages::Stages;

/// Makes a writer encode every block, even where storing its text would be smaller.
pub fn always_encode(options: &mut CompressOptions) {
    options.always_encode = true;
}

/// Makes a writer lift every field that it finds, and encode every block, however short the text.
pub fn always_lift(options: &mut CompressOptions) {
    options.always_encode = true;
    options.always_lift = true;
}
