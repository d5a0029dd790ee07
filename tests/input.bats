#!/usr/bin/env bats
# The rule for finding store paths in text.
source "$BATS_TEST_DIRNAME/helpers.bash"

# finds TEXT PATH...: under each kernel, the text gives just those paths, in silence.
finds() {
    local kernel
    printf '%s\n' "${@:2}" | model 65536 7 >expected
    for kernel in $(kernels); do
        printf '%b\n' "$1" | NIXBLOOM_KERNEL=$kernel silently nixbloom-build -m 65536 -k 7 || return
        cmp out expected || return
    done
}

# damaged TEXT CAUSE: on line 2 it is an error, and with --lenient a warning.
damaged() {
    local kernel
    printf '%s\n%b\n' "$two" "$1" >list
    for kernel in $(kernels); do
        NIXBLOOM_KERNEL=$kernel refuses "list:2: .*$2" nixbloom-build list || return
    done
    said 'with --lenient|use --lenient' || return
    warns 'skipped 1 line.*list:2' nixbloom-build --lenient list
}

@test "each sample listing gives its keys, under each kernel" {
    for keys in "$fixtures"/listings/good-*.keys; do
        if [[ $keys = *utf16* ]] && is_emulated; then continue; fi
        model 65536 7 <"$keys" >expected
        for kernel in $(kernels); do
            echo "$keys with $kernel"
            NIXBLOOM_KERNEL=$kernel nixbloom-build -m 65536 -k 7 "${keys%.keys}.txt" | cmp - expected
        done
        nixbloom-test -q --all expected <"${keys%.keys}.txt"
    done
}

@test "each bad sample names its cause, to build and to test" {
    for patterns in "$fixtures"/listings/bad-*.error; do
        for command in nixbloom-build "nixbloom-test -q a.bloom"; do
            # shellcheck disable=SC2086
            refuses . $command <"${patterns%.error}.txt"
            while read -r pattern; do
                grep -iE "$pattern" err
            done <"$patterns"
        done
    done
}

@test "a path is found whatever surrounds it" {
    for text in "/gnu/store/$hash-x" "/mnt/nix/store/$hash-x/bin/tool" "$one^out" "$one!dev" \
        "https://cache.example/$hash.narinfo?x=1" "/srv/nix-cache/log/$hash.narinfo" "[$hash]" \
        "1|$hash|2" "id=$hash" "_${hash}_" "$hash-" "‘$one’" "$hash.narinfo.tmp" \
        "$one/include/nix/store/path.hh" "\\\\/nix\\\\/store\\\\/$hash-x"; do
        finds "$text" "$one"
    done
}

@test "a hash inside a name is no key, but one after a slash is" {
    other=${two:11:32}
    finds "$hash-$other-export" "$one"
    finds "$hash-source-${other:1}-x" "$one"
    finds "/nix/store/$hash-cache/$other.narinfo" "$one" "$two"
    finds "$one$two" "$one" "$two"
    finds "PATH=$one/bin:$two/bin" "$one" "$two"
}

# bats test_tags=slow
@test "a long name is read to its end" {
    for length in 50 52 53 63 64 116 117 127 128 211; do
        name=$(printf "%0${length}d" 0)
        finds "/nix/store/$hash-$name\n$hash-$name\n$hash-$name $two" "$one" "$two"
    done
}

@test "lines may end in any way" {
    for end in '\n' '\r\n' '\r' '\0000' '\0357\0273\0277'; do
        finds "# comment$end$one$end#note$end$two" "$one" "$two"
    done
}

@test "colours are dropped, even inside a hash part" {
    finds "\033[01;34m$hash-x\033[0m" "$one"
    finds "${hash:0:9}\033[01;31m\033[K${hash:9:4}\033[m\033[K${hash:13}-x" "$one"
    finds "\033[38:5:196m$hash.narinfo" "$one"
}

# bats test_tags=slow
@test "so are a terminal's other escapes that move nothing" {
    for escape in '[?25l' '[?2026h' '[2K' '(B' 7 = ']0;a title\a' "]8;;file://$none\033\\\\" ']9;4;1;50\033\0134'; do
        finds "\e$escape\n\e$escape$hash-x\e$escape" "$one"
        finds "${hash:0:9}\e$escape${hash:9}" "$one"
    done
}

# bats test_tags=slow
@test "an escape that may move the cursor ends the line, so no two names are joined" {
    for escape in '[A' '[12;3H' '[2J' '[5d' '[ q' 8 M c; do
        finds "$hash-x\e$escape${two:11}" "$one" "$two"
        finds "# note\e$escape$one" "$one"
    done
}

@test "the byte with which tput ends a colour under tmux is not binary data" {
    printf '\033[1mCaf\351\033[m\017\n%s\n' "$one" | warns 'skipped 1 line' nixbloom-build
}

@test "a line with a control byte is text if it is UTF-8, and so is Latin-1 with none" {
    local text='' byte
    for byte in 00{1..7} 010 016 02{0..7} 03{0..7} 177; do text+="caf\0303\0251 \0$byte \0360\0237\0230\0200\n"; done
    printf '%b' "$text" 'caf\0351\n' 'caf\0351\0' "$one\a\0351\0" "$two" >list
    warns 'skipped 28 lines.*list:1: the line names no' nixbloom-build -m 65536 -k 7 list
    printf '%s\n' "$one" "$two" | model 65536 7 | cmp - out
    refuses 'list:1: .*--strict' nixbloom-build --strict list
    printf 'done\a\n' | refuses 'no store paths' nixbloom-build
}

@test "it is binary data if it is not UTF-8, or ends in NUL" {
    # A lone byte, a cut character, an overlong one, a surrogate, and one beyond Unicode.
    for bytes in '\0251' '\0342\0200' '\0300\0257' '\0355\0240\0200' '\0364\0220\0200\0200'; do
        damaged "\a $bytes" binary
        damaged "$bytes \0177" binary
    done
    for text in 'title\a\0' 'title \0377\0376' 'title \0376\0377'; do
        damaged "$text" binary
    done
}

# bats test_tags=slow
@test "that holds for a line of several pieces" {
    long() { printf '%s\n%b%2200000s%b\n' "$one" "$1" '' "$2" >list; }
    long '\0351' '\a' && refuses 'list:2: binary' nixbloom-build list
    long '\a' '\0351' && refuses 'list:2: binary' nixbloom-build list
    long '\0303\0251' '\a' && warns 'list:2: the line names no' nixbloom-build list
    long '\0351' 'x\n\a' && warns 'skipped 2 lines' nixbloom-build list
    long title '{}' && warns 'list:2: the line names no' nixbloom-build list
}

@test "a small compressed list is an error wherever it is joined to another" {
    # Of packed/*.bz2 and *.zst, no line is binary data but for the file's first bytes.
    for file in "$fixtures"/packed/*; do
        for before in "$one" "$one\n"; do
            for after in '' "$two\n" "\n$two"; do
                { printf %b "$before" && cat "$file" && printf %b "$after"; } >list
                refuses 'binary data.*unpack' nixbloom-build list
            done
        done
        warns 'binary data' nixbloom-build --lenient list
    done
    # Here the first line ends before the first NUL.
    cat a "$fixtures/line-end-in-checksum.bz2" b | refuses ':1001: binary data' nixbloom-build
    finds "$one b'BZh91AY&SY'" "$one"
}

@test "the {} or [] of an empty JSON listing is an empty list" {
    for text in '{}' '[]' ' {}\r\n'; do
        printf %b "$text" >list
        silently nixbloom-build --min-paths 0 -m 64 -k 7 list
        model 64 7 </dev/null | cmp - out
        refuses min-paths nixbloom-build list
        exits 1 nixbloom-test a.bloom <list
        cat a list | silently nixbloom-build --strict
    done
    for text in '{' '{]' '{"error":{}}' 'error: {}'; do
        refuses 'only other text' nixbloom-build --min-paths 0 <<<"$text"
    done
}

@test "a link or title that does not end on its line hides no path" {
    finds "\033]0;title $one\n$two" "$one" "$two"
    finds "\033]0;title $one \033[m$two" "$one" "$two"
    finds "\033]0;$(printf '%017000d' 0) $one\a" "$one"
}

@test "UTF-16 with a mark is read in both byte orders" {
    needs_utf16
    sed 's/$/ é😀\r/' a >list
    { printf '\377\376' && iconv -f UTF-8 -t UTF-16LE list; } >little
    { printf '\376\377' && iconv -f UTF-8 -t UTF-16BE list; } >big
    for file in little big; do
        nixbloom-build $file | cmp - a.bloom
        nixbloom-test a.bloom <$file | cmp - <(tr -d '\r' <list)
    done
    cat little little | nixbloom-build | cmp - a.bloom
}

@test "UTF-16 that is unmarked, cut, or joined to other text is an error" {
    needs_utf16
    iconv -f UTF-8 -t UTF-16LE b >unmarked
    iconv -f UTF-8 -t UTF-16BE b >unmarked-big
    { printf '\377\376' && cat unmarked; } >marked
    for file in unmarked unmarked-big; do
        refuses 'UTF-16 with no byte-order mark.*iconv' nixbloom-build $file
        refuses 'no store paths' nixbloom-build --lenient $file
        if has_other_formats; then refuses 'UTF-16 with no byte-order mark' nixbloom-build -F nori $file; fi
    done
    cat a marked | refuses ':1001: binary data or UTF-16' nixbloom-build
    cat a unmarked | refuses 'binary data or UTF-16' nixbloom-build
    cat marked a | refuses 'another encoding' nixbloom-build
    cat marked unmarked-big | refuses 'another encoding' nixbloom-build
    { cat marked && printf '\000\330a\000'; } | refuses 'UTF-16, but is damaged' nixbloom-build
    head -c 1001 marked | refuses 'middle of a UTF-16 character' nixbloom-build
}

@test "each kind of damage is an error that gives the line and the cause" {
    damaged "/nix/store/${hash:0:14}" 'too short, 14'
    damaged "/gnu/store/hello-2.12" 'hello-2.12.*does not start with a hash'
    damaged "${hash:4}-x" 'too short, 28'
    damaged "size 12 ${hash}abcd-x" 'too long, 36'
    damaged "e${hash:1}-x" "letter 'e'"
    damaged "A${hash:1}.narinfo" 'upper case'
    damaged "$one/nix/store/${hash:1}-x" 'too short'
    damaged "%2F${hash:1}-x" 'too long, 33'
    damaged "${hash:1}-12" 'too short'
    damaged "$hash.nar2026-01-31 09:50:00" 'cut short'
    damaged "$hash.nar./x" 'cut short'
    damaged "$hash.narinStorePath:" 'cut short'
    damaged "$one ${hash:1}-x" 'too short'
    damaged "$one/${hash:1}.narinfo" 'too short'
    damaged "$hash.narinfo$hash.narinfo" 'joined'
    damaged "$hash.narinf$hash.narinfo" 'cut short'
    for suffix in n na nari narin narinf; do
        damaged "$hash.$suffix" 'cut short'
    done
    damaged "  ${hash}12345678 " 'too long, 40'
    damaged "title\001\0377" 'binary'
}

@test "what only looks like damage is not" {
    finds "$one \"d41d8cd98f00b204e9800998ecf8427e-12\"" "$one"
    finds "o${hash:1}-x/$hash.narinfo" "$one"
    finds "$one /nix/store/ /nix/store/.links/x unix/store/x" "$one"
    finds "$one ${hash:5}-x ${hash}abcde-x \001" "$one"
}

# bats test_tags=slow
@test "what Nix keeps beside the paths is skipped in silence" {
    for line in 'total 64' 'total 1.5G' . .. /nix/store/.links/1abc trash /nix/store/lost+found \
        tmp-12-34 /nix/store/rename-tmp-4-18 /nix/store/add-1 nix-cache-info c/bloom-filter "12 ${none:11:32}.ls" 'PRE nar/' \
        "nar/${none:11:32}.nar" "nar/${none:11:32}.nar.xz" ./log: realisations/sha256:0.doi \
        debuginfo/x build-trace-v2/x '' '   ' '  # a note'; do
        finds "$line\n$one" "$one"
    done
}

@test "other lines share one warning, with their count and the first" {
    printf '%s\n' "$one" 'a title' /nix/store >first
    printf '%s\r\n' "$two" 'the end' >second
    warns "skipped 3 lines.*first:2: " nixbloom-build first second
    [ "$(wc -l <err)" -eq 1 ]
    silently nixbloom-build -q first second
    warns 'skipped 2 lines' nixbloom-test -c a.bloom <first
}

@test "line numbers are right after plain lines and after CRLF" {
    { cat a && sed 's/$/\r/' b && echo "${one:0:20}"; } | refuses ':2001: ' nixbloom-build
}

@test "a list with text and no path is an error, even beside a good one" {
    echo '<html>503</html>' >page
    refuses 'page: no store paths' nixbloom-build --lenient a page
    refuses 'no store paths' nixbloom-test a.bloom <page
}

@test "with --lenient, the hash parts around a broken .narinfo still count" {
    printf '%s\n' "$one" "$two" | model 65536 7 >expected
    for joint in .narinfo .narinf .n; do
        warns damaged nixbloom-build --lenient -m 65536 -k 7 <<<"$hash$joint${two:11}"
        cmp out expected
    done
}

@test "--strict takes one path a line and nothing else" {
    printf '%s\n' '# note' '' "$one" "${one:11}" "c/$hash.narinfo" "$hash"$'\r' |
        silently nixbloom-build --strict
    for line in title 'total 4' "$one 12" "$one $two" "$one/bin" " $one" "\"$one\"" "x=$one"; do
        printf '%s\n' "$two" "$line" | refuses ':2: .*--strict' nixbloom-build --strict
    done
    refuses 'no store paths' nixbloom-build --strict </dev/null
}

@test "compressed data and filters are named, with what to do" {
    printf '\037\213\010\000' | refuses 'gzip.*zcat' nixbloom-build --lenient
    printf '\3757zXZ\000' | refuses xzcat nixbloom-build
    printf '\050\265\057\375' | refuses zstdcat nixbloom-build
    printf 'BZh91AY&SY' | refuses bzcat nixbloom-build
    refuses 'is a filter' nixbloom-build a.bloom
    finds "NixBloom BZh9 $one" "$one"
}

@test "a Parquet, SQLite or zip file is named, and --lenient is not advised" {
    while read -r start kind; do
        printf '%b\n%s\n' "$start" "$one" >data
        refuses "data: is .*$kind.*export them as text" nixbloom-build data
        run -1 grep lenient err
        refuses "$kind" nixbloom-test --strict a.bloom -i data
        warns 'skipped' nixbloom-build --lenient data
    done <<'END'
PAR1\025\004\025 Parquet
SQLite\0040format\00403\000\020 SQLite
PK\003\004\024 zip
END
    finds "PAR1 PACK $one" "$one"
}

@test "binary data before any path is called that, and --lenient searches it" {
    printf '\177ELF\002\001\000%s\000' "$one" >program
    refuses 'program:1: binary data.* before any store path.*--lenient' nixbloom-build a program
    cat a program | refuses ':1001: binary data.* in the middle' nixbloom-build
    warns 'skipped 1 line' nixbloom-build --lenient -m 65536 -k 7 program
    model 65536 7 <<<"$one" | cmp - out
}

@test "64 NULs in a row are a list filled with zeros, and 63 are line ends" {
    { cat a && head -c 63 /dev/zero && echo && head -c 63 /dev/zero; } | silently nixbloom-build
    cmp out a.bloom
    for size in 64 300000; do
        { head -n 500 a && head -c $size /dev/zero && tail -n 500 a; } >list
        refuses 'list:501: .*zeros.*--lenient' nixbloom-build list
        refuses 'list:501: .*zeros' nixbloom-build --strict list
        warns 'skipped 1 line.*list:501: .*zeros' nixbloom-build --lenient list
        cmp out a.bloom
    done
    { cat a && printf '# a note' && head -c 64 /dev/zero; } | refuses ':1001: .*zeros' nixbloom-build
    head -c 4096 /dev/zero >zeros
    refuses 'zeros:1: .*zeros' nixbloom-build a zeros
    refuses 'no store paths' nixbloom-build --lenient a zeros
}

@test "a message quotes a name in a store, or a .narinfo, and cuts a long one short" {
    refuses "'/nix/store/abc-x' is" nixbloom-build <<<'key=SECRET:/mnt/nix/store/abc-x?token=SECRET'
    refuses "'${hash:1}.narinfo' is" nixbloom-build <<<"https://me:SECRET@host/${hash:1}.narinfo?SECRET"
    refuses "'${hash:1:8}\.\.\.' is" nixbloom-build <<<"${hash:1}-SECRET"
    refuses "'$hash.narinfo' is" nixbloom-build <<<"SECRET$hash.narinfo2"
    printf pa55w0rd | refuses "'pa55\.\.\.' is" nixbloom-build
    printf '/nix/store/x%0500d\n' 0 | refuses 'x0+\.\.\.' nixbloom-build
    [ "$(wc -c <err)" -lt 300 ]
}

# bats test_tags=slow
@test "no message shows any other text of a list" {
    local options=('' --lenient --strict) text option
    if has_other_formats; then options+=('-F idbl' '-F steakknife --keys u64'); fi
    for text in 'export TOKEN=SECRET' cache.example-1:SECRET 'SECRET\001' "SECRET/${hash:1}/SECRET" \
        "$two SECRET ${hash:1}" "SECRET$(printf %01048577d 0)"; do
        for option in "${options[@]}"; do
            for before in '' "$one"; do
                printf '%s\n%b\n' "$before" "$text" >list
                # shellcheck disable=SC2086
                run nixbloom-build $option -o filter list
                [[ $output == *list* && $output != *SECRET* && $output != *"${hash:1:9}"* ]]
            done
        done
    done
}

@test "a line may have any length, and a word up to 1 MiB" {
    generate 1 65537 json | nixbloom-build -p 0.001 | cksum >out
    printed '3764208345 117815'
    word() { printf '%s %s' "$two" "$one" && head -c $(($1 - ${#one})) /dev/zero | tr '\0' x; }
    word 1048576 | nixbloom-test -c a.bloom >out
    printed 2
    word 1048577 | refuses 'word is over 1 MiB' nixbloom-build --lenient
}

@test "no path is lost where a line holds more than a batch" {
    generate 1 65537 | tr '\n' ' ' | nixbloom-build -p 0.001 | cksum >out
    printed '3764208345 117815'
}

@test "a comment or a blank may be longer than a piece" {
    { printf '#%2000000s\n%2000000s# /nix/store/x\n' '' '' && cat a; } | warns 'skipped 1 line.*:2: ' nixbloom-build
    cmp out a.bloom
}

@test "a bucket's listing gives its paths" {
    generate 1 65537 s3 | silently nixbloom-build -p 0.001
    [ "$(cksum <out)" = '3764208345 117815' ]
}
