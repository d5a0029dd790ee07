# shellcheck shell=sh
# What tests/demo, tests/run and CI share: installing what is missing, and building in .build.
# The caller sets $top to the top of the source tree.
: "${top:?}"

# install_packages PACKAGE...
install_packages() {
    [ $# -gt 0 ] || return 0
    if ! command -v apt-get >/dev/null; then
        echo "Please install these, or their equivalents, and run this again: $*" >&2
        shell='nix-shell -p'
        for package; do
            case $package in
            libc6-dev) ;;
            make) shell="$shell gnumake" ;;
            *) shell="$shell $package" ;;
            esac
        done
        echo "With Nix, run it in: $shell" >&2
        exit 1
    fi
    sudo=
    [ "$(id -u)" = 0 ] || sudo=sudo
    echo "Installing with ${sudo:+sudo }apt-get: $*"
    $sudo apt-get update -qq
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "$@" \
        >/dev/null
}

# require COMMAND:PACKAGE...: installs the package of each command that is missing.
require() {
    for pair; do
        shift
        command -v "${pair%%:*}" >/dev/null || set -- "$@" "${pair#*:}"
    done
    install_packages "$@"
}

# build_tree [COMMAND:PACKAGE...]: leaves the programs and the test tools in $build.
build_tree() {
    command -v "${CC:-cc}" >/dev/null || set -- "$@" cc:gcc cc:libc6-dev
    # A release comes with its configure script, and needs no autotools.
    if [ -e "$top/.git" ] || [ ! -f "$top/configure" ]; then
        set -- "$@" autoreconf:autoconf automake:automake
    fi
    require make:make "$@"

    [ -f "$top/configure" ] || (echo "Running autoreconf" && cd "$top" && autoreconf -i 2>&1) |
        sed '/: installing /d'
    # Automake allows no second build beside one that was configured in the tree itself.
    build=$top
    [ -f "$top/config.status" ] || build=$top/.build
    echo "Building in $build"
    mkdir -p "$build"
    [ -f "$build/Makefile" ] || (cd "$build" && ../configure --quiet)
    make -s -C "$build" -j4 tools >/dev/null
}
