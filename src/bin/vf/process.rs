//! The process as a whole. However it ends early, no unfinished file stays behind.

use std::ffi::c_int;
use std::io::Write;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicI32, AtomicU64, Ordering};
use std::time::Instant;
use std::{mem, ptr};

use libc::{SIGABRT, SIGHUP, SIGINT, SIGTERM, SIGXCPU};
use signal_hook::low_level;
use vfgrep::files::Batch;

use crate::shared::{memory, streams};

/// The batch whose unfinished files are removed. A command has at most one that makes files.
static BATCH: OnceLock<Batch> = OnceLock::new();

/// The signal that has interrupted the batch, or 0.
static INTERRUPTED_BY: AtomicI32 = AtomicI32::new(0);
/// When that was, in milliseconds since the handlers were set.
static INTERRUPTED_AT: AtomicU64 = AtomicU64::new(0);
/// For so many milliseconds further signals are taken for the same one: `timeout` and service
/// managers send two at once.
const PATIENCE: u64 = 2000;

/// Call first, while there is one thread.
pub fn prepare() {
    // A write over `ulimit -f` should fail like any other, not kill us before we can clean up.
    // SAFETY: ignoring a signal installs no code.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };

    // glibc reserves 64 MiB of address space for each thread's heap, unless they share one.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if rustix::process::getrlimit(rustix::process::Resource::As).current.is_some() {
        // SAFETY: the call only sets an option, and no other thread is allocating.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
}

/// Has a fatal signal remove the unfinished files of `batch`. Call it on the thread that runs the
/// batch. The handler does the work itself, so it needs no thread and no descriptor.
pub fn clean_up_on_signal(batch: &Batch) {
    if BATCH.set(batch.clone()).is_err() {
        return;
    }
    let this_thread = || {
        // SAFETY: the call has no arguments and no effects.
        unsafe { libc::pthread_self() as usize }
    };
    let runner = this_thread();
    let started = Instant::now();
    // What `nohup` or a shell has set to be ignored stays so.
    for signal in [SIGINT, SIGTERM, SIGHUP, SIGXCPU, SIGABRT].into_iter().filter(is_heeded) {
        let handle = move || {
            // A thread that aborts cannot wait for another.
            if this_thread() == runner || signal == SIGABRT {
                if [SIGINT, SIGTERM, SIGHUP].contains(&signal) && interrupt(signal, started) {
                    return;
                }
                die_of(signal);
            }
            // While the runner handles the signal, it cannot be making another file.
            // SAFETY: the runner is the main thread, which lives as long as the process.
            unsafe { libc::pthread_kill(runner as libc::pthread_t, signal) };
        };
        // SAFETY: the handler neither allocates nor waits for a lock, and does not panic.
        // Registering fails only for a signal that cannot be handled, and these can.
        let _ = unsafe { low_level::register(signal, handle) };
    }
}

/// Asks the batch to write what it holds. Returns whether the process should live on for that.
fn interrupt(signal: c_int, started: Instant) -> bool {
    let now = started.elapsed().as_millis() as u64;
    if INTERRUPTED_BY.load(Ordering::SeqCst) != 0 {
        return now < INTERRUPTED_AT.load(Ordering::SeqCst) + PATIENCE;
    }
    INTERRUPTED_AT.store(now, Ordering::SeqCst);
    INTERRUPTED_BY.store(signal, Ordering::SeqCst);
    BATCH.get().is_some_and(Batch::interrupt)
}

/// The signal that the process has lived through, and should die of once its text is written.
pub fn interrupted_by() -> Option<c_int> {
    Some(INTERRUPTED_BY.load(Ordering::SeqCst)).filter(|&signal| signal != 0)
}

fn is_heeded(&signal: &c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut action) != 0
            || action.sa_sigaction != libc::SIG_IGN
    }
}

fn remove_unfinished_files() {
    if let Some(batch) = BATCH.get() {
        batch.cancel();
    }
}

/// Removes every unfinished file, and ends the process as `signal` would have.
pub fn die_of(signal: c_int) -> ! {
    remove_unfinished_files();
    let _ = low_level::emulate_default_handler(signal);
    low_level::exit(128 + signal)
}

#[global_allocator]
static ALLOCATOR: memory::Watched = memory::Watched(|_| {
    memory::exit_once(1, || {
        let _ = streams::stderr().write_all(b"vf: out of memory\n");
        remove_unfinished_files();
    })
});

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
