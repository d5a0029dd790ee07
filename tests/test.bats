#!/usr/bin/env bats
# nixbloom-test.
source "$BATS_TEST_DIRNAME/helpers.bash"

@test "it prints what the specification lets through, in order and with repeats" {
    cat b a b a | nixbloom-test a.bloom | cmp - <(cat b a b a | model a.bloom)
    cat a b | nixbloom-test -v a.bloom | cmp - absent
}

@test "the exit status says whether any was selected" {
    exits 0 nixbloom-test a.bloom "$none" "$one"
    printed "$one"
    exits 1 nixbloom-test a.bloom "$none"
    exits 1 nixbloom-test -v a.bloom <a
    exits 1 nixbloom-test a.bloom </dev/null
    [ ! -s out ]
    [ ! -s err ]
}

@test "--all wants a path, and every path selected" {
    exits 0 nixbloom-test --all a.bloom <a
    exits 1 nixbloom-test --all a.bloom "$one" "$none"
    exits 0 nixbloom-test --all -v a.bloom <absent
    exits 1 nixbloom-test --all a.bloom </dev/null
}

@test "-c counts, and -q prints nothing" {
    cat a absent | exits 0 nixbloom-test -c a.bloom
    printed 1000
    exits 1 nixbloom-test -vc a.bloom <a
    printed 0
    exits 0 nixbloom-test -qc a.bloom <a
    [ ! -s out ]
}

@test "-c and -q read on to an error at the end" {
    { generate 11 50000 && echo "${one:0:30}"; } >list
    refuses ':50001: ' nixbloom-test -q a.bloom <list
    refuses ':50001: ' nixbloom-test -c a.bloom <list
}

@test "the filter or the paths can be standard input, but not both" {
    nixbloom-test -i a -i absent - <a.bloom | cmp - a
    nixbloom-test - "$one" <a.bloom >out
    printed "$one"
    nixbloom-test <(cat a.bloom) "$two" - <<<"$one" >out
    printed "$two" "$one"
    refuses 'use -i' nixbloom-test - <a.bloom
    refuses 'not both' nixbloom-test -i a a.bloom "$one"
}

@test "a missing or mistaken FILTER gets a hint" {
    refuses 'name a FILTER' nixbloom-test
    refuses 'FILTER comes first' nixbloom-test "$one"
    mkdir -p ".$one/bin"
    touch ".$one/bin/app"
    ln -s ".$one" result
    ln -s "$two" dangling
    for path in ./result result/bin result/bin/app dangling; do
        refuses 'FILTER comes first' nixbloom-test $path a.bloom
        run ! grep 'nix copy' err
    done
    refuses 'is a URL; .*curl' nixbloom-test https://cache.example "$one"
}

@test "a line with one path comes out as it came, less its mark, colours and CR" {
    printf '\357\273\277 12\t\033[1m%s\033[0m/bin, x \r\n' "$one" | nixbloom-test a.bloom >out
    printed " 12"$'\t'"$one/bin, x "
}

@test "a crowded line is split, each path with its directory" {
    printf '%s\n' "[\"$one\",\"$none\",\"$two\"]" "PATH=$one/bin:$two/bin" \
        "https://c.example/$hash.narinfo	${two:11}" "└───$one → ($two)" "$one\\n$two" |
        nixbloom-test a.bloom >out
    printed "$one" "$two" "$one" "$two" "https://c.example/$hash.narinfo" "${two:11}" \
        "$one" "$two" "$one" "$two"
}

@test "a line of over 1 MiB is split even if it has one path" {
    printf '%s%*s\n' "$one" $((1048576 - ${#one})) '' >list
    nixbloom-test a.bloom -i list | cmp - list
    printf ' ' | cat - list | nixbloom-test a.bloom >out
    printed "$one"
}

@test "an operand is followed through links, to a path that is not here" {
    ln -s "$one" result
    mkdir links
    ln -s ../result links/again
    nixbloom-test --strict a.bloom ./result links/again >out
    printed "$one" "$one"
    nixbloom-test a.bloom result/bin/tool >out
    printed "$one/bin/tool"
}

@test "an operand that names no path is an error" {
    ln -s loop loop
    for operand in hello a loop '' '#note'; do
        refuses 'names no store path' nixbloom-test a.bloom "$operand"
    done
    refuses damaged nixbloom-test a.bloom /nix/store/hello
}

@test "it answers before its input ends" {
    mkfifo asks answers
    nixbloom-test a.bloom <asks >answers 3>&- &
    exec 5>asks 6<answers
    for end in '\n' '\r\n' '\0000' ' 12\n'; do
        printf "%s%b" "$one" "$end" >&5
        read -r -t 20 answer _ <&6
        [ "$answer" = "$one" ]
    done
    exec 5>&- 6<&-
    wait $!
}

@test "-f asks several filters, and -H says which" {
    printf '%s\n' "$one" "$none" | model 65536 7 >c.bloom
    last=$(tail -n 1 absent)
    printf '%s\n' "$one" "$last" "$none" "$two" >list
    nixbloom-test -f a.bloom -f c.bloom <list >out
    printed "$one" "$none" "$two"
    nixbloom-test -v -f a.bloom -f c.bloom <list >out
    printed "$last"
    nixbloom-test -H -f a.bloom -f c.bloom <list >out
    printed "a.bloom	$one" "c.bloom	$one" "c.bloom	$none" "a.bloom	$two"
    refuses 'cannot go with' nixbloom-test -Hv -f a.bloom "$one"
}

@test "-c with -H counts for each filter, even where that is zero" {
    model 65536 7 </dev/null >empty
    model 9592 7 <b >b.bloom
    { generate 11 40000 && cat b; } >list
    exits 0 nixbloom-test -cH -f a.bloom -f empty -f b.bloom <list
    printed "a.bloom	$(model a.bloom <list | grep -c '')" 'empty	0' "b.bloom	$(model b.bloom <list | grep -c '')"
    exits 1 nixbloom-test -cH empty "$one"
    printed 'empty	0'
    exits 0 nixbloom-test -qcH a.bloom "$one"
    [ ! -s out ]
}

@test "-o prints each path alone, as on a crowded line" {
    printf '%s\n' "$one" "copying '$two' now" "{\"out\":\"$one/bin/x\"}" "512 c/$hash.narinfo" \
        "-L$two/lib" "see ($none)" "$two $one" >list
    for kernel in $(kernels); do
        NIXBLOOM_KERNEL=$kernel exits 0 nixbloom-test -o a.bloom <list
        printed "$one" "$two" "$one" "c/$hash.narinfo" "$two" "$two" "$one"
    done
    exits 0 nixbloom-test --only-matching -v a.bloom <list
    printed "$none"
    exits 0 nixbloom-test -oH a.bloom "$one/bin/x"
    printed "a.bloom	$one"
}

@test "-o prints an object ID without the rest of its line" {
    needs_other_formats
    sed 's/.*/12 & (abc)/' "$fixtures/idbl/sha1-b2.keys" |
        nixbloom-test -o "$fixtures/idbl/sha1-b2.filter" | cmp - "$fixtures/idbl/sha1-b2.keys"
}

@test "operands get the same answers as a list" {
    head -n 900 b | xargs nixbloom-test -v a.bloom | cmp - <(head -n 900 b | grep -xFf absent)
    cat a b | xargs nixbloom-test a.bloom | cmp - <(cat a b | model a.bloom)
}

@test "for an operand it reads only a little of the file" {
    needs_strace
    model 80000000 7 <a >large
    strace -o trace -P large -e trace=read,pread64 nixbloom-test large "$one" 2>/dev/null
    between 1 "$(awk '/read/ { sum += $NF } END { print sum }' trace)" 8192
    generate 3 100000 | model 958512 7 >full
    exits 1 strace -o trace -P full -e trace=read,pread64 nixbloom-test full "$none"
    between 1 "$(awk '/read/ { sum += $NF } END { print sum }' trace)" 8192
}

@test "a filter cut short after it was loaded still gives right answers" {
    mkfifo asks answers
    nixbloom-test a.bloom <asks >answers 3>&- &
    exec 5>asks 6<answers
    echo "$one" >&5
    read -r -t 20 _ <&6
    : >a.bloom
    head -n 500 a >&5
    exec 5>&-
    cmp - <(head -n 500 a) <&6
    wait $!
}

# bats test_tags=slow
@test "a filter cut or rewritten between two probes is an error" {
    needs_strace
    for size in 100 1231; do
        cp a.bloom f
        touch -t 200101010000 f
        : >trace
        exits 2 strace -o trace -P f -e inject=pread64:delay_enter=1500000:when=2 \
            nixbloom-test -v f "$one" 3>&- &
        eventually grep -q pread trace
        { header 7 9592 && head -c $((size - 32)) /dev/zero; } >f
        wait $!
        said 'changed while it was being read'
        [ ! -s out ]
    done
}

# bats test_tags=slow
@test "a filter with a hole is refused, wherever the hole lies and however the paths come" {
    generate 3 20000 >list
    for at in 0 9001 23836; do
        model 191712 7 <list >f
        head -c 128 /dev/zero | overwrite f $((32 + at))
        denied=$(grep -vxFf <(model f <list) list | sed -n 1p)
        refuses 'f: has a hole' nixbloom-test -v f <list
        refuses 'f: has a hole' nixbloom-test -v f "$denied"
        refuses 'f: has a hole' nixbloom-test -c -f a.bloom -f f "$one" "$denied"
        refuses 'has a hole' nixbloom-test -v <(cat f) "$denied"
    done
}

@test "the long runs of zeros in a roomy filter still answer that a path is absent" {
    printf '%s\n' "$one" "$two" | model 8000000 7 >f
    silently nixbloom-test -v f "$none" "$one" "$none"
    printed "$none" "$none"
}

# bats test_tags=slow
@test "a filter that is rewritten while it is read is an error" {
    needs_strace
    model 800000 7 <a >old
    for command in nixbloom-info nixbloom-merge 'nixbloom-test -i a'; do
        cp old f
        touch -t 200101010000 f
        : >trace
        # shellcheck disable=SC2086
        exits 2 strace -o trace -P f -e inject=read:delay_enter=1000000:when=2 $command f 3>&- &
        eventually grep -q '^read' trace
        model 800000 7 <b | dd of=f conv=notrunc 2>/dev/null
        wait $!
        said 'changed while it was being read'
    done
}

# bats test_tags=slow
@test "so is one that is rewritten within the same second" {
    needs_strace
    grep -q 'define HAVE_STRUCT_STAT_ST_MTIM' "$build/config.h" || skip "this build sees only seconds"
    model 800000 7 <a >f
    touch -d 2001-01-01T00:00:00.1 f
    : >trace
    exits 2 strace -o trace -P f -e inject=read:delay_enter=1000000:when=2 nixbloom-info f 3>&- &
    eventually grep -q '^read' trace
    touch -d 2001-01-01T00:00:00.2 f
    wait $!
    said 'changed while it was being read'
}

@test "a job's folder is not taken for the key, though it is named like one" {
    md5=3f2a9c0b7d1148a6b5c4d3f2a1908b7c
    for folder in "jobs/$md5" "jobs/$md5-x86" "jobs/run.${none:11:32}"; do
        mkdir -p "$folder"
        ln -s "$one" "$folder/result"
        ln -s "../..$two" "$folder/relative"
        nixbloom-test a.bloom "$folder/result" "$folder/relative" "$folder$one" >out
        printed "$one" "$two" "$one"
        exits 1 nixbloom-test -v a.bloom "$folder/result" "$folder/relative"
        refuses 'names no store path' nixbloom-test a.bloom "$folder/missing"
    done
    ln -s "$one" "$md5"
    nixbloom-test a.bloom "$md5" >out
    printed "$one"
    # A link inside a store object is part of that object.
    mkdir "$hash-env"
    ln -s "$none" "$hash-env/link"
    nixbloom-test a.bloom "$hash-env/link"
}
