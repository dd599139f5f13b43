//! The file system: what is read, and how anything is written without putting a byte at risk.

mod attributes;
mod extract;
mod folder;
mod input;
mod output;
mod temporary;
pub mod tree;

pub use attributes::Attributes;
pub use extract::{Extraction, make_target};
pub use input::{Identities, Input, Reader};
pub use output::{Destination, Output};
pub use temporary::die_of;

/// The operand that stands for standard input or output.
pub const STANDARD: &str = "-";

/// Call first, while there is one thread.
pub fn prepare_process() {
    attributes::umask();
    // A write over `ulimit -f` should fail like any other, not kill us before we can clean up.
    // SAFETY: ignoring a signal installs no code.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
}
