# Finds or installs what building for other systems takes. scripts/cross and scripts/package source
# this from the root of the checkout. Whatever it installs goes in the target folder.

least_rust=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
mkdir -p "${CARGO_TARGET_DIR:-target}"
target_dir=$(cd "${CARGO_TARGET_DIR:-target}" && pwd)
host=$(rustc --print host-tuple)

fail() {
    echo "$0: $*" >&2
    exit 1
}

# need COMMAND PACKAGES: ends the script if the command is missing.
need() {
    command -v "$1" > /dev/null || fail "$1 is needed; on Debian, install $2"
}

# use_conda_rust TARGET: puts conda-forge's build of the least Rust first on the path.
use_conda_rust() {
    local prefix=$target_dir/tools/rust-$least_rust action=install
    if [ ! -d "$prefix/lib/rustlib/$1/lib" ]; then
        [ -d "$prefix" ] || action=create
        # Its dependencies are a second C toolchain, which would never be used.
        micromamba "$action" --yes --quiet --no-deps --prefix "$prefix" --channel conda-forge \
            {rust,"rust-std-$host","rust-std-$1"}"=$least_rust.0"
    fi
    PATH=$prefix/bin:$PATH
}

# use_rust_for TARGET: keeps the Rust on the path if rustup has given it that target.
use_rust_for() {
    [ ! -d "$(rustc --print target-libdir --target "$1")" ] || return 0
    command -v micromamba > /dev/null || fail "run 'rustup target add $1', or install micromamba"
    use_conda_rust "$1"
}

use_least_rust() {
    local installed
    installed=$(rustup toolchain list 2> /dev/null | grep -m1 -o "^$least_rust[^ ]*" || true)
    if [ -n "$installed" ]; then
        PATH=$(dirname "$(rustup which --toolchain "$installed" cargo)"):$PATH
    else
        command -v micromamba > /dev/null ||
            fail "run 'rustup toolchain install $least_rust', or install micromamba"
        use_conda_rust "$host"
    fi
}

# Puts cargo-zigbuild on the path. Its Zig compiles and links C for any system.
use_zig() {
    local venv=$target_dir/tools/zig
    if [ ! -x "$venv/bin/cargo-zigbuild" ]; then
        "${PYTHON:-python3}" -m venv "$venv"
        "$venv/bin/pip" install --quiet --no-compile --disable-pip-version-check \
            cargo-zigbuild==0.24.1 ziglang==0.17.1
    fi
    PATH=$venv/bin:$PATH
}

# emulator ARCH: prints the words that run a Linux program for that CPU here, if it takes any.
emulator() {
    [ "$1" != "${host%%-*}" ] || return 0
    need "qemu-$1" qemu-user
    [ -d "/usr/$1-linux-gnu/lib" ] || fail "Debian's libc6-*-cross for $1 is needed"
    echo "$(command -v "qemu-$1") -L /usr/$1-linux-gnu"
}
