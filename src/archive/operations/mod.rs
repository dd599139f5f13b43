//! What can be done with a whole archive, apart from searching it. Each operation has one file.

pub(super) mod decode;
pub(super) mod fetch;
pub(super) mod list;
mod period;
pub(super) mod salvage;
pub(super) mod split;
pub(super) mod text;
pub(super) mod verify;
