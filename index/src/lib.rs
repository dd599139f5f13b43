//! An index from byte n-grams to the zones of a text that hold them.
//!
//! A **zone** is any run of whole lines. A [`PartBuilder`] turns some zones into a **part**, which
//! is a tantivy index within a size budget. All the parts of one text make an [`IndexFile`], named
//! after the text's identity and kept in a [`Folder`]. A [`Plan`] holds the grams that a pattern
//! needs, and the file tells which zones may have them. It errs only by naming too many.

mod budget;
mod error;
mod extract;
mod file;
mod fold;
mod folder;
mod gram;
mod pages;
mod part;
mod plan;
mod segment;
#[cfg(test)]
mod tests;

pub use error::{Error, Result};
pub use file::{FileWriter, Fingerprint, IndexFile};
pub use folder::{Access, Draft, FOLDER_NAME, Folder, LockedFolder};
pub use part::{MAX_ZONES, Part, PartBuilder};
pub use plan::Plan;
