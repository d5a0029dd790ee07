# The libraries in tools/ that stand in for other file systems.
: "${top:?}" "${build:?}"

# can_preload NAME: builds tools/NAME.c as ./NAME.so, and says whether the programs would load it.
can_preload() {
    "${CC:-cc}" -shared -fPIC -I"$build" -o "$1.so" "$top/tests/tools/$1.c" || return
    # The address sanitizer would otherwise insist on being loaded first.
    export ASAN_OPTIONS=${ASAN_OPTIONS-}:verify_asan_link_order=0
    # Of a static or emulated program, no loader lists the library.
    [ ! -e "$build/nixbloom-info.real" ] || return
    LD_TRACE_LOADED_OBJECTS=1 LD_PRELOAD=$PWD/$1.so nixbloom-info -V | grep -F "/$1.so" >/dev/null
}

needs_preload() {
    # A program that cannot run at all must fail the test, and not skip it.
    nixbloom-info -V >/dev/null
    can_preload "$1" || skip "this build takes no preloaded library"
}
