#!/usr/bin/env bats
# What all four commands do alike.
source "$BATS_TEST_DIRNAME/helpers.bash"

commands=(nixbloom-build nixbloom-test nixbloom-info nixbloom-merge)
writers=('nixbloom-build a' 'nixbloom-test a.bloom -i a' 'nixbloom-test -c a.bloom -i a'
    'nixbloom-info a.bloom' 'nixbloom-merge a.bloom' 'nixbloom-build --help' 'nixbloom-info -V')

# on_terminal COMMAND: leaves what the terminal got in `out`.
on_terminal() {
    script -qec "$1" /dev/null </dev/null >out
}

needs_terminal() {
    needs script
    on_terminal true || skip "script cannot make a terminal here"
}

@test "--help fits one screen, and has an example" {
    for command in "${commands[@]}"; do
        silently "$command" --help
        grep -q "^Example: .*$command" out
        awk 'length > 80 || NR > 24 { exit 1 }' out
    done
}

@test "--version names the kernel, which NIXBLOOM_KERNEL can force" {
    for command in "${commands[@]}"; do
        NIXBLOOM_KERNEL=portable "$command" -V | grep -x "$command [0-9.]* (kernel: portable)"
        NIXBLOOM_KERNEL=mmx refuses "no kernel 'mmx'" "$command" -V
    done
}

@test "a CPU with AVX2 uses it" {
    grep -qw avx2 /proc/cpuinfo 2>/dev/null || skip "this CPU has no AVX2"
    grep -q 'define HAVE_AVX2' "$build/config.h" || skip "this build has no AVX2 kernel"
    NIXBLOOM_KERNEL='' nixbloom-build -V | grep avx2
}

@test "a mistake in an option is named" {
    for command in "${commands[@]}"; do
        refuses "^$command: unknown .*'--frob'; see $command --help" "$command" --frob
        refuses "unknown option '-Z'" "$command" -Z
        refuses 'format needs a value' "$command" -F
        refuses 'help takes no value' "$command" --help=x
        refuses "'x' is no format; choose from nixbloom" "$command" -F x
    done
}

@test "-F takes each other format, or says that the build left it out" {
    for format in idbl nori vercel steakknife; do
        if has_other_formats; then
            [ "$(nixbloom-info --plan -n 1k -F $format -g format)" = $format ]
        else
            refuses "$format was left out of this build" nixbloom-info --plan -n 1k -F $format
        fi
    done
}

@test "help and advice name another format only if the build has it" {
    local wanted=1
    if has_other_formats; then wanted=0; fi
    printf 'PACK\0\0\0\2' >pack
    for command in "${commands[@]}"; do
        "$command" --help >help
        refuses 'is a Git pack; ' "$command" pack
        cp err advice
        for file in help advice; do
            exits $wanted grep -E 'idbl|nori|vercel|steakknife' $file
        done
    done
}

@test "options may follow operands, and -- ends them" {
    cp a ./-v
    nixbloom-build a --false-positive-rate=1% | cmp - a.bloom
    nixbloom-build -- -v | cmp - a.bloom
}

@test "a full disk is an error" {
    [ -w /dev/full ] || skip "there is no /dev/full"
    for writer in "${writers[@]}"; do
        refuses 'cannot write: No space' sh -c "$writer >/dev/full"
    done
    refuses '/dev/full: cannot write' nixbloom-build -o /dev/full a
}

@test "a closed pipe ends a program quietly, and never with status 0" {
    mkfifo pipe
    # Once its only reader is gone, descriptor 6 is a broken pipe.
    # shellcheck disable=SC2094
    exec 5<>pipe 6>pipe 5<&-
    for writer in "${writers[@]}"; do
        exits 2 sh -c "trap '' PIPE; $writer >&6"
        [ ! -s err ]
        run sh -c "$writer >&6"
        [[ $status =~ ^(2|141)$ && -z $output ]]
    done
}

@test "closed standard descriptors are errors, and never become a file" {
    for writer in "${writers[@]}"; do
        refuses 'cannot write' sh -c "$writer >&-"
    done
    refuses 'cannot read' sh -c 'nixbloom-build <&-'
    nixbloom-build -v -o f a 2>&-
    cmp f a.bloom
}

@test "a failed close of standard output is an error" {
    needs_strace
    for writer in "${writers[@]}"; do
        exits 2 sh -c "strace -o trace -P $PWD/result -e inject=close:error=EIO $writer >result"
        said 'cannot write: (Input/output|I/O) error'
    done
}

@test "a failed read is an error, not the end of the list" {
    needs_strace
    refuses 'a: cannot read' strace -o trace -P a -e inject=read:error=EIO:when=2 nixbloom-build a
}

@test "a filter is not written to a terminal, nor read from one" {
    needs_terminal
    for command in 'nixbloom-build a' 'nixbloom-merge a.bloom' 'nixbloom-build -o /dev/tty a' \
        nixbloom-info; do
        run -2 on_terminal "$command"
        grep -q 'is a terminal' out
    done
}

# bats test_tags=slow
@test "on a terminal the fill has a gauge, and slow work shows progress" {
    needs_terminal
    on_terminal 'nixbloom-info a.bloom'
    grep -E 'fill_ratio: +0\.5[0-9]* +\[#{10} {10}\]' out
    on_terminal '{ cat a; sleep 2; cat b; } | nixbloom-build >f'
    grep -E 'nixbloom-build: read [0-9]+ paths' out
    on_terminal '{ cat a; sleep 2; cat b; } | nixbloom-build -q >f'
    [ ! -s out ]
}

@test "output that does not block is waited for" {
    needs_strace
    for writer in "${writers[@]}"; do
        $writer >expected
        # shellcheck disable=SC2086
        silently strace -o trace -e inject=write:error=EAGAIN:when=1..3 $writer
        cmp out expected
    done
    refuses 'missing: No such' strace -o trace -e inject=write:error=EAGAIN:when=1 nixbloom-info missing
}

@test "control characters in a name are escaped, C1 among them, and letters are not" {
    name=$'\033 \302\233 \233 \303\233'
    refuses $'\\\\x1b \\\\xc2\\\\x9b \\\\x9b \303\233: No such' nixbloom-info "$name"
    cp a.bloom "$name"
    nixbloom-info -g file "$name" >out
    printed $'\\x1b \\xc2\\x9b \\x9b \303\233'
    nixbloom-info --json -g file "$name" >out
    printed $'"\\u001b \\u009b \\ufffd \303\233"'
}

# bats test_tags=slow
@test "a URL in place of a file is named without its password or its query" {
    for url in 'https://me:SECRET@host/c' 'https://me:SE/C R@ET@host/c' 'https://host/c?token=SECRET' \
        "https://me:SECRET$(printf %0200d 0)@host/c" 'https://me:SEC: RET@host/c' \
        "https://host/c?a='b c&t=SECRET" 'https://host/c#token=SECRET'; do
        for command in nixbloom-build 'nixbloom-build a -o' 'nixbloom-build a -u' 'nixbloom-build --cache' \
            'nixbloom-build a --like' nixbloom-test 'nixbloom-test a.bloom' 'nixbloom-test a.bloom -i' \
            nixbloom-info 'nixbloom-merge a.bloom' 'nixbloom-merge a.bloom -o'; do
            # shellcheck disable=SC2086
            refuses 'https://host' $command "$url"
            run -1 grep -E 'SE|ET@' err
        done
    done
    # Either a password has the '?', or a query has the '@'.
    refuses '^nixbloom-info: https://: is a URL' nixbloom-info 'https://SE/?e=a@b&t=SECRET'
    refuses '^nixbloom-info: me@home\?: No such' nixbloom-info 'me@home?'
}

@test "JSON that is no filter is not quoted" {
    for text in '{"token":"SECRET"}' '{"token":SECRET}' '{"bloom":{"k":"SECRET"}}'; do
        refuses . nixbloom-info <<<"$text"
        run -1 grep SECRET err
    done
}

# bats test_tags=slow
@test "a long file name leaves room for the line number and the cause" {
    long=.$(printf '/.%.0s' {1..480})
    [ "$(uname)" != Linux ] || long=$long/$long/$long/$long
    echo "${one:0:30}" >bad
    refuses '/bad:1: .*too short' nixbloom-build "$long/bad"
    printf '%s\n' "$one" title >noisy
    warns "/noisy:2: the line names" nixbloom-build "$long/noisy"
    model 1000 7 <b >b.bloom
    refuses 'b.bloom: has m = 1000 .*a.bloom has m = 9592 .*a.bloom, or with the same -n and -p' \
        nixbloom-merge "$long/a.bloom" "$long/b.bloom"
    refuses 'too long$' nixbloom-info "$(printf '%020000d' 0)"
}
