#!/usr/bin/env bats
# Text that is not meant as a list: logs, derivations, graphs and URLs.
source "$BATS_TEST_DIRNAME/helpers.bash"
# bats file_tags=slow

md5=d41d8cd98f00b204e9800998ecf8427e

# gives CHECK TEXT PATH...: under each kernel, the text gives just those paths, and passes CHECK.
gives() {
    local kernel
    printf '%s\n' "$2"
    printf '%s\n' "$2" >list
    printf '%s\n' "${@:3}" | model 65536 7 >expected
    for kernel in $(kernels); do
        NIXBLOOM_KERNEL=$kernel "$1" nixbloom-build -m 65536 -k 7 list || return
        cmp out expected || return
    done
}

with_one_warning() {
    warns 'skipped 1 line.*list:1: ' "$@" && [ "$(wc -l <err)" -eq 1 ]
}

# near_miss TEXT: beside a path it gets the warning, even with --lenient; with --strict, an error.
near_miss() {
    gives with_one_warning "$1 $two" "$two" || return
    with_one_warning nixbloom-build --lenient list || return
    refuses 'list:1: ' nixbloom-build --strict list
}

# splits TEXT LINE...: beside another path, the text is printed as these lines.
splits() {
    printf '%s %s\n' "$two" "$1" | silently nixbloom-test a.bloom
    printed "$two" "${@:2}"
}

@test "each sample log gives its keys, under each kernel" {
    for keys in "$fixtures"/logs/*.keys; do
        model 65536 7 <"$keys" >expected
        for kernel in $(kernels); do
            echo "$keys with $kernel"
            NIXBLOOM_KERNEL=$kernel nixbloom-build -m 65536 -k 7 "${keys%.keys}.txt" | cmp - expected
        done
    done
}

@test "a path counts on a line that starts with #" {
    for start in '#' '# ' ' #	' '# nix-store -r ' '#include "' '# 1 "' '#!' '#[path = "' '##[error]' \
        '#7 4.10 ' '#011' '#012'; do
        gives silently "$start$one" "$one"
        gives silently "$start$hash $two" "$one" "$two"
        refuses 'list:1: .*--strict' nixbloom-build --strict list
    done
    silently nixbloom-test a.bloom <<<"# $one"
    printed "# $one"
}

@test "such a line needs no path, and damage in it gets only the warning" {
    gives silently "# a note on $hash.ls"$'\n'"$two" "$two"
    silently nixbloom-build --strict list
    for text in /nix/store/made-up "${hash:1}-x" "[${hash:1}]" $'\001\377'; do
        gives with_one_warning "# $text"$'\n'"$two" "$two"
        with_one_warning nixbloom-build --strict list
    done
    gives with_one_warning "# $hash.narin" "$one"
    echo '# a note' | exits 1 nixbloom-test a.bloom
}

@test "a store may lie inside a folder that is named like a store" {
    for root in /srv/nix/store /nix/store /mnt/gnu/store /a/nix/store/nix/store; do
        gives silently "$root$one"$'\n'"$root${two/nix/gnu}/bin/x" "$one" "$two"
        echo "$root$one" | silently nixbloom-build --strict
        refuses 'too short, 9 of 32' nixbloom-build <<<"$root${one:0:20}"
    done
    # As find and ls -R list one.
    for folder in nix nix/ nix: nix/store nix/store: nix/var nix/var/nix/db/db.sqlite; do
        gives with_one_warning "/srv/nix/store/$folder"$'\n'"/srv/nix/store$one" "$one"
    done
    # These were cut, and the next list was joined on.
    for cut in nix "${hash:0:3}"; do
        refuses damaged nixbloom-build <<<"/nix/store/$cut$one"
    done
    refuses damaged nixbloom-build <<<"$one /nix/store/nix/storeroom"
}

@test "a hash part in upper case is a near miss before a file's name, and otherwise damage" {
    upper=/nix/store/${hash^^}
    for text in "$upper-gcc-13/include/c++/13/array:209:" "($upper-x/a.h)" "__FILE__=/srv$upper-x/a.h"; do
        near_miss "$text"
    done
    gives with_one_warning "$two/a.h:$upper-x/a.h" "$two"
    for text in "$upper" "$upper-gcc" "$upper-gcc/" "$upper/a.h" "${upper:0:42}-x/a.h" "${one^^}/A.H"; do
        refuses 'damaged' nixbloom-build <<<"$text $two"
    done
    refuses 'no store paths' nixbloom-build <<<"$upper-x/a.h"
}

@test "the warning shows the first line that may have cost a path, and else a harmless one" {
    printf '%s\n' Title "$two" Another >list
    warns "skipped 2 lines.* list:1: the line names no" nixbloom-build list
    for line in "# ${one:0:20}" "[${hash:1}]" "${one:0:20}"; do
        printf '%s\n' "$two" "$line" Footer "[${none:12:31}]" >second
        warns 'skipped 5 lines.* second:2: ' nixbloom-build --lenient list second
    done
}

@test "a hash part is found straight after any escape or word" {
    for escape in %2F %2f %252F %0A %20 '\n' '\t' '\r' '\u002f' '\u000A' '#011' '#012' '#015' \
        '\x0A' '\x2f' '\\x22' '\012' ^J =0A =3D '\U0000000A' '\Q' '`N' Done \
        AnExceedinglyLongWordOfManyLetters; do
        for after in '' -x .narinfo '"'; do
            gives silently "$two $escape$hash$after" "$one" "$two"
        done
    done
    gives silently "done$hash"$'\n'"Building${two:11}" "$one" "$two"
    gives silently "$two%0A${hash}-x^J${none:11}" "$one" "$two" "$none"
    splits "a%2F$hash-x\\n$hash.narinfo" "$hash-x" "$hash.narinfo"
}

@test "so it is after a colour code whose ESC was spelled out" {
    for esc in '\u001b' '\033' '#033' '\x1b' '\e' '^['; do
        gives silently "${esc}[1m$hash-x${esc}[0m ${esc}[0;32m${two:11:32}.narinfo${esc}[m" "$one" "$two"
    done
    for code in '[m' '[0;m' '[35;1m' '[38;5;196m' '[38:5:196m' '[K' '[2K' '[1A' '[2;1H' '[?25l' \
        '[?2026h' '(B'; do
        gives silently "\\u001b$code$hash-x \\u001b$code${two:11:32}" "$one" "$two"
    done
    splits "\\u001b[35;1m$hash.narinfo\\u001b[0m" "$hash.narinfo"
}

@test "a hash part may itself start like an escape" {
    gives silently "[1m${hash:2} ;m${hash:1}" "1m${hash:2}" "m${hash:1}"
    gives silently "\\x0a${hash:3} \\012${hash:3}" "x0a${hash:3}" "012${hash:3}"
    gives silently "100%2f${hash:2} \\n${hash:1} \\r${hash:1}" "2f${hash:2}" "n${hash:1}" "r${hash:1}"
}

@test "any suffix may follow a hash part" {
    for after in . '. Next' ... '.)' ._x .json .drv .nix .name .tar.gz .narhash .nar... '.narin?'; do
        gives silently "see $hash$after" "$one"
        gives silently "/nix/store/$hash$after" "$one"
    done
    gives silently "$hash.${two:11:32}" "$one" "$two"
}

@test "a long hexadecimal number was never a store path" {
    for text in "$md5-source.tar.gz" "/nix/store/$md5-x" "$md5.narinfo" "${md5:4}-x" "\\n$md5-x" \
        "/nix/store/eeeeeeeeeeeeeeeeeeeeeeeeeeeeeeee-x" "00-$md5-00f067aa0ba902b7-01" \
        "D41D8CD98F00B204E9800998ECF8427E-x" 0123456789012345678901234567890123456789 \
        "0x1.${md5:4}p-17" "-0X1.${md5:2}P+3" "v1.2-3-g01234567${md5//e/a}-dirty" "^J${md5//e/a}"; do
        gives silently "$text $one" "$one"
    done
    gives with_one_warning "$md5"$'\n'"$one" "$one"
    said 'names no store path'
    gives silently "${md5//e/a}" "${md5//e/a}"
    echo "$one /nix/store/${md5:5}-x" | refuses damaged nixbloom-build
}

@test "a checksum that is valid Nix32 is a path only where a hash part is the likelier" {
    hex=${md5//e/a}
    for text in "\"$hex\"" "etag=$hex" "$hex-12" "\\\"$hex-3\\\"" "00-$hex-00f067aa0ba902b7-01" "$hex-" \
        "%22$hex" "c/$hex"; do
        gives silently "$one $text" "$one"
        gives silently "$text,$one" "$one"
    done
    for text in "$hex" $'\t'"\"$hex\", " "5 /nix/store/$hex" "5 $hex.narinfo" "5 $hex-x" "5 $hex-2.1"; do
        gives silently "$text" "$hex"
    done
    # With decimal digits alone, or letters alone, it is a made-up hash part.
    for made_up in "${hex//[a-f]/1}" "${hex//[0-9]/b}"; do
        gives silently "5 $made_up" "$made_up"
    done
    model 65536 7 <<<"$hex" >f
    silently nixbloom-test f "$hex"
}

@test "a SHA-1 in Nix32 is no path" {
    for label in sha1: fixed:sha1: fixed:r:sha1: '"ca":"fixed:git:sha1:' hash=sha1: '\nsha1:'; do
        gives silently "$two $label$hash" "$two"
    done
    printf '{"path":"%s","ca":"fixed:r:sha1:%s"}' "$one" "${none:11:32}" | silently nixbloom-test --all a.bloom
    for text in "sha1:$hash-x" "sha1:$hash.narinfo" "sha1:$one" "sha1: $hash" "libsha1:$hash" \
        "python-sha1:$hash" "lists/sha1:$hash"; do
        gives silently "$text" "$one"
    done
}

@test "a long word of checksums is not searched again for each of them" {
    # The digits at its end could be an ETag's number of parts, for any of the checksums.
    awk -v hex="${md5//e/a}" 'BEGIN {
        for (i = 0; i < 15000; i++) printf "-%s", hex
        for (i = 0; i < 50000; i++) printf "1234567890"
    }' >word
    for _ in {1..20}; do cat word && echo " $one" && printf '# ' && cat word && echo; done >list
    silently promptly nixbloom-build -m 65536 -k 7 list
    model 65536 7 <<<"$one" | cmp - out
}

@test "no ETag of an inventory is called an absent path" {
    generate 1 1000 id | cut -c1-32 | paste -d , <(cut -c12-43 a | sed 's/$/.narinfo/') - >inventory
    between 80 "$(cut -d , -f 2 inventory | grep -vc e)" 170
    silently nixbloom-build inventory
    cmp out a.bloom
    exits 1 nixbloom-test -v a.bloom <inventory
}

@test "long names and Base64 are not taken for damaged hash parts" {
    for name in azure-mgmt-servicefabricmanagedclusters-2.0 r-MeadowSurveyPollinatorCountsData-0.4 \
        CiUSILiowDPlicNFnXowapSaYiuj2F2uOT-AuDduPcjATTv6GJoD NORTHERNCOASTALWEATHERSTATIONS-1 \
        "$one/include/nix/store/derivationoptionsandoutputs2-x"; do
        gives silently "$name $one" "$one"
    done
    gives with_one_warning WCanvasSceneContextualMenuEvent$'\n'"$one" "$one"
    said 'names no store path'
}

@test "every hash part with one fault is still damage" {
    awk '{
        hash = substr($0, 12, 32); at = 1 + NR % 32; more = 1 + NR % 4
        print substr(hash, 1, 32 - more)
        print hash substr(hash, at % 28 + 1, more)
        print toupper(hash)
        print substr(hash, 1, at - 1) substr("eotuAZ", 1 + NR % 6, 1) substr(hash, at + 1)
    }' a | awk '{ print; print "5 " $0 "-x" }' >faulty
    for line in 1 2 3 4 5 6 7 8; do
        sed -n ${line}p faulty | refuses 'damaged store path' nixbloom-build
    done
    # Beside a path, a line is counted only if the run is seen to be a hash part.
    awk -v path="$one" 'NR % 2 == 0 { print path " " $0 }' faulty | warns 'skipped 4000 lines' nixbloom-build --lenient
}

@test "nor was a pattern under a store, or what Nix keeps beside the paths" {
    # shellcheck disable=SC2016
    for name in '*' '[a-z0-9]*-' '$hash-x' '${hash}' '<hash>-x' '…' ... "tmp-${hash:1}-1" \
        ".${hash:1}-x" "$hash.ls"; do
        gives silently "/nix/store/$name $two" "$two"
    done
    for text in "$hash.ls" "$hash.nar.zst" "nar/$hash.nar" \
        "\\n$hash.ls" "\\nnar/$hash.nar" "nar\\/$hash.nar"; do
        gives silently "$text $two" "$two"
    done
}

@test "nor was the name of a build's log, but a path that has lost two digits is damage" {
    first=${hash:0:2} rest=${hash:2}
    for folder in drvs /nix/var/log/nix/drvs /var/lib/hydra/build-logs '\nbuild-logs'; do
        for slash in / //; do
            gives silently "$folder/$first$slash$rest-x.drv.bz2 $two" "$two"
        done
    done
    for before in "other/$first/" "other/$first//" drvs/ drvs// build-logs/ "mydrvs/$first/" "drvs/$first///" \
        drvs/eo/ "build-logs/${first}a/" /nix/store/ "/nix/store/$first/"; do
        echo "$two $before$rest-x.drv" | refuses 'too short' nixbloom-build
    done
    echo "$two build-logs/$first/${rest:1}-x.drv" | refuses 'too short, 29' nixbloom-build
}

@test "what is nearly a hash part gets the warning" {
    upper=$(tr '[:lower:]' '[:upper:]' <<<"$hash")
    for text in "[\"${hash:1}\"]" "${hash:4}" "$upper"; do
        near_miss "$text"
    done
    for text in "${hash:5}" "e${hash:1}" "Zz${hash:3}"; do
        gives silently "$text $two" "$two"
    done
}

@test "what would be damage is a near miss in a word that has a key" {
    gives with_one_warning "$two/${hash:1}-x" "$two"
    gives with_one_warning "${hash:1}-x/$hash.narinfo" "$one"
    refuses --strict nixbloom-build --strict list
}

@test "a path that was shortened on purpose gets the warning" {
    for dots in … ... '\u2026'; do
        for text in "${one:0:12}$dots" "${one:0:42}$dots" "${one:0:16}$dots${one:40}" "\"${one:0:32}\"$dots" \
            "\\\"${one:0:32}\\\"$dots" "${one:0:20}[$dots]" "$dots${hash:5}-x" "$dots${hash:24}-x" "$dots${hash:7}.narinfo" \
            "/nix/store/$dots${hash:9}-x"; do
            near_miss "$text"
        done
        gives with_one_warning "$two/bin:${one:0:20}$dots" "$two"
        gives silently "$dots${one:5:40}$dots wait${dots}5-10 minutes" "$one"
    done
    for dots in … ... '[...]'; do near_miss "$dots${hash:1}-x"; done
}

@test "so does a path that Guile shortened with a question mark" {
    for size in 12 20 38 42; do
        near_miss "(call \"/gnu${one:4:size-4}?\" ?)"
    done
    near_miss "in #<derivation ${one:0:20}???>"
    gives silently "\"${one:0:43}?\" \"${two:0:45}?\"" "$one" "$two"
    echo "$two ${one:0:20}?x=1" | refuses 'too short' nixbloom-build
}

@test "one of Nix's own headers gets the warning" {
    for text in 'include <nix/store/store-api.hh>' '"nix/store/build/worker.hh"' nix/store/s3.hh. \
        ../src/libstore/include/nix/store/local_store.hh:12:3: nix/store/meson.build \
        'nix/store/path.hh?plain=1' /build/include/nix/store/build; do
        near_miss "demo> $text"
    done
    gives with_one_warning "<nix/store/path.hh>\\n$one" "$one"
}

@test "a path that was cut is not taken for a header" {
    for text in "${one:0:20}" "${one:0:20}$two.drv" "${one:0:20}cache/$hash.narinfo" "${one:0:39}-x.drv" \
        /nix/store/hello-2.12 /nix/store/hello.d/bin "include${one:0:42}" "include${one:0:20}$two"; do
        echo "$two $text" | refuses damaged nixbloom-build
    done
}

@test "the name of an archive in a cache with no folders counts as a path" {
    for text in "$hash.nar" "\"$hash.nar\"," "https://c/$hash.nar?sig=1" "<Key>$hash.nar</Key>" \
        "($hash.nar)" "URL: $hash.nar\\nNarSize:" "got $hash.nar."; do
        gives silently "$text" "$one"
    done
    for end in '\n' '\r' '\0'; do
        printf '%s%b' "$hash.nar" "$end" | silently chop 1 1 nixbloom-test -c a.bloom
        printed 1
    done
}

@test "but where a list ends or another starts, that is a .narinfo which was cut" {
    for next in '' "$two" "${two:11}" '{"path":' '-rw-r--r--' '<?xml'; do
        printf '%s\n%s' "$two" "$hash.nar$next" >list
        refuses ':2: .*cut short' nixbloom-build list
        refuses ':2: .*cut short' chop 1 1 nixbloom-build <list
    done
    { generate 1 100000 && printf %s "$hash.nar"; } >list
    refuses ':100001: .*cut short' nixbloom-build list
}

@test "a list that was cut in a hash part, and joined to another, is damage" {
    for size in {1..32}; do
        cut=${none:11:size}
        for text in "$cut$hash.narinfo" "cache/$cut$hash.narinfo" "$cut$hash" "$cut$hash-x" "5 $cut$hash-x"; do
            printf '%s\n' "$two" "$text" >list
            # Those 52 digits may be a SHA-256.
            if [[ $size = 20 && $text != *.narinfo ]]; then
                warns 'list:2: ' nixbloom-build list
            else
                refuses "list:2: .*too long, $((size + 32))" nixbloom-build list
            fi
        done
    done
    refuses 'too long, 40' nixbloom-build <<<"$two /nix/store/Building$hash-x"
    gives with_one_warning "$two/${hash:16}$hash-x" "$two"
    gives with_one_warning "$two/nix/store/Building$hash-x" "$two"
}

@test "the end of a SHA-256 or a SHA-512 in Nix32 is no path" {
    for text in "${hash:12}$hash" "${hash:12}$hash-x" "%2F${hash:12}$hash-x" "\\n${hash:12}$hash-x" \
        "${hash:25}$hash$hash$hash-x"; do
        gives silently "$text $two" "$two"
    done
}

@test "the warning counts a line once, and shows the near miss however far along it is" {
    { generate 1 30000 | tr '\n' ' ' && echo "${hash:1} ${hash:2}" && echo title; } >list
    warns "skipped 2 lines.*list:1: '${hash:1:8}...'" nixbloom-build list
}

@test "near misses with no key at all are an error" {
    echo "see ${hash:1}" >list
    refuses 'no store paths' nixbloom-build --lenient a list
}

@test "each crowded sample is printed as paths that can be used" {
    { header 1 8 && printf '\377'; } >everything
    for expected in "$fixtures"/logs/*.printed; do
        nixbloom-test everything <"${expected%.printed}.txt" | diff - "$expected"
    done
}

@test "what is glued on before a store is not printed" {
    for before in -L -isystem 1m root PATH=/mnt url=https://host -L/mnt @; do
        splits "$before$one/lib" "$one"
    done
    splits "-I/gnu/store/$hash-x" "/gnu/store/$hash-x"
    splits "${two}[0m$one" "$two" "$one"
}

@test "a word that starts as a path or a URL keeps its directory" {
    for before in /mnt ./root ../root .. file:// https://host/x ssh+git://host ssh-ng://host; do
        splits "$before$one/lib" "$before$one"
    done
    splits "/mnt$one/bin:/srv$two/bin" "/mnt$one" "/srv$two"
    splits "cache/$hash.narinfo" "cache/$hash.narinfo"
    echo "root$one" | silently nixbloom-test --strict a.bloom
    printed "root$one"
}
