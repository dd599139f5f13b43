//! `--json`. The expected records are those that ripgrep prints.

use serde_json::{Value, json};

use crate::common::{FORMS, Folder, archive_of};

/// The records that a command prints, without their times.
fn records(folder: &Folder, line: &str) -> Vec<Value> {
    let stdout = String::from_utf8(folder.command(line).output().unwrap().stdout).unwrap();
    let parse = |line| {
        let mut record: Value = serde_json::from_str(line).unwrap();
        for (parent, key) in [("/data/stats", "elapsed"), ("/data", "elapsed_total")] {
            let fields = record.pointer_mut(parent).and_then(Value::as_object_mut);
            if let Some(time) = fields.and_then(|fields| fields.remove(key)) {
                assert!(
                    time["secs"].is_u64() && time["nanos"].is_u64() && time["human"].is_string()
                );
            }
        }
        record
    };
    stdout.lines().map(parse).collect()
}

#[test]
fn records_follow_the_schema() {
    let path = json!({"text": "f"});
    let line = |kind: &str, lines: Value, number: u64, offset: u64, starts: &[u64]| {
        let submatch = |start| json!({"match": {"text": "a"}, "start": start, "end": start + 1});
        let submatches: Vec<_> = starts.iter().map(submatch).collect();
        json!({"type": kind, "data": {"path": path, "lines": lines, "line_number": number,
            "absolute_offset": offset, "submatches": submatches}})
    };
    let stats = json!({"searches": 1, "searches_with_match": 1, "bytes_searched": 12,
        "bytes_printed": 698, "matched_lines": 3, "matches": 4});
    let expected = [
        json!({"type": "begin", "data": {"path": path}}),
        line("match", json!({"text": "a b a\n"}), 1, 0, &[0, 4]),
        line("match", json!({"bytes": "/2EK"}), 2, 6, &[1]),
        line("context", json!({"text": "c\n"}), 3, 9, &[]),
        line("match", json!({"text": "a"}), 4, 11, &[0]),
        json!({"type": "end", "data": {"path": path, "binary_offset": null, "stats": stats}}),
        json!({"type": "summary", "data": {"stats": stats}}),
    ];
    for form in FORMS {
        let folder = Folder::with(form.store(b"a b a\n\xffa\nc\na"));
        assert_eq!(records(&folder, "--json -A1 a f"), expected, "{form:?}");
        let nothing = records(&folder, "--json z f");
        assert!(nothing.len() == 1 && nothing[0]["type"] == "summary", "{nothing:?}");
    }
}

#[test]
fn binary_text_has_its_offset_and_no_lines() {
    let found = records(&Folder::with("a\0a\n"), "--json a f");
    let kinds: Vec<_> = found.iter().map(|record| &record["type"]).collect();
    assert_eq!(kinds, ["begin", "end", "summary"]);
    assert_eq!(found[1]["data"]["binary_offset"], 1);
}

#[test]
fn member_names_are_valid_text() {
    let folder = Folder::with(archive_of(&[(b"\"\x1b\n\xff\xc3\xa9", b"a\n")]));
    assert_eq!(records(&folder, "--json a f")[1]["data"]["path"]["text"], "f:\"\x1b\n\\xffé");
}
