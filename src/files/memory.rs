//! Working with less where memory is limited, by `ulimit` or by a container's control group.

use std::fs;
use std::path::Path;
use std::sync::OnceLock;

use rustix::process::{Resource, getrlimit};

use crate::parallel::thread_count;
use crate::{CompressOptions, Method};

/// What a writer needs for its tables, however short its runs are.
const FIXED_NEED: u64 = 16 << 20;
/// A thread is started only for each so much memory. It takes far less, but leaves the rest to the
/// text, and the C library reserves address space for each.
const PER_THREAD: u64 = 128 << 20;
const MIN_RUN_LEN: u64 = 128 << 10;

/// `options`, with fewer threads and shorter runs if memory is too scarce for the usual ones.
pub(super) fn fit_options(options: &CompressOptions) -> CompressOptions {
    let mut fitted = options.clone();
    fitted.threads = fit_threads(options.threads);
    if let Some(available) = available() {
        // The most that a byte of a run takes, which is with text that barely shrinks.
        let per_byte = if options.method == Method::Repair && options.level < 8 { 8 } else { 24 };
        let run_len = (available.saturating_sub(FIXED_NEED) / per_byte).max(MIN_RUN_LEN);
        // A power of two makes the archive the same under limits that differ a little.
        fitted.max_run_len = usize::try_from(1_u64 << run_len.ilog2()).unwrap_or(usize::MAX);
    }
    fitted
}

/// How many threads to use when `threads` are asked for; 0 asks for one on each core.
pub(super) fn fit_threads(threads: usize) -> usize {
    let affordable = available().map_or(u64::MAX, |available| (available / PER_THREAD).max(1));
    thread_count(threads).min(usize::try_from(affordable).unwrap_or(usize::MAX))
}

/// How many bytes the work may take, if there is a limit. The answer is kept, so that the memory
/// which the allocator holds on to does not shrink it from one archive to the next.
fn available() -> Option<u64> {
    static AVAILABLE: OnceLock<Option<u64>> = OnceLock::new();
    *AVAILABLE.get_or_init(|| {
        let rooms = [room(Resource::As, "VmSize:"), room(Resource::Data, "VmData:")];
        let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        rooms.into_iter().flatten().chain(group_limit(&groups, "/sys/fs/cgroup".as_ref())).min()
    })
}

/// The limit on `resource`, less what the line `field` of the process's status says is in use.
fn room(resource: Resource, field: &str) -> Option<u64> {
    let limit = getrlimit(resource).current?;
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kibibytes = status
        .lines()
        .find_map(|line| line.strip_prefix(field)?.split_whitespace().next()?.parse::<u64>().ok());
    Some(limit.saturating_sub(kibibytes.unwrap_or(0) << 10))
}

/// The lowest limit on the control groups that `groups` lists and on those above them.
fn group_limit(groups: &str, mount: &Path) -> Option<u64> {
    let limit_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => (mount.into(), "memory.max"),
            "memory" => (mount.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        let read = |group: &Path| fs::read_to_string(root.join(group).join(file)).ok();
        let above = Path::new(group.trim_start_matches('/')).ancestors();
        above.filter_map(|group| read(group)?.trim().parse::<u64>().ok()).min()
    };
    groups.lines().filter_map(limit_of).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_limit_above_the_process_counts() {
        let mount = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("a/b/memory.max", "max\n"),
            ("a/memory.max", "2000\n"),
            ("other/memory.max", "max\n"),
            ("memory/memory.limit_in_bytes", "3000\n"),
        ] {
            let path = mount.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, limit).unwrap();
        }
        assert_eq!(group_limit("0::/a/b\n", mount.path()), Some(2000));
        assert_eq!(group_limit("0::/other\n", mount.path()), None);
        // In a container, the root that is mounted may be the process's own group.
        assert_eq!(group_limit("5:cpu:/a\n4:memory:/host/name\n", mount.path()), Some(3000));
    }
}
