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

/// Rust's start-up puts /dev/null in the place of a closed standard stream, where an archive would
/// vanish without an error. This runs before it, and puts there what refuses to be used.
// SAFETY: the section holds pointers to C functions, and this one needs nothing of Rust's runtime.
#[cfg(target_os = "linux")]
#[unsafe(link_section = ".init_array")]
#[used]
static KEEP_CLOSED_STREAMS_UNUSABLE: extern "C" fn() = {
    extern "C" fn run() {
        for (stream, wrong_way) in [(0, libc::O_WRONLY), (1, libc::O_RDONLY)] {
            // SAFETY: the only pointer is to a C string. `open` takes the lowest free descriptor.
            unsafe {
                if libc::fcntl(stream, libc::F_GETFD) == -1 {
                    libc::open(c"/dev/null".as_ptr(), wrong_way);
                }
            }
        }
    }
    run
};
