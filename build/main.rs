//! The build script. Both of its parts serve to make `vfgrep` start sooner.

mod link;
mod unicode;

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=build");
    link::add_options();
    unicode::write_tables()
}
