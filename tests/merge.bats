#!/usr/bin/env bats
# nixbloom-merge.
source "$BATS_TEST_DIRNAME/helpers.bash"

@test "the union of parts is the filter of the whole" {
    for part in 0 1 2; do
        awk "NR % 3 == $part" a | model 9592 7 >$part.bloom
    done
    silently nixbloom-merge 0.bloom - <(cat 2.bloom) <1.bloom
    cmp out a.bloom
    nixbloom-merge <a.bloom >out
    cmp out a.bloom
}

@test "an empty filter of any shape merges with any, with a warning" {
    model 8 1 </dev/null >tiny
    model 1000000 3 </dev/null >large
    warns 'tiny: is an empty filter' nixbloom-merge tiny large a.bloom tiny
    cmp out a.bloom
    nixbloom-merge -q -m 19184 -k 7 large a.bloom >f
    holds_all f a
    nixbloom-merge -q tiny large | cmp - large
}

@test "the empty file of a failed shard is an error, and so are two filters in one" {
    : >failed
    refuses 'failed: is empty' nixbloom-merge a.bloom failed
    cat a.bloom a.bloom | refuses 'trailing bytes' nixbloom-merge
}

@test "shapes that differ get an error that teaches" {
    model 6712 7 <b >other
    refuses 'm = 6712 and k = 7.*m = 9592 and k = 7; build .*--like a.bloom, or with the same -n and -p' \
        nixbloom-merge a.bloom other
    model 19184 5 <b >double
    refuses 'with -m 19184 -k 5' nixbloom-merge a.bloom double
    model 9592 8 <b >deeper
    refuses 'with -m 9592 -k 7' nixbloom-merge a.bloom deeper
}

@test "folding gives the filter that a build would" {
    model 2400000 7 <a >large
    for m in 8 24 16000 800000 1200000; do
        nixbloom-merge -q -m $m large | cmp - <(model $m 7 <a)
    done
}

@test "repeating copies the bits, and -k keeps them" {
    model 800000 7 <a >f
    nixbloom-merge -m 2400000 -k 5 f >out
    { header 5 2400000 && for _ in 1 2 3; do tail -c +33 f; done; } | cmp - out
}

@test "-m and -k that would lose paths are refused" {
    refuses 'neither a multiple nor a divisor' nixbloom-merge -m 10000 a.bloom
    refuses 'multiple of 8' nixbloom-merge -m 4796 a.bloom
    refuses 'would lose' nixbloom-merge -k 8 a.bloom
}

@test "an overfull result gets a warning, and --max-rate keeps it from being written" {
    model 9592 7 <b >b.bloom
    warns overfull nixbloom-merge a.bloom b.bloom
    exits 1 nixbloom-merge --max-rate 2% -o f a.bloom b.bloom
    said 'above 0.02'
    [ ! -s out ]
    [ ! -e f ]
    silently nixbloom-merge --max-rate 2% a.bloom
}

@test "-o may name an input, but an empty result replaces nothing" {
    model 9592 7 <b >f
    nixbloom-merge -q -o f f a.bloom
    cmp f <(cat a b | model 9592 7)
    model 8 1 </dev/null | refuses 'not replaced by an empty filter' nixbloom-merge -o f
    cmp f <(cat a b | model 9592 7)
}

@test "merging and updating refuse a filter with a hole" {
    head -c 256 /dev/zero | overwrite a.bloom 500
    refuses 'has a hole' nixbloom-merge a.bloom
    refuses 'has a hole' nixbloom-build -u a.bloom b
}

# bats test_tags=slow
@test "after any series of updates, merges, folds and repeats, every path is there" {
    for seed in 1 2 3 4; do
        state=$seed m=786432 k=12
        generate "$seed" 20 >all
        model $m $k <all >f
        for step in {1..20}; do
            state=$((state * 48271 % 2147483647))
            generate "$state" 20 >new
            case $((state / 7 % 5)) in
            0)
                nixbloom-build -q -u f new
                cat new >>all
                ;;
            1)
                model $((m * 2)) $((k + step % 3)) <new | nixbloom-merge -q -m $m -k $k -o f - f
                cat new >>all
                ;;
            2) m=$((m % 24 ? m % 16 ? m : m / 2 : m / 3)) ;;
            3) m=$((m * (2 + step % 2))) ;;
            4) k=$((k > 2 ? k - 1 : k)) ;;
            esac
            nixbloom-merge -q -m $m -k $k -o f f
            [ "$(shape f)" = "$m $k" ]
            holds_all f all
        done
        # A filter of all ones would hold them too.
        [ "$(model f <b | wc -l)" -lt 500 ]
    done
}
