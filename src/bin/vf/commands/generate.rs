//! `vf --generate`: the manual page and completions, from the definition of the arguments.

use std::io::{self, Write};

use clap::{Command, CommandFactory, ValueEnum};
use clap_complete::Shell;
use clap_mangen::Man;

use crate::failure::Result;
use crate::reporter::printing_batch;
use crate::{Cli, INTRODUCTION};

#[derive(Clone, Copy, ValueEnum)]
pub enum Kind {
    Man,
    Bash,
    Zsh,
    Fish,
}

pub fn run(kind: Kind) -> Result<()> {
    let mut text = Vec::new();
    let mut complete = |shell| clap_complete::generate(shell, &mut Cli::command(), "vf", &mut text);
    match kind {
        Kind::Man => manual(Cli::command(), &mut text)?,
        Kind::Bash => complete(Shell::Bash),
        Kind::Zsh => complete(Shell::Zsh),
        Kind::Fish => complete(Shell::Fish),
    }
    let (_, mut output) = printing_batch()?;
    output.write_all(&text)?;
    Ok(output.commit()?)
}

/// One page, with a section for each subcommand where clap_mangen would refer to a page for it.
fn manual(command: Command, out: &mut Vec<u8>) -> io::Result<()> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    let page = Man::new(command.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    Man::new(command.clone().long_about(INTRODUCTION)).render_description_section(out)?;
    page.render_options_section(out)?;
    for subcommand in command.get_subcommands() {
        let (page, mut parts) = (Man::new(subcommand.clone()), Vec::new());
        page.render_synopsis_section(&mut parts)?;
        page.render_description_section(&mut parts)?;
        page.render_options_section(&mut parts)?;
        out.extend(format!(".SH \"VF {}\"\n", subcommand.get_name().to_uppercase()).bytes());
        for line in parts.split_inclusive(|&byte| byte == b'\n') {
            out.extend(if line.starts_with(b".SH") { b".PP\n" } else { line });
        }
    }
    let notes = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    out.extend(format!(".SH \"EXIT STATUS\"\n{notes}\n.SH \"SEE ALSO\"\n.BR vfgrep (1)\n").bytes());
    Ok(())
}
