# shellcheck disable=SC2034 # The test files use the variables.
# What every test file loads. Each test runs in an empty directory, with the programs on its PATH.
# Only a test with the tag no-programs may pass when the four programs do not work; CI checks that.
# One with the tag slow is left out unless suites are named; see tests/check.
bats_require_minimum_version 1.8.0

top=$(cd "${BASH_SOURCE[0]%/*}/.." && pwd)
fixtures=$top/tests/fixtures
build=${NIXBLOOM_BUILD:-$top/.build}
PATH=$build:$build/tests/tools:$PATH:/usr/sbin
export LC_ALL=C

# Bats notes the stack before every command, which takes longer than most programs run. This has it
# do so only in the test's own lines. With `bats -x`, a failure shows the line in a function too.
# shellcheck disable=SC2120 # It sets its own arguments.
trace_only_the_test() {
    [ "${BATS_TRACE_LEVEL:-0}" = 0 ] || return 0
    # The third word of "trap -- COMMAND DEBUG".
    eval "set -- $(trap -p DEBUG)"
    # shellcheck disable=SC2064 # COMMAND is to be expanded now.
    trap "[[ \${FUNCNAME-} != @(test_*|setup|teardown) ]] || ${3:-:}" DEBUG
}

# The lists a and b have 1000 paths each, and a.bloom is a's filter at 1%. No path of `absent`
# passes it. $one and $two are paths of a, $hash is the hash part of $one, and $none is absent.
enter_sandbox() {
    trace_only_the_test
    set -o pipefail
    test_depth=$BASH_SUBSHELL
    exec </dev/null
    cd "$BATS_TEST_TMPDIR" || return
    generate 11 1000 >a
    generate 12 1000 >b
    model 9592 7 <a >a.bloom
    grep -vxFf <(model a.bloom <b) b >absent
    { read -r one && read -r two; } <a
    read -r none <absent
    hash=${one:11:32}
}

setup() {
    enter_sandbox
}

# exits STATUS COMMAND...: leaves what it printed in the files `out` and `err`.
exits() {
    local wanted=$1 status=0
    shift
    "$@" >out 2>err || status=$?
    # At the end of a pipeline, spare the producer a SIGPIPE, which would fail the test.
    if [ "$BASH_SUBSHELL" -gt "$test_depth" ] && [ -p /dev/stdin ]; then cat >/dev/null; fi
    [ "$status" = "$wanted" ] && return
    echo "exit status $status, not $wanted: $*" && cat err
    return 1
}

# said PATTERN: the last command's standard error matches.
said() {
    grep -qE -e "$1" err && return
    echo "no /$1/ in:" && cat err
    return 1
}

# refuses PATTERN COMMAND...: an error, with that message and no output.
refuses() {
    exits 2 "${@:2}" && said "$1" && [ ! -s out ]
}

# warns PATTERN COMMAND...
warns() {
    exits 0 "${@:2}" && said "warning: .*$1"
}

silently() {
    exits 0 "$@" || return
    [ ! -s err ] || diff /dev/null err
}

# printed LINE...: the last command's standard output is just these lines.
printed() {
    printf '%s\n' "$@" | diff - out
}

# between LOW VALUE HIGH
between() {
    awk -v low="$1" -v x="$2" -v high="$3" 'BEGIN { exit !(low + 0 <= x + 0 && x + 0 <= high + 0) }' &&
        return
    echo "$2 is not between $1 and $3"
    return 1
}

# has FILE TEST...: as find sees it.
has() {
    [ -n "$(find "$1" -prune "${@:2}")" ]
}

# shape FILTER: prints "M K".
shape() {
    echo "$(nixbloom-info -g m "$1") $(nixbloom-info -g k "$1")"
}

# holds_all FILTER LIST...: by the specification, not by nixbloom-test.
holds_all() {
    cat "${@:2}" | model "$1" | cmp - <(cat "${@:2}")
}

# le BYTES NUMBER: writes a little-endian number.
le() {
    local i octal
    for ((i = 0; i < $1; i++)); do
        printf -v octal '\\0%03o' $(($2 >> 8 * i & 255))
        printf %b "$octal"
    done
}

# header K M [VERSION]
header() {
    printf NixBloom && le 8 "${3:-1}" && le 8 "$1" && le 8 "$2"
}

# overwrite FILE OFFSET < BYTES
overwrite() {
    dd of="$1" bs=1 seek="$2" conv=notrunc 2>/dev/null
}

# make_cache DIRECTORY LIST: the names of a file:// cache, with no filter yet.
make_cache() {
    mkdir -p "$1/nar"
    printf 'StoreDir: /nix/store\n' >"$1/nix-cache-info"
    add_to_cache "$@"
}

add_to_cache() {
    cut -c12-43 "$2" | sed 's/$/.narinfo/' | (cd "$1" && xargs touch)
}

# redate SECONDS FILE...: sets their modification time to that long after now.
redate() {
    local stamp
    TZ=UTC printf -v stamp '%(%Y%m%d%H%M.%S)T' $(($(date +%s) + $1))
    TZ=UTC touch -t "$stamp" "${@:2}"
}

# The kernels that this CPU can run. The list is never empty, or a loop over it would test nothing.
kernels() {
    local name names=portable known=$BATS_FILE_TMPDIR/kernels
    if [ ! -s "$known" ]; then
        for name in avx2 neon; do
            if NIXBLOOM_KERNEL=$name nixbloom-build -V >/dev/null 2>&1; then names+=" $name"; fi
        done
        echo "$names" >>"$known"
    fi
    read -r names <"$known"
    echo "$names"
}

needs() {
    local tool
    for tool; do
        command -v "$tool" >/dev/null || skip "$tool is not installed"
    done
}

has_other_formats() {
    grep -q 'define OTHER_FORMATS' "$build/config.h"
}

needs_other_formats() {
    has_other_formats || skip "this build has only the nixbloom format"
}

is_emulated() {
    [ -e "$build/nixbloom-info.real" ]
}

needs_utf16() {
    needs iconv
    if is_emulated; then skip "a static glibc finds no converter for this CPU"; fi
}

# capped MIB COMMAND...: with a limit on its memory.
capped() {
    (ulimit -v $(($1 * 1024)) && exec "${@:2}")
}

needs_memory_cap() {
    # Whether an emulator fits under the limit is a matter of chance.
    if is_emulated; then skip "the programs are emulated"; fi
    # A program that cannot run at all must fail the test, and not skip it.
    nixbloom-info -V >/dev/null
    capped 256 nixbloom-info -V >/dev/null 2>&1 || skip "this build cannot run under a memory limit"
    # Some systems take the limit and ignore it.
    if capped 256 model 4000000000 1 </dev/null >/dev/null; then skip "ulimit -v has no effect"; fi
}

needs_strace() {
    needs strace
    strace -o /dev/null true 2>/dev/null || skip "strace is not permitted here"
    # The leak checker cannot work under a tracer.
    export ASAN_OPTIONS=detect_leaks=0
}

# eventually COMMAND...: waits up to PATIENCE seconds for what another process is about to do.
eventually() {
    local i
    for ((i = 0; i < 20 * ${PATIENCE:-30}; i++)); do
        "$@" && return
        sleep 0.05
    done
    echo "never happened: $*"
    return 1
}

has_ended() {
    ! kill -0 "$1" 2>/dev/null
}

# promptly COMMAND...: ends it, with status 124, if it seems to wait for ever.
promptly() {
    "$@" <&0 3>&- &
    local job=$!
    eventually has_ended $job || { kill $job && return 124; }
    wait $job
}
