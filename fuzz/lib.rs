//! The targets' bodies live with the tests, which run them too.

#[path = "../tests/library/common.rs"]
pub mod common;
#[path = "../tests/library/forge.rs"]
pub mod forge;
#[path = "../tests/library/fuzzed/mod.rs"]
pub mod fuzzed;
