//! The choice of how to search codewords.

use std::fmt;

use crate::kernel::Kernel;
use crate::pattern::{Keywords, LineAutomaton, Matcher, QueryOptions};
use crate::search::lift::is_blind_to_digits;

/// How a query meets blocks of fixed-length codewords. Other text is always searched as bytes.
#[derive(Clone, Copy)]
pub(in crate::search) enum Strategy<'a> {
    /// The lifted automaton decides every line.
    Exact(&'a LineAutomaton),
    /// It decides most lines, and the rest are decoded and checked, for this reason.
    Candidates(&'a LineAutomaton, &'static str),
    /// The lines that have a keyword, or that the keywords' automaton is unsure of, are checked.
    Keywords(&'a Keywords),
    /// Blocks are decoded in parallel and searched as bytes, for this reason.
    Decode(&'static str),
}

impl<'a> Strategy<'a> {
    pub fn choose(matcher: &'a Matcher, options: &QueryOptions) -> Self {
        if options.null_data {
            return Self::Decode("archives count newlines, not the NULs that end lines here");
        }
        match matcher.automaton() {
            Ok(automaton) if automaton.is_exact() => Self::Exact(automaton),
            Ok(automaton) => {
                let reason = matcher.approximation();
                Self::Candidates(automaton, reason.unwrap_or("the automaton is approximate"))
            }
            Err(reason) => matcher.keywords().map_or(Self::Decode(reason), Self::Keywords),
        }
    }

    /// The automaton that is right about every line of which it is sure.
    pub fn automaton(self) -> Option<&'a LineAutomaton> {
        match self {
            Self::Exact(automaton) | Self::Candidates(automaton, _) => Some(automaton),
            Self::Keywords(_) | Self::Decode(_) => None,
        }
    }
}

impl fmt::Display for Strategy<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Exact(_) => {
                write!(out, "exact codeword scan: a finite automaton decides every line")
            }
            Self::Candidates(_, reason) => {
                write!(out, "codeword scan for candidates, then a check of those lines: {reason}")
            }
            Self::Keywords(_) => out.write_str(
                "codeword scan for one word of each string, then a check of those lines; blocks with many such lines are decoded",
            ),
            Self::Decode(reason) => write!(out, "parallel decoding: {reason}"),
        }?;
        if let Some(automaton) = self.automaton() {
            write!(out, " ({} states, {} kernel)", automaton.states(), Kernel::default().name())?;
            if automaton.states() > 64 {
                write!(out, "; blocks whose dictionary would need too large a table are decoded")?;
            }
            out.write_str(match is_blind_to_digits(automaton) {
                true => "; the automaton does not tell digits apart, so columns of numbers are read only for lines that are decoded",
                false => "; the automaton tells digits apart, so a column of numbers is read where its shape and range allow a match",
            })?;
            out.write_str(", and a column of ids is read if a match could take part of one")?;
        }
        Ok(())
    }
}
