#!/usr/bin/env bats
# Seeded properties: neither the kernel nor the cuts between reads change a result.
source "$BATS_TEST_DIRNAME/helpers.bash"
# bats file_tags=slow

# dress SEED < PATHS: names each path in one of many ways. Not every awk can print a NUL.
dress() {
    awk -v state="$1" '
        function pick(n) { state = (state * 16807) % 2147483647; return state % n }
        BEGIN { split("\n|\n|\n|\r\n|\r| |\357\273\277|\n\n# note\n|\nnar/\n|\n\303\251\360\237\230\200\n", ends, "|") }
        {
            hash = substr($0, 12, 32); cut = 12 + pick(32); way = pick(22)
            if (way == 0) $0 = substr($0, 12)
            if (way == 1) $0 = hash ".narinfo"
            if (way == 2) $0 = hash
            if (way == 3) $0 = "{\"path\":\"" $0 "\",\"size\":12}"
            if (way == 4) $0 = substr($0, 1, cut) "\033[01;31m\033[K" substr($0, cut + 1) "\033[m"
            if (way == 5) $0 = "-r--r--r-- 1 root root 108 Jan 1 1970 " $0 "/bin/x"
            if (way == 6) $0 = "%2Fnix%2Fstore%2F" substr($0, 12)
            if (way == 7) $0 = "\"built:\\n" hash "\\t\""
            if (way == 8) $0 = "c\\u002f" hash ".narinfo"
            if (way == 9) $0 = "#" pick(1000) " 4.10 see " hash "."
            if (way == 10) $0 = "-L" $0 " \342\200\246" substr($0, 20) " ..." substr($0, 14)
            if (way == 11) for (zeros = 1 + pick(63); zeros > 0; zeros--) $0 = $0 "~"
            if (way == 12) $0 = "\033[?25l\033[?2026h" substr($0, 12) "\033[?2026l\033(B"
            if (way == 13) $0 = "\033]8;;file:///\357\273\277" hash "x\033\\" $0 "\033]8;;\007"
            if (way == 14) $0 = "nar/\033[" pick(99) "d" hash "\033[2A"
            if (way == 15) $0 = substr($0, 1, cut) "\033]0;a title\007\033(B" substr($0, cut + 1)
            printf "%s%s", $0, ends[1 + pick(10)]
        }' | tr '~' '\000'
}

# same_however_cut FILE COMMAND...: leaves the result in `out` and `err`.
same_however_cut() {
    local status=0 kernel most
    NIXBLOOM_KERNEL=portable "${@:2}" <"$1" >whole.out 2>whole.err || status=$?
    for kernel in $(kernels); do
        for most in 1 7 100 4096; do
            NIXBLOOM_KERNEL=$kernel exits $status chop "$most" "$most" "${@:2}" <"$1" || return
            cmp out whole.out && cmp err whole.err || return
        done
    done
}

@test "a messy listing gives its paths, under each kernel and however it is cut" {
    for seed in 1 2 3; do
        generate "$seed" 150 >paths
        dress "$seed" <paths >list
        model 65536 7 <paths >expected
        same_however_cut list nixbloom-build -m 65536 -k 7
        cmp out expected
        same_however_cut list nixbloom-test expected
        [ "$(wc -l <out)" -eq 150 ]
    done
}

# A kernel takes only the plain lines at the start of a read, so each line gets a file of its own.
# It takes none that ends in CRLF, and so leaves those to the general scanner.
@test "each kernel reads a plain line, and one with any byte changed, as the general scanner does" {
    mkdir lf crlf
    for line in "$one" "${one:11}" "$hash.narinfo" "$hash" "$one$(printf %0150d 0)"; do
        echo "$line"
    done | awk -v last="$two" 'BEGIN { count = split("e A / . - # \303\251", bytes, " "); bytes[++count] = " " }
        { for (at = 0; at <= length($0); at += at < 70 ? 1 : 13) for (i = 0; i <= count; i++) {
            line = substr($0, 1, at) bytes[i] substr($0, at + 2); files++
            printf "%s\n%s\n", line, last >("lf/" files); close("lf/" files)
            printf "%s\r\n%s\r\n", line, last >("crlf/" files); close("crlf/" files)
        } }'
    { header 1 8 && printf '\377'; } >everything
    answers() (cd "$1" && printf -- '-i%s\n' * | xargs nixbloom-test -o --lenient ../everything 2>&1)
    answers crlf >expected
    between 3000 "$(wc -l <expected)" 6000
    for kernel in $(kernels); do
        NIXBLOOM_KERNEL=$kernel answers lf | cmp - expected
    done
}

@test "a messy listing in UTF-16 gives its paths too, with its pairs" {
    needs_utf16
    generate 4 100 >paths
    dress 4 <paths >list
    model 65536 7 <paths >expected
    nixbloom-test expected <list >lines
    for order in LE BE; do
        { printf '\357\273\277' && cat list; } | iconv -f UTF-8 -t UTF-16$order >wide
        same_however_cut wide nixbloom-test expected
        cmp out lines
        nixbloom-build -q -m 65536 -k 7 wide | cmp - expected
    done
}

@test "tiny reads among full ones change nothing, in UTF-8 or UTF-16" {
    needs_utf16
    generate 6 5000 >paths
    dress 6 <paths >list
    { printf '\377\376' && iconv -f UTF-8 -t UTF-16LE list; } >wide
    model 65536 7 <paths >expected
    for text in list wide; do
        for seed in {1..16}; do
            chop "$seed" 200000 nixbloom-build -q -m 65536 -k 7 <$text | cmp - expected
        done
    done
}

@test "a long messy listing gives its paths across full buffers and batches" {
    generate 5 60000 >paths
    dress 5 <paths >list
    model 1000000 7 <paths >expected
    for kernel in $(kernels); do
        NIXBLOOM_KERNEL=$kernel nixbloom-build -q -m 1M -k 7 list | cmp - expected
        NIXBLOOM_KERNEL=$kernel nixbloom-test expected <list 2>/dev/null | cksum >>sums
    done
    [ "$(sort -u sums | wc -l)" -eq 1 ]
}

@test "errors are the same however the input is cut" {
    for file in "$fixtures"/listings/bad-*.txt; do
        same_however_cut "$file" nixbloom-test -v a.bloom
        said .
    done
}

@test "text and binary data are told apart however the input is cut" {
    printf '%b' "$one\n" '\a\0360\0237\0230\0200\n' '\0351\r\n\b\r\n{}\n' >text
    same_however_cut text nixbloom-test -c a.bloom
    said 'skipped 3 lines'
    for end in '\0360\0237\0230\a' '\a\0' "${two}BZh91AY&SY1234\0"; do
        { cat text && printf %b "$end"; } >list
        same_however_cut list nixbloom-test -c a.bloom
        said ':6: binary data'
    done
}

@test "runs of zeros are measured across reads" {
    for size in 63 64 65 200; do
        { head -n 3 a && head -c $size /dev/zero && echo "$one" && head -c 63 /dev/zero; } >list
        same_however_cut list nixbloom-test -c a.bloom
        if ((size < 64)); then printed 4; else said ':4: .*zeros'; fi
        same_however_cut list nixbloom-test -c --lenient a.bloom
        printed 4
        if ((size < 64)); then [ ! -s err ]; else said 'skipped 1 line.*:4: '; fi
    done
}

@test "a plain line ends what looked like UTF-16, wherever a read starts" {
    for ((i = 0; i < 20; i++)); do printf 'x\000%.0s' {1..20} && echo "$one"; done >list
    cat <(echo "$two") list >joined
    same_however_cut joined nixbloom-test -c a.bloom
    printed 21
}

@test "a list cut off at any byte is refused, or has every path that it shows" {
    for ((size = 11; size <= ${#one}; size++)); do
        printf '%s\n%s' "$two" "${one:0:size}" >list
        if ((size == 11)); then
            warns skipped nixbloom-build list
        elif ((size < 43)); then
            refuses 'too short' nixbloom-build list
        else
            nixbloom-build list | cmp - <(printf '%s\n' "$one" "$two" | model 24 8)
        fi
    done
}

@test "so is a list of base names, unless all that is left is a word of Nix's own" {
    for size in {1..31}; do
        printf '%s\n%s' "${two:11}" "${hash:0:size}" >list
        refuses "list:2: .*too short, $size of 32" nixbloom-build list
        refuses ":2: .*too short" chop 1 1 nixbloom-test -c a.bloom <list
    done
    printf '%s\n%s' "$two" nar | silently nixbloom-build
    printf '%s\n%s' "$two" end | warns 'skipped 1 line' nixbloom-build
    printf '%s\n' "$two" 123 | warns 'skipped 1 line' nixbloom-build
}

@test "text keys and filters are the same however they are cut" {
    needs_other_formats
    printf '\357\273\277/a\r\n\n/b\r\r\n/\303\251\357\273\277/c' >keys
    printf '/a\n/b\r\n/\303\251\n/c\n' >expected
    nixbloom-build -F nori -b 100 --keys raw expected >f
    same_however_cut keys nixbloom-test f
    cmp out expected
    for filter in a.bloom "$fixtures"/{vercel/model-1000,steakknife/fnv-dups,idbl/sha1-b2}.filter; do
        same_however_cut "$filter" nixbloom-info
        grep -q '^bits_set' out
    done
}
