//! Re-Pair-VF.

use super::{CompressOptions, Compressor};
use crate::error::Result;

pub(super) fn compressor(_options: &CompressOptions) -> Result<Box<dyn Compressor>> {
    todo!()
}
