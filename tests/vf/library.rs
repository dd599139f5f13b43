//! `vfgrep::files` as a program uses it, where that differs from what `vf` does with it.

use std::io::Write;

use vfgrep::Member;
use vfgrep::files::{Batch, Cause, Destination, Error, Input, Options};

use crate::support::{Scratch, archive_of};

#[test]
fn without_an_observer_a_refused_member_is_the_error() {
    let scratch = Scratch::new();
    scratch.write("a.vf", archive_of(&["first", "../out", "last"].map(Member::file)));
    let archive = Input::new(scratch.path("a.vf")).unwrap();
    let folder = scratch.path("d");
    let batch = Batch::new(Options::default());
    let error = batch.extract(&archive, Destination::Folder(&folder), &Default::default());
    assert_eq!(error.unwrap_err().to_string(), "../out: not extracted: its path holds `..`");
    assert_eq!(scratch.names("d"), ["first"]);
}

#[test]
fn only_another_batch_may_replace_an_output() {
    let scratch = Scratch::new();
    let path = scratch.path("out");
    let mut options = Options::default();
    options.overwrite = true;
    let write = |batch: &Batch, text: &str| -> Result<(), Error> {
        let mut output = batch.create(Destination::Path(&path), &[])?;
        output.write_all(text.as_bytes())?;
        output.commit()
    };
    let batch = Batch::new(options.clone());
    let earlier = batch.create(Destination::Path(&path), &[]).unwrap();
    write(&batch, "one").unwrap();
    for error in [write(&batch, "two").unwrap_err(), earlier.commit().unwrap_err()] {
        assert!(matches!(error.cause(), Cause::IsOutput) && error.path() == path, "{error}");
    }
    assert_eq!(scratch.read("out"), b"one");
    write(&Batch::new(options), "three").unwrap();
    assert_eq!((scratch.names(""), scratch.read("out")), (vec!["out".into()], b"three".into()));
}

#[test]
fn cancelling_removes_every_unfinished_file_at_once() {
    let scratch = Scratch::new();
    let batch = Batch::new(Options::default());
    let create = |name| batch.create(Destination::Path(&scratch.path(name)), &[]);
    create("done").unwrap().commit().unwrap();
    let outputs = ["a", "b", "c"].map(|name| create(name).unwrap());
    assert_eq!(scratch.names("").len(), 4);

    batch.cancel();
    assert_eq!(scratch.names(""), ["done"]);
    let errors = outputs.map(|output| output.commit().unwrap_err());
    for error in errors.into_iter().chain([create("d").unwrap_err()]) {
        assert!(matches!(error.cause(), Cause::Cancelled), "{error}");
    }
    assert_eq!(scratch.names(""), ["done"]);
}
