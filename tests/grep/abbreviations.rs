//! An abbreviation of a long option keeps the meaning that it first had.

use crate::common::Folder;

/// The long options of GNU grep, and then those that each release added. Only add to this.
const ORIGINS: [&str; 3] = [
    "after-context basic-regexp before-context binary binary-files byte-offset color colour context \
     count dereference-recursive devices directories exclude exclude-dir exclude-from \
     extended-regexp file files-with-matches files-without-match fixed-regexp fixed-strings \
     group-separator help ignore-case include initial-tab invert-match label line-buffered \
     line-number line-regexp max-count no-filename no-group-separator no-ignore-case no-messages \
     null null-data only-matching perl-regexp quiet recursive regexp silent text unix-byte-offsets \
     version with-filename word-regexp",
    "crlf encoding explain generate json no-index stats threads",
    "exclude-member last member merge since time-format until",
];

#[test]
fn every_abbreviation_that_once_had_one_meaning_still_has_it() {
    let folder = Folder::new();
    let mut known = Vec::new();
    let mut checked = 0;
    for origin in ORIGINS {
        known.extend(origin.split(' '));
        // `--color` and `--colour` are one option, which gives no message that names it.
        for name in origin.split(' ').filter(|name| !name.starts_with("colo")) {
            // Either a missing or an unwanted value makes the command spell the option out.
            let takes_value = folder.run(format!("--{name}")).stderr.contains("requires");
            let misuse = if takes_value { "" } else { "=value" };
            for prefix in (1..=name.len()).map(|len| &name[..len]) {
                let fitting = known.iter().filter(|other| other.starts_with(prefix)).count();
                if prefix == name || fitting == 1 {
                    let message = folder.run(format!("--{prefix}{misuse}")).stderr;
                    let start = format!("vfgrep: option '--{name}' ");
                    let understood = message.starts_with(&start) && !message.contains("ambiguous");
                    assert!(understood, "--{prefix}: {message}");
                    checked += 1;
                }
            }
        }
    }
    assert!(checked > 350, "{checked}");
}
