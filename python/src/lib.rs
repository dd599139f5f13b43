//! `vfgrep._native`, which the Python package is built on. `vfgrep/_native.pyi` describes it.

mod error;
mod files;
mod forward;
mod index;
mod input;
mod job;
mod ranges;
mod search;
mod tally;
mod text;
mod times;
mod writer;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::files::{LiveWriter, Output, extract, pack};
    #[pymodule_export]
    use crate::forward::Lines;
    #[pymodule_export]
    use crate::index::Index;
    #[pymodule_export]
    use crate::input::Input;
    #[pymodule_export]
    use crate::search::{Searcher, list_of};
    #[pymodule_export]
    use crate::tally::Tally;
    #[pymodule_export]
    use crate::text::Text;
    #[pymodule_export]
    use crate::times::parse_time;
    #[pymodule_export]
    use crate::writer::{Compression, Writer};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
