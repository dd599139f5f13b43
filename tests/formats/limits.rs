//! Bombs, deep nesting, and want of memory.

use crate::support::*;
use crate::zip::python;

/// Runs `vfgrep` with 200 MB of address space.
const CAPPED: &str = "ulimit -v 200000; timeout 120 vfgrep --threads 1";

#[test]
fn a_bomb_of_nested_zip_files_ends() {
    let Some(folder) = Folder::with("python3 timeout") else { return };
    folder.make("head -c 20000000 /dev/zero >0");
    // The first holds 80 GB of text, and the second four million empty members.
    for innermost in ["z.write('0',str(i))", "z.writestr(str(i),'')"] {
        let copies = if innermost.contains("writestr") { 1000 } else { 1 };
        folder.make(&python("'1'", "DEFLATED", &format!("for i in range({copies}): {innermost}")));
        for level in 1..4 {
            let body = format!("for i in range(16): z.write('{level}',str(i))");
            folder.make(&python(&format!("'{}'", level + 1), "DEFLATED", &body));
        }
        let limit = "the expansion of nested containers, as a multiple of the input, exceeds the limit of 2048";
        folder.check(
            &format!("{CAPPED} -aq hit 4 2>err; echo $?; sed 's/.*: //' err | uniq"),
            &format!("2\n{limit}\n"),
        );
    }
}

#[test]
fn nesting_ends_at_four() {
    let Some(folder) = Folder::with("zip") else { return };
    folder.make("cp a.log 0; for i in 1 2 3 4 5; do zip -q - $((i - 1)) | cat >$i; done");
    folder.check("vfgrep ERROR 4", "4:3:2:1:0:ERROR disk\n");
    folder.check(
        "vfgrep ERROR 5",
        "vfgrep: 5:4:3:2:1: the nesting of containers exceeds the limit of 4\nstatus 2",
    );
}

#[test]
fn a_window_that_cannot_be_had_is_one_clear_line() {
    let Some(folder) = Folder::with("xz timeout") else { return };
    let mut lzma = folder.make("xz -0cF lzma a.log");
    lzma[1..5].copy_from_slice(&(1_u32 << 30).to_le_bytes());
    // Each asks for a gigabyte.
    let zstd = b"\x28\xb5\x2f\xfd\0\xa0\x11\0\0hi".to_vec();
    for (format, stream) in [("lzma", lzma), ("zstd", zstd)] {
        folder.write("f", stream);
        let message =
            format!("vfgrep: f: there is not enough memory for the {format} decoder's window");
        folder.check(
            &format!("{CAPPED} ERROR f a.log"),
            &format!("{message}\na.log:ERROR disk\nstatus 2"),
        );
    }
}

#[test]
fn a_line_that_cannot_be_held_is_one_clear_line() {
    let Some(folder) = Folder::with("timeout") else { return };
    folder.write("f", gzip(vec![b'a'; 1 << 20]).repeat(900));
    let expected = "vfgrep: f: there is not enough memory for one line\na.log:ERROR disk\nstatus 2";
    folder.check("ulimit -v 700000; timeout 120 vfgrep --threads 1 ERROR f a.log", expected);
    folder.check(&format!("{CAPPED} ERROR f"), "vfgrep: memory exhausted\nstatus 2");
    folder.check(&format!("{CAPPED} -c ERROR f"), "0\nstatus 1");
}
