//! Members of an archive that are in formats which its flag `WRAPPED` does not mark.

use vfgrep::{Archive, SearchOptions};

use crate::support::*;

const TOOLS: &str = "zip xz lzip brotli tar";

/// Files that each hold `text`, with their names and those of the members that a search finds.
fn wrapped(folder: &Folder, text: &str) -> Vec<(&'static str, Vec<u8>, &'static str)> {
    folder.write("text", text);
    vec![
        ("a.zip", folder.make("zip -q - text | cat"), "a.zip:text"),
        ("stored", folder.make("zip -q0 stored.zip text; cat stored.zip"), "stored:text"),
        ("lzma", folder.make("xz -0cF lzma text"), "lzma"),
        ("lzip", folder.make("lzip -c text"), "lzip"),
        ("snappy", snappy(text), "snappy"),
        ("a.br", folder.make("brotli -cq 4 text"), "a.br"),
        ("v7", folder.make("tar -c --format=v7 text"), "v7:text"),
        ("labelled", folder.make("tar -cV nightly text"), "labelled:text"),
    ]
}

#[test]
fn they_are_searched_whole_and_split_by_split() {
    let Some(folder) = Folder::with(TOOLS) else { return };
    let text = log("a", 150);
    let files = wrapped(&folder, &text);
    let members =
        files.iter().flat_map(|(name, bytes, _)| [(*name, &bytes[..]), ("plain", text.as_bytes())]);
    let members: Vec<_> = members.collect();
    let names: Vec<_> = files.iter().flat_map(|&(.., found)| [found, "plain"]).collect();
    let all = searcher("", &SearchOptions::default());
    // A tar file without a mark is known only if its first piece holds the NUL after its first name.
    for block_len in [8, 100, 333, 1000, 1 << 20] {
        let bytes = archive_of(&members, block_len);
        let whole = search(&bytes, "");
        assert_eq!(whole.members, names, "{block_len}");
        assert!(whole.text == text.repeat(names.len()) && whole.errors.is_empty(), "{block_len}");

        let archive = Archive::from_bytes(bytes).unwrap();
        let splits = archive.splits(1).unwrap();
        let mut seen = Seen::default();
        splits.iter().for_each(|split| all.split(&archive, split, &mut seen).unwrap());
        assert!(
            seen.lines == whole.lines && seen.errors.is_empty(),
            "{block_len}: {:?}",
            seen.errors
        );
        assert!(splits.len() > files.len() || block_len > 1000);
        archive.verify(1).unwrap();
    }
}

#[test]
fn unnamed_text_is_looked_into_too() {
    let Some(folder) = Folder::with(TOOLS) else { return };
    let text = log("a", 150);
    for (name, bytes, _) in wrapped(&folder, &text) {
        let seen = search(&archive_of(&[("", &bytes)], 300), &format!("{name}.vf"));
        assert!(seen.text == text && seen.errors.is_empty(), "{name}: {:?}", seen.errors);
    }
}

#[test]
fn an_index_does_not_hide_them() {
    let Some(folder) = Folder::with(TOOLS) else { return };
    let filler = log("other", 3000);
    let files = wrapped(&folder, &(log("a", 3000) + "needle\n"));
    let members = files
        .iter()
        .flat_map(|(name, bytes, _)| [(*name, &bytes[..]), ("plain", filler.as_bytes())]);
    folder.make("mkdir d");
    folder.write("d/v.vf", archive_of(&members.collect::<Vec<_>>(), 4096));
    folder.make("vf index d");

    let needle = searcher("^needle$", &SearchOptions::default());
    let mut seen = Seen::default();
    needle.path(folder.path("d/v.vf"), &mut seen).unwrap();
    assert_eq!((seen.lines.len(), seen.errors.len()), (files.len(), 0));
    assert!(needle.stats().blocks_skipped > 0);
}
