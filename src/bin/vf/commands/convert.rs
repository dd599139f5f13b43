//! `vf convert`.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use vfgrep::Decoded;

use crate::failure::{About, Failure, Result};
use crate::files::tree::{file_member, member_name};
use crate::files::{Identities, Input, STANDARD};
use crate::pack::{Packer, Sink};
use crate::settings::{Compression, Placement};

const SUFFIXES: [&str; 16] = [
    "gz", "gzip", "z", "zst", "zstd", "xz", "bz2", "bz", "lz4", "tgz", "taz", "tzst", "txz", "tbz",
    "tbz2", "tlz4",
];

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    compression: Compression,
    #[command(flatten)]
    placement: Placement,
    /// app.log.gz becomes app.log.vf and src.tar.xz src.vf; with -o or -c, several files become
    /// one archive of named members
    #[arg(value_name = "FILE", default_value = STANDARD)]
    paths: Vec<PathBuf>,
}

pub fn run(args: &Args) -> Result<()> {
    let packer = Packer { options: args.compression.options()?, placement: &args.placement, feed };
    let Some(output) = args.placement.output().filter(|_| args.paths.len() > 1) else {
        packer.pack_each(&args.paths, |path| without_suffixes(path).with_added_extension("vf"));
        return Ok(());
    };
    let mut names = HashSet::new();
    let as_member = |path: &PathBuf| {
        let mut input = Input::new(path)?;
        let name = member_name(&without_suffixes(path));
        let member = if !input.is_named_file() {
            Err(Failure::new("is not a regular file, so it cannot be a member"))
        } else if !names.insert(name.clone()) {
            Err(Failure::new("would have the same name as another member"))
        } else {
            file_member(name, &input.metadata)
        };
        input.member = Some(member.about(input.name())?);
        Ok(input)
    };
    let inputs = args.paths.iter().map(as_member).collect::<Result<Vec<_>>>()?;
    packer.pack(&inputs, &[], output, &Identities::of(&inputs))
}

fn without_suffixes(path: &Path) -> PathBuf {
    // An archive's text stays as it is, so that of x.tar.vf is still a tar file.
    if path.extension().is_some_and(|suffix| suffix == "vf") {
        return path.with_extension("");
    }
    let mut path = path.to_path_buf();
    for suffixes in [&SUFFIXES[..], &["tar"]] {
        let is_known =
            |found: &OsStr| suffixes.iter().any(|suffix| found.eq_ignore_ascii_case(suffix));
        if path.extension().is_some_and(is_known) {
            path.set_extension("");
        }
    }
    path
}

fn feed(input: &Input, sink: &mut dyn Sink) -> Result<()> {
    let mut named = false;
    let converted = vfgrep::convert::decode(input.open_compressed()?, |step| match step {
        Decoded::Member(Some(member)) => {
            named = true;
            sink.start(member)
        }
        Decoded::Member(None) if named => Err(Failure::new("unnamed text cannot follow a member")),
        Decoded::Member(None) => input.member.as_ref().map_or(Ok(()), |member| sink.start(member)),
        Decoded::Text { bytes, .. } => sink.put(bytes),
        Decoded::Damage(error) => Err(error.into()),
        _ => Ok(()),
    })?;
    for name in converted.left_out {
        let name = [input.name().as_os_str().as_bytes(), b":", &name].concat();
        sink.leave_out(Path::new(OsStr::from_bytes(&name)));
    }
    Ok(())
}
