#!/usr/bin/env bats
# The bytes are those of Nix's own generator, under every kernel.
source "$BATS_TEST_DIRNAME/helpers.bash"

# bats test_tags=no-programs
@test "the generator starts as its definition says" {
    [ "$(generate 1 1 | cut -c12-43)" = 16p4h4jx73vxqj5lyam4kxvxb8j54p3j ]
}

@test "every filter that Nix made is made again, under each kernel" {
    rows=0
    while IFS=$':\t' read -r _ seed count p _ _ bytes crc; do
        generate "$seed" "$count" >list
        for kernel in $(kernels); do
            echo "$count paths at $p with $kernel"
            [ "$(NIXBLOOM_KERNEL=$kernel nixbloom-build -q --min-paths 0 -p "$p" list | cksum)" = "$crc $bytes" ]
        done
        rows=$((rows + 1))
    done < <(sed 1d "$fixtures/upstream.tsv")
    [ $rows = 14 ]
}

# bats test_tags=no-programs,slow
@test "the model that the other tests rely on agrees with Nix" {
    while IFS=$':\t' read -r _ seed count _ m k bytes crc; do
        [ "$(generate "$seed" "$count" | model "$m" "$k" | cksum)" = "$crc $bytes" ]
    done < <(sed '1d;$d' "$fixtures/upstream.tsv")
}

# bats test_tags=slow
@test "as many absent paths pass as with Nix, under each kernel" {
    generate 1 500000 | nixbloom-build >f
    generate 2 1000000 >probes
    for kernel in $(kernels); do
        [ "$(NIXBLOOM_KERNEL=$kernel nixbloom-test -c f <probes)" = 10121 ]
    done
}

@test "the last digit of a hash part is the low bits of its first byte" {
    # It decodes to 7daba60473c6b92b 848d53c87815d4b7..., so h1 mod 256 is 0x7d and h2's is 0x84.
    echo i9pmrzmpshapij2kin22pff6fc2adavx | nixbloom-build -m 256 -k 2 >f
    { header 2 256 && le 1 2 && le 7 0 && le 7 0 && le 1 32 && le 8 0 && le 8 0; } | cmp - f
}

@test "each kernel agrees with the specification where its arithmetic changes" {
    # Random hashes, and those whose h1 and h2 are at the ends of their range.
    printf '%s\n' 000000{0,z}{00000000000,zzzzzzzzzzz}{0,1,z}{0,g,h,z}{00000000000,zzzzzzzzzzz}{0,1,z} |
        cat a - >list
    for m in 8 32760 32768 32776 1000000 16777216; do
        model $m 19 <list >expected
        for kernel in $(kernels); do
            NIXBLOOM_KERNEL=$kernel nixbloom-build -q -m $m -k 19 list | cmp - expected
            cat b list | NIXBLOOM_KERNEL=$kernel nixbloom-test expected |
                cmp - <(cat b list | model expected)
        done
    done
}

# bats test_tags=slow
@test "positions near 2^31 and above 2^32 are right" {
    for m in 2147483640 2147483648 2147483656; do
        NIXBLOOM_THREADS=2 nixbloom-build -m $m -k 5 a | cmp - <(model $m 5 <a)
    done
    model 4400000008 5 <a >large
    for count in 1 2; do
        NIXBLOOM_THREADS=$count nixbloom-build -m 4400000008 -k 5 a | cmp - large
    done
    cat a b | nixbloom-test large | cmp - a
    nixbloom-test large "$one" "$none" "$two" >out
    printed "$one" "$two"
}

# bats test_tags=slow
@test "the bytes do not depend on the number of CPUs" {
    needs taskset
    cpu=$(taskset -pc $$ | sed 's/.*[ ,-]//')
    generate 1 500000 >list
    [ "$(taskset -c "$cpu" nixbloom-build list | cksum)" = "2398194222 599099" ]
    [ "$(taskset -c "$cpu" nixbloom-build -n 500k list | cksum)" = "2398194222 599099" ]
    [ "$(nixbloom-build -n 500k list | cksum)" = "2398194222 599099" ]
}
