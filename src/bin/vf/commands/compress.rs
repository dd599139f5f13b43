//! `vf compress`.

use std::io::{BufRead, BufReader};
use std::path::PathBuf;

use vfgrep::MemberKind;

use crate::failure::Result;
use crate::files::tree::Tree;
use crate::files::{Identities, Input, STANDARD};
use crate::pack::{Packer, Sink};
use crate::settings::{Compression, Placement};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    compression: Compression,
    #[command(flatten)]
    placement: Placement,
    /// With -o or -c, a folder or several paths become one archive of named members
    #[arg(value_name = "PATH", default_value = STANDARD)]
    paths: Vec<PathBuf>,
}

pub fn run(args: &Args) -> Result<()> {
    let packer = Packer { options: args.compression.options()?, placement: &args.placement, feed };
    let is_folder = |path: &PathBuf| path.as_os_str() != STANDARD && path.is_dir();
    match (args.placement.output(), args.paths.as_slice()) {
        (Some(output), [first, rest @ ..]) if is_folder(first) || !rest.is_empty() => {
            // A lone link to a folder stands for the folder, as one to a file does for the file.
            let tree = match rest {
                [] => Tree::list(&[first.join("")]),
                _ => Tree::list(&args.paths),
            }?;
            packer.pack(&tree.inputs, &tree.left_out, output, &Identities::of(&tree.inputs))
        }
        _ => {
            packer.pack_each(&args.paths, |path| path.with_added_extension("vf"));
            Ok(())
        }
    }
}

pub fn feed(input: &Input, sink: &mut dyn Sink) -> Result<()> {
    if let Some(member) = &input.member {
        sink.start(member)?;
        if member.kind != MemberKind::File {
            return Ok(());
        }
    }
    let mut reader = BufReader::with_capacity(128 << 10, input.open()?);
    loop {
        let text = reader.fill_buf()?;
        let len = text.len();
        if len == 0 {
            return Ok(());
        }
        sink.put(text)?;
        reader.consume(len);
    }
}
