//! Every link between the pages leads to a file, and to a heading if it names one.

use std::fs;
use std::path::{Path, PathBuf};

use crate::ROOT;

fn pages() -> Vec<PathBuf> {
    let folders = ["", "docs", "docs/internals", "tests/golden", "tests/released"];
    let entries = folders.iter().flat_map(|name| fs::read_dir(Path::new(ROOT).join(name)).unwrap());
    let paths = entries.map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|extension| extension == "md")).collect()
}

/// The text of `page` outside its blocks of code.
fn prose(page: &Path) -> String {
    fs::read_to_string(page).unwrap().split("\n```").step_by(2).collect()
}

/// The name by which a link refers to this line, if it is a heading.
fn anchor(line: &str) -> Option<String> {
    let title = line.strip_prefix('#')?.trim_start_matches('#').trim().to_lowercase();
    let is_kept = |character: &char| character.is_alphanumeric() || " -_".contains(*character);
    Some(title.chars().filter(is_kept).collect::<String>().replace(' ', "-"))
}

fn leads_somewhere(page: &Path, link: &str) -> bool {
    let (file, heading) = link.split_once('#').unwrap_or((link, ""));
    let target = if file.is_empty() { page.to_owned() } else { page.with_file_name(file) };
    target.exists()
        && (heading.is_empty()
            || prose(&target).lines().filter_map(anchor).any(|found| found == heading))
}

#[test]
fn no_link_is_broken() {
    let mut checked = 0;
    let mut broken = Vec::new();
    for page in pages() {
        let outside_code: String = prose(&page).split('`').step_by(2).collect();
        let links = outside_code.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.contains("://")) {
            checked += 1;
            if !leads_somewhere(&page, link) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(
        checked > 50 && broken.is_empty(),
        "{checked} links, and these are broken: {broken:#?}"
    );
}
