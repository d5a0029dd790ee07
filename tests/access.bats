#!/usr/bin/env bats
# Whoever could read a filter, or its cache, can read the new one.
source "$BATS_TEST_DIRNAME/helpers.bash"

needs_acls() {
    needs setfacl getfacl setfattr getfattr
    grep -q 'define HAVE_XATTR' "$build/config.h" || skip "this build keeps no ACLs"
    setfacl -m u:33:r a 2>/dev/null || skip "this file system has no ACLs"
}

same_acl() {
    diff <(getfacl -cn "$1") <(getfacl -cn "$2")
}

needs_root() {
    [ "$(id -u)" = 0 ] || skip "only root can give a file away"
}

@test "a cache's new filter gets the mode of its nix-cache-info, whatever the umask" {
    make_cache cache a
    umask 077
    for mode in 644 640; do
        chmod $mode cache/nix-cache-info
        for command in 'nixbloom-build --cache cache' 'nixbloom-merge -o cache a.bloom'; do
            rm -f cache/bloom-filter
            # shellcheck disable=SC2086
            silently $command
            has cache/bloom-filter -perm $mode
            has cache/nix-cache-info -perm $mode
        done
    done
    chmod 600 cache/bloom-filter
    warns 'not everyone who can read' nixbloom-build --cache cache
}

@test "it gets that file's group too" {
    needs_root
    make_cache cache a
    chgrp 12346 cache/nix-cache-info
    nixbloom-build --cache cache
    has cache/bloom-filter -group 12346
}

@test "it gets that file's ACL, which the announcement keeps" {
    needs_acls
    make_cache cache a
    touch expected
    setfacl --set u::rw,u:33:r,g::-,o::- cache/nix-cache-info expected
    setfattr -n user.note -v info cache/nix-cache-info
    silently nixbloom-build --cache cache
    same_acl cache/nix-cache-info expected
    same_acl cache/bloom-filter expected
    run -1 getfattr -n user.note cache/bloom-filter
}

@test "a replaced file keeps its ACL and attributes, and takes none from its directory" {
    needs_acls
    mkdir site
    cp a.bloom site/f
    cp a.bloom site/plain
    setfacl --set u::r,u:33:r,g::-,o::- site/f b
    setfattr -n user.note -v kept site/plain
    setfacl -d -m u:34:rw site
    silently nixbloom-build -o site/f b
    silently nixbloom-build -q -u site/plain b
    same_acl site/f b
    same_acl site/plain a.bloom
    [ "$(getfattr --only-values -n user.note site/plain)" = kept ]
}

@test "an ACL that cannot be kept is an error, and another attribute a warning" {
    needs_acls
    needs_strace
    cp a.bloom f
    setfacl -m u:33:r f
    refuses 'cannot give it the ACL' strace -o trace -e inject=fsetxattr:error=ENOSPC nixbloom-build -o f b
    cmp f a.bloom
    setfattr -n user.note -v lost a.bloom
    warns 'attribute user.note' strace -o trace -e inject=fsetxattr:error=ENOSPC nixbloom-build -o a.bloom b
}

@test "attributes that cannot be read, as on an rclone mount, get a warning" {
    needs_acls
    needs_strace
    for call in listxattr getxattr; do
        cp a.bloom f
        setfacl -m u:33:r f
        warns 'f: cannot .*(Input/output|I/O) error' strace -o trace -e inject=$call:error=EIO nixbloom-build -o f b
        cmp f <(model 9592 7 <b)
    done
}

@test "one who cannot give a file away keeps its group, and hears of who may lose access" {
    needs_root
    needs_strace
    while read -r mode failures expected; do
        rm -f f
        cp a.bloom f
        chown 12345:12346 f
        chmod "$mode" f
        exits 0 strace -o trace -e "inject=fchown:error=EPERM:when=$failures" nixbloom-build -o f b
        [ "$failures" != 1 ] || has f -user 0 -group 12346
        if [ -n "$expected" ]; then said "warning: .*$expected"; else [ ! -s err ]; fi
    done <<END
640 1 user 12345
640 1..2 group 12346
644 1..2
END
}

@test "a hard link that is left with the old bytes gets a warning" {
    ln a.bloom f
    silently nixbloom-build -o f a
    warns 'hard links' nixbloom-build -o f b
    cmp a.bloom <(model 9592 7 <a)
}
