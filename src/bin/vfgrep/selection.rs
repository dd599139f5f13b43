//! The options that choose files, such as `-r`, `--include` and `--exclude-dir`.

use std::ffi::{CStr, CString};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Directories {
    #[default]
    Read,
    Recurse,
    Skip,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Devices {
    /// Read those that are operands, and those that `-R` finds.
    #[default]
    ReadOperands,
    Read,
    Skip,
}

#[derive(Default)]
pub struct Selection {
    pub directories: Directories,
    pub devices: Devices,
    pub follow_links: bool,
    pub files: Globs,
    pub folders: Globs,
}

/// `path` without slashes at its end, unless it is the root.
pub fn trim_slashes(mut path: &[u8]) -> &[u8] {
    while let [rest @ .., b'/'] = path
        && !rest.is_empty()
    {
        path = rest;
    }
    path
}

/// Globs in the order given, each with whether it includes or excludes.
#[derive(Default)]
pub struct Globs(Vec<(CString, bool)>);

/// `text` up to its first NUL.
fn c_string(text: &[u8]) -> CString {
    CString::new(text.split(|&byte| byte == 0).next().unwrap_or_default()).unwrap_or_default()
}

fn matches(glob: &CStr, name: &CStr) -> bool {
    // SAFETY: both are C strings.
    unsafe { libc::fnmatch(glob.as_ptr(), name.as_ptr(), 0) == 0 }
}

impl Globs {
    pub fn add(&mut self, glob: &[u8], include: bool) {
        let mut glob = glob.to_vec();
        // To grep a lone backslash at the end of a plain name is itself; `fnmatch` refuses it.
        let backslashes = glob.iter().rev().take_while(|&&byte| byte == b'\\').count();
        if backslashes % 2 == 1 && !glob.iter().any(|byte| b"*?[".contains(byte)) {
            glob.push(b'\\');
        }
        self.0.push((c_string(&glob), include));
    }

    /// Excludes the glob on each line of `text`, less any blanks at its end.
    pub fn exclude_lines(&mut self, text: &[u8]) {
        for line in text.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_end) {
            if !line.is_empty() {
                self.add(line, false);
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether `path` is to be passed over. A glob may match all of it, or all after any slash.
    ///
    /// The last glob that matches decides. If none does, the opposite of the first holds.
    pub fn excludes(&self, path: &[u8]) -> bool {
        let Some(&(_, first_includes)) = self.0.first() else { return false };
        let path = c_string(path);
        let bytes = path.to_bytes_with_nul();
        let starts =
            (0..bytes.len()).filter(|&at| at == 0 || (bytes[at - 1] == b'/' && bytes[at] != b'/'));
        let fits = |glob| starts.clone().any(|at| matches(glob, &path.as_c_str()[at..]));
        self.0.iter().rfind(|(glob, _)| fits(glob)).map_or(first_includes, |(_, include)| !include)
    }
}
