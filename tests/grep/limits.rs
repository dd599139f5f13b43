//! The command in a tight spot: little memory, few descriptors, no threads, a filter on its calls.

use std::fs;
use std::os::unix::process::CommandExt;
use std::process::Command;

use crate::common::{Folder, Form, VF, VFGREP, numbered_lines, printed, ran, run, works};

/// A folder with one text of many blocks, as `plain`, `gzip` and `archive`.
fn three_forms() -> Folder {
    let (folder, text) = (Folder::new(), numbered_lines(60_000));
    for (name, form) in [("plain", Form::Plain), ("gzip", Form::Gzip), ("archive", Form::Vf(8192))]
    {
        folder.write(name, form.store(&text));
    }
    folder
}

const ALL_COUNTED: &str = "plain:6000\ngzip:6000\narchive:6000\n";

/// A shell command that leaves `mib` MiB of address space beyond what the program's file takes.
pub fn allow_memory(mib: u64) -> String {
    format!("ulimit -v {}", fs::metadata(VFGREP).unwrap().len() / 1024 + mib * 1024)
}

#[test]
fn a_search_works_in_little_memory() {
    let folder = three_forms();
    for limit in [allow_memory(16), allow_memory(100), "ulimit -d 16384".into()] {
        for arguments in ["7$", "--threads 64 7$", r"-P '\d*7$'"] {
            let result =
                folder.shell(&format!("{limit}; $vfgrep -c {arguments} plain gzip archive"));
            assert_eq!(result, printed(ALL_COUNTED), "{limit}; {arguments}");
        }
    }
}

#[test]
fn the_stack_of_a_perl_pattern_grows_as_far_as_it_may() {
    let search = r"$vfgrep -cP '^(?:a|b)*\d'";
    let folder = Folder::with("ab".repeat(20_000) + "1\n");
    assert_eq!(folder.shell(&format!("{}; {search} f", allow_memory(32))), printed("1\n"));
    folder.write("f", "ab".repeat(1_500_000) + "1\n");
    assert_eq!(folder.shell(&format!("{search} f")), printed("1\n"));
    let result = folder.shell(&format!("{}; {search} f", allow_memory(32)));
    assert_eq!((&result.stderr[..], result.status), ("vfgrep: f: out of memory\n", 2));
}

#[test]
fn running_out_of_memory_is_one_line_and_status_2() {
    let script = format!("{}; yes | $vfgrep -B 1000000000 x", allow_memory(24));
    assert_eq!(Folder::new().shell(&script), ran("", "vfgrep: memory exhausted\n", 2));
}

#[test]
fn a_search_works_with_few_descriptors() {
    let folder = Folder::new();
    let text = Form::Gzip.store(numbered_lines(20_000));
    for file in 0..40 {
        folder.write(format!("d/{}{file}", "sub/".repeat(file % 14)), &text);
    }
    for limit in [6, 8, 16] {
        for operands in ["-r d", "-R d", "$files"] {
            let search = format!("exec $vfgrep --threads 32 -hc 7$ {operands}");
            let result =
                folder.shell(&format!("files=$(find d -type f); ulimit -n {limit}; {search}"));
            assert_eq!(result, printed("2000\n".repeat(40)), "{limit} for {operands}");
        }
    }
}

#[test]
fn an_index_that_there_is_no_descriptor_for_is_not_called_damaged() {
    let folder = Folder::with(VF.store("request 5f3a9c1e77d0\n"));
    let script = format!(
        "{} index . && ulimit -n 4 && exec $vfgrep 5f3a9c1e77d0 f",
        env!("CARGO_BIN_EXE_vf")
    );
    assert_eq!(folder.shell(&script), printed("request 5f3a9c1e77d0\n"));
}

#[test]
fn a_search_works_where_no_thread_can_be_started() {
    if !works("setpriv --version && prlimit --version") {
        return;
    }
    // The limit does not bind root. The other user may be unable to reach the build's folder.
    let script = r#"
        cp $vfgrep . && chmod -R a+rX .
        [ $(id -u) = 0 ] && user='setpriv --reuid=65534 --regid=65534 --clear-groups'
        $user prlimit --nproc=1 sh -c 'true & wait' 2> /dev/null && echo the limit does not hold
        $user prlimit --nproc=1 ./vfgrep --threads 4 -c 7$ plain gzip archive"#;
    assert_eq!(three_forms().shell(script), printed(ALL_COUNTED));
}

/// Has the kernel kill `command` if it makes the system call `number`.
fn forbid(command: &mut Command, number: libc::c_long) -> &mut Command {
    let step = |code: u32, skip, k| libc::sock_filter { code: code as u16, jt: 0, jf: skip, k };
    let mut filter = [
        step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, 0, 0),
        step(libc::BPF_JMP | libc::BPF_JEQ | libc::BPF_K, 1, number as u32),
        step(libc::BPF_RET | libc::BPF_K, 0, libc::SECCOMP_RET_KILL_PROCESS),
        step(libc::BPF_RET | libc::BPF_K, 0, libc::SECCOMP_RET_ALLOW),
    ];
    // SAFETY: the closure only makes system calls, with pointers to its own values.
    unsafe {
        command.pre_exec(move || {
            let program = libc::sock_fprog { len: 4, filter: filter.as_mut_ptr() };
            let installed = libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0
                && libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &program) == 0;
            if installed { Ok(()) } else { Err(std::io::Error::last_os_error()) }
        })
    }
}

#[test]
fn neither_command_moves_its_threads_between_cores() {
    let folder = three_forms();
    let killed = run(forbid(&mut folder.command("-c 7$ plain"), libc::SYS_write));
    assert_eq!(killed.status, -1, "the filter works");
    for _ in 0..5 {
        let mut search = folder.command("--threads 16 -c 7$ archive");
        assert_eq!(run(forbid(&mut search, libc::SYS_sched_setaffinity)), printed("6000\n"));
        for arguments in ["verify -T16 archive", "compress -T16 -f plain", "index -T16 ."] {
            let mut vf = folder.program(env!("CARGO_BIN_EXE_vf"), &[]);
            vf.args(arguments.split(' '));
            assert_eq!(run(forbid(&mut vf, libc::SYS_sched_setaffinity)), printed(""));
        }
    }
}

#[test]
fn both_commands_are_position_independent() {
    /// The ELF type of a file that is loaded at any address; one with a fixed address has type 2.
    const ET_DYN: u16 = 3;
    for program in [VFGREP, env!("CARGO_BIN_EXE_vf")] {
        let bytes = fs::read(program).unwrap();
        assert_eq!(&bytes[..4], b"\x7fELF");
        assert_eq!(u16::from_ne_bytes([bytes[16], bytes[17]]), ET_DYN, "{program}");
    }
}

#[test]
fn a_line_too_long_for_memory_ends_the_search_of_an_endless_pipe() {
    let script = format!("yes | tr -d '\\n' | ({}; timeout 60 $vfgrep y)", allow_memory(100));
    let result = Folder::new().shell(&script);
    assert_eq!(result.status, 2, "{result:?}");
}
