//! Writing files, and packing and extracting trees, without losing or overwriting anything.
//!
//! All work is done through a [`Batch`], which is what one `vf` command is. A file gets its name
//! only once it is whole and on disk. It never replaces an input of the batch or another of its
//! outputs, and it is never open to more people than its sources. Extraction writes nothing outside
//! its folder, whatever the archive says.
//!
//! ```
//! use vfgrep::files::{Batch, Destination, Input};
//!
//! # let folder = tempfile::tempdir()?;
//! # std::env::set_current_dir(&folder)?;
//! std::fs::create_dir("logs")?;
//! std::fs::write("logs/monday.log", "started\n")?;
//!
//! let batch = Batch::new(Default::default());
//! batch.pack(&["logs"], Destination::Path("logs.vf".as_ref()), &Default::default())?;
//!
//! let archive = Input::new("logs.vf")?;
//! batch.extract(&archive, Destination::Folder("copy".as_ref()), &Default::default())?;
//! assert_eq!(std::fs::read("copy/logs/monday.log")?, b"started\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Nothing here prints, or changes what the process shares, such as signal handlers or the umask.
//! An [`Observer`] hears of progress and warnings, and a signal handler may call [`Batch::cancel`]
//! or [`Batch::interrupt`].

mod acl;
mod attributes;
mod batch;
mod descriptor;
mod destination;
mod error;
mod extract;
mod feed;
mod folder;
mod identity;
mod input;
mod interruption;
mod ledger;
mod live;
mod live_writer;
mod lock;
mod members;
mod memory;
mod output;
mod pack;
mod reader;
mod sharing;
mod suffix;
mod temporary;
mod tree;

pub use crate::blocking::Blocking;
pub use batch::{Batch, Observer, Options, Stage};
pub use destination::Destination;
pub use error::{Cause, Error};
pub use extract::ExtractOptions;
pub use input::Input;
pub use live_writer::LiveWriter;
pub use output::Output;
pub use reader::Reader;
