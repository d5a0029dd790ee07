#!/usr/bin/env bats
# Text that is not meant as a list: logs, derivations, graphs and URLs.
source "$BATS_TEST_DIRNAME/helpers.bash"

md5=d41d8cd98f00b204e9800998ecf8427e

# gives CHECK TEXT PATH...: under each kernel, the text gives just those paths, and passes CHECK.
gives() {
    local kernel
    printf '%s\n' "$2" | tee list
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

@test "a line of BuildKit's log is no comment" {
    for step in '#7 4.10 ' ' #1	' '#123456789 '; do
        gives silently "$step$one" "$one"
    done
}

@test "a script's first line, an attribute, a CI log's mark and syslog's escapes start no comment" {
    for start in '#!' '#! ' '  #!env ' '#[path = "' '#![doc ' '##[error]' '##[group] ' \
        '##vso[task.debug]' "##teamcity[message text='" '#011' '#012' '#015'; do
        gives silently "$start$one" "$one"
    done
    gives silently "#012${one:11}" "$one"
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
    warns "skipped 2 lines.* list:1: 'Title'" nixbloom-build list
    for line in "# $one" "[${hash:1}]" "${one:0:20}"; do
        printf '%s\n' "$two" "$line" Footer "# $none" >second
        warns 'skipped 5 lines.* second:2: ' nixbloom-build --lenient list second
    done
}

@test "a key in a comment does not count, and gets the warning at any strictness" {
    for comment in '#' '# ' '#7' '#7: ' '#1234567890 ' '##7 ' '# %2F' '# [x] ' '## [x] ' '#define ' '##x '; do
        gives with_one_warning "$comment$one $none"$'\n'"$two" "$two"
        with_one_warning nixbloom-build --lenient list
        with_one_warning nixbloom-build --strict list
    done
    gives silently "# /nix/store/x ${hash:1} $hash.ls"$'\n'"$two" "$two"
}

@test "a list of comments is empty, and no error page" {
    echo "# $one" >list
    warns comment nixbloom-build list
    exits 1 nixbloom-test a.bloom <list
    refuses 'demands at least one' nixbloom-build --strict list
}

@test "a hash part is found straight after an escape" {
    for escape in %2F %2f %252F %0A %20 '\n' '\t' '\r' '\u002f' '\u000A' '#011' '#012' '#015' \
        '\x0A' '\x2f' '\\x22' '\012' '\000' '\377'; do
        for after in '' -x .narinfo; do
            gives silently "$two$escape$hash$after" "$one" "$two"
        done
    done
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

@test "a colour code hides no damage, and other text is not taken for one" {
    for text in "\\e[35;100m${hash:1}-x" "[1n$hash-x" "1m$hash-x" "a:1m$hash-x" \
        "?25l$hash-x" '\e[0;32mnix/store/abc'; do
        echo "$two $text" | refuses damaged nixbloom-build
    done
}

@test "a hash part may itself start like an escape" {
    gives silently "[1m${hash:2} ;m${hash:1}" "1m${hash:2}" "m${hash:1}"
    gives silently "\\x0a${hash:3} \\012${hash:3}" "x0a${hash:3}" "012${hash:3}"
    gives silently "100%2f${hash:2} \\n${hash:1} \\r${hash:1}" "2f${hash:2}" "n${hash:1}" "r${hash:1}"
}

@test "a dot after a hash part ends it, unless a suffix follows" {
    for after in . '. Next' ... '.)' ._x; do
        gives silently "see $hash$after" "$one"
    done
    gives silently "/nix/store/$hash." "$one"
}

@test "a long hexadecimal number was never a store path" {
    for text in "$md5-source.tar.gz" "/nix/store/$md5-x" "$md5.narinfo" "${md5:4}-x" "\\n$md5-x" \
        "/nix/store/eeeeeeeeeeeeeeeeeeeeeeeeeeeeeeee-x" "00-$md5-00f067aa0ba902b7-01" \
        "D41D8CD98F00B204E9800998ECF8427E-x" 0123456789012345678901234567890123456789; do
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
    # With figures alone, or letters alone, it is a made-up hash part.
    for made_up in "${hex//[a-f]/1}" "${hex//[0-9]/b}"; do
        gives silently "5 $made_up" "$made_up"
    done
    model 65536 7 <<<"$hex" >f
    silently nixbloom-test f "$hex"
}

@test "a SHA-1 in Nix32 is no path" {
    for label in sha1: fixed:sha1: fixed:r:sha1: '"ca":"fixed:git:sha1:' hash=sha1: '\nsha1:' '\e[35;1msha1:'; do
        gives silently "$two $label$hash" "$two"
    done
    printf '{"path":"%s","ca":"fixed:r:sha1:%s"}' "$one" "${none:11:32}" | silently nixbloom-test --all a.bloom
    for text in "sha1:$hash-x" "sha1:$hash.narinfo" "sha1:$one" "sha1: $hash" "libsha1:$hash" \
        "python-sha1:$hash" "lists/sha1:$hash"; do
        gives silently "$text" "$one"
    done
}

@test "a long word of checksums is not searched again for each of them" {
    # The figures at its end could be an ETag's number of parts, for any of the checksums.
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
        "\\n$hash.ls" "\\nnar/$hash.nar" "c%2Fnar%2F$hash.nar" "nar\\/$hash.nar"; do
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
    for text in "[\"${hash:1}\"]" "${hash:4}" "${hash}12345678" "$upper" "$hash.drv" "$hash.nix" \
        "%2F${hash:1}" "\\t${hash:1}" "\\u002f$upper"; do
        near_miss "$text"
    done
    for text in "${hash:5}" "${hash}12345678901234" "e${hash:1}" "Zz${hash:3}"; do
        gives silently "$text $two" "$two"
    done
}

@test "what would be damage is a near miss in a word that has a key" {
    gives with_one_warning "$two/${hash:1}-x" "$two"
    gives with_one_warning "${hash:1}-x/$hash.narinfo" "$one"
    refuses --strict nixbloom-build --strict list
}

@test "a path that was shortened on purpose gets the warning" {
    for dots in … ...; do
        for text in "${one:0:12}$dots" "${one:0:42}$dots" "${one:0:16}$dots${one:40}" \
            "$dots${hash:1}-x" "$dots${hash:24}-x" "$dots${hash:2}.narinfo" "$hash.nar$dots" \
            "/nix/store/$dots${hash:9}-x"; do
            near_miss "$text"
        done
        gives with_one_warning "$two/bin:${one:0:20}$dots" "$two"
        gives silently "$dots${one:5:40}$dots wait${dots}5-10 minutes" "$one"
    done
}

@test "so does a path that Guile shortened with a question mark" {
    for size in 12 20 38 42; do
        near_miss "(call \"/gnu${one:4:size-4}?\" ?)"
    done
    near_miss "in #<derivation ${one:0:20}???>"
    near_miss "\"$hash.narin?\""
    gives silently "\"${one:0:43}?\" \"${two:0:45}?\"" "$one" "$two"
    echo "$two ${one:0:20}?x=1" | refuses 'too short' nixbloom-build
}

@test "one of Nix's own headers gets the warning" {
    for text in '#include <nix/store/store-api.hh>' '"nix/store/build/worker.hh"' nix/store/s3.hh. \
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

@test "an archive in a cache with no folders gets the warning" {
    for text in "$hash.nar" "\"$hash.nar\"," "https://c/$hash.nar?sig=1" "<Key>$hash.nar</Key>" \
        "($hash.nar)" "URL: $hash.nar\\nNarSize:"; do
        near_miss "$text"
    done
    for end in '\n' '\r' '\0'; do
        printf '%s\n%s%b' "$two" "$hash.nar" "$end" | warns 'skipped 1 line.*:2: ' chop 1 1 nixbloom-build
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

@test "a word that is glued on before a path gets the warning" {
    for text in "Done$hash-x" "Building$hash-x" "Downloading$hash.narinfo" "AnExceedinglyLongWord$hash-x" \
        "${none:11:32}$hash-x" "Done${hash//[0-9]/z}-x"; do
        near_miss "$text"
    done
    echo "$two Done$hash.narinfo" | refuses 'too long, 36' nixbloom-build
    echo "$two done$hash-x" | refuses 'too long, 36' nixbloom-build
    for text in "${hash:12}$hash-x" "%2F${hash:12}$hash-x" "${hash:25}$hash$hash$hash-x" \
        "v1.2-3-g01234567${md5//e/a}-dirty"; do
        gives silently "$text $two" "$two"
    done
}

@test "so does an escape that we do not know, whatever follows the hash part" {
    for before in ^J ^M =0A =3D '\U0000000A' '\018' '\xAG' '`N' Done ThirteenChars finishing 1766620800; do
        for after in '' . '"' ^J =0A /bin .drv; do
            near_miss "$before$hash$after"
        done
    done
    for text in "FourteenLetter$hash" "^J${md5//e/a}" "Done${hash:1}" "^J${hash:0:31}A"; do
        gives silently "$text $two" "$two"
    done
}

@test "the warning counts a line once, and shows the near miss however far along it is" {
    { generate 1 30000 | tr '\n' ' ' && echo "${hash:1} ${hash:2}" && echo title; } >list
    warns "skipped 2 lines.*list:1: '${hash:1}'" nixbloom-build list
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
