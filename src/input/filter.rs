//! Choosing among the members of a container by name.

use super::glob;

/// Globs that choose among the members of `.vf`, tar and zip files, by the rules of grep's
/// `--include` and `--exclude`.
///
/// A glob may match all of a name, or all that follows a slash in it. The last glob that matches
/// decides. A name that none matches is chosen unless the first glob is one that includes. Text
/// without a name is not a member, and is never left out.
///
/// ```
/// let mut members = vfgrep::MemberFilter::default();
/// members.include("*.log").exclude("debug*");
/// assert!(members.chooses("monday/app.log"));
/// assert!(!members.chooses("monday/debug.log"));
/// assert!(!members.chooses("README"));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct MemberFilter {
    /// The globs in the order given, each with whether it includes.
    globs: Vec<(Vec<u32>, bool)>,
    /// The full name of the one member that is wanted, if the globs choose it too.
    pub(crate) only: Option<Vec<u8>>,
}

impl MemberFilter {
    /// Chooses the members that match `glob`, as `--member` does.
    pub fn include(&mut self, glob: impl AsRef<[u8]>) -> &mut Self {
        self.globs.push((glob::symbols(glob.as_ref()), true));
        self
    }

    /// Leaves out the members that match `glob`, as `--exclude-member` does.
    pub fn exclude(&mut self, glob: impl AsRef<[u8]>) -> &mut Self {
        self.globs.push((glob::symbols(glob.as_ref()), false));
        self
    }

    /// Whether there are no globs, so that every member is chosen.
    pub fn is_empty(&self) -> bool {
        self.globs.is_empty()
    }

    /// Whether the member of this name is chosen.
    pub fn chooses(&self, name: impl AsRef<[u8]>) -> bool {
        self.verdict(&[name.as_ref()]).unwrap_or_else(|| self.chooses_by_default())
    }

    /// Whether a member that no glob matches is chosen.
    pub(crate) fn chooses_by_default(&self) -> bool {
        self.globs.first().is_none_or(|&(_, includes)| !includes)
    }

    /// What the last glob says that matches any of the `names` of one member.
    pub(crate) fn verdict(&self, names: &[&[u8]]) -> Option<bool> {
        if self.globs.is_empty() {
            return None;
        }
        let names: Vec<_> = names.iter().map(|name| glob::symbols(name)).collect();
        let fits = |glob: &[u32], name: &[u32]| {
            let is_slash = |at: usize| glob::is(name[at], '/');
            (0..name.len())
                .filter(|&at| at == 0 || (is_slash(at - 1) && !is_slash(at)))
                .any(|at| glob::matches(glob, &name[at..]))
        };
        let deciding =
            self.globs.iter().rfind(|(glob, _)| names.iter().any(|name| fits(glob, name)));
        deciding.map(|&(_, includes)| includes)
    }
}
