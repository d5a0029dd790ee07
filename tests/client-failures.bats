#!/usr/bin/env bats
# Each step of a script that uses a filter fails in turn. The script must either give the right
# answer, or a message and a status other than 0.
# bats file_tags=slow
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"
source "$BATS_TEST_DIRNAME/sweep.bash"

# Each line of a list takes 64 bytes, so a disk that is full after 512 cuts it between two lines.
setup() {
    enter_examples
    full_after=1 cut_after=8
    cut -c1-43 a | sed -n '1,20s/$/-0123456789012345678/p' >present
    cut -c1-43 absent | sed -n '1,20s/$/-0123456789012345678/p' >lacking
    mkdir temporary
    export TMPDIR=$PWD/temporary
    start_nix
    spare_nix
    # With this type, `cached` also reads a .narinfo itself.
    start_nginx 'default_type text/html;'
    hash sleep
    stand_in sleep ''
}

# The scripts only ask it for its settings.
spare_nix() {
    new_nix show-config >settings
    stand_in nix "exec cat $PWD/settings"
}

put_back() {
    rm -rf state
    [ ! -d kept ] || cp -R kept state
}

gave_up() {
    [ "$status" != 0 ] && [ -n "$said" ]
}

@test "whatever fails, cached prints just the paths that are present, or gives up" {
    publish www present
    # Every third path that the cache lacks is a false maybe.
    sed -n '1~3p' lacking | cat present - | model 9592 7 >www/bloom-filter
    paste -d '\n' lacking present >wanted
    is_allowed() {
        gave_up || { [ "$status" = 0 ] && cmp -s present out; }
    }
    input=wanted sweep 0 cached "$url" state
    cached "$url" kept <wanted
    input=wanted from='find 1' to='nixbloom-test 2' sweep 0 cached "$url" state
}

@test "whatever fails, cached takes no reply about one path for a reply about another" {
    # With -1, it asks first about 25 false maybes, and then about the path that is present.
    head -n 1 present >first
    publish www first
    head -n 25 absent | cat - first | tee wanted | model 9592 7 >www/bloom-filter
    is_allowed() {
        gave_up || { [ "$status" = 0 ] && cmp -s first out; }
    }
    input=wanted from='curl 3' only='^(curl 4|open)' sweep 0 cached -1 "$url" state
}

@test "whatever fails, substituters keeps the cache that has a path, or gives up" {
    tail -n 1 present >last
    publish www/useful last
    publish www/idle b
    is_allowed() {
        gave_up || { [ "$status" = 0 ] && grep -qx "$url/useful" out; }
    }
    input=present sweep 0 substituters state "$url"/{idle,useful}
}

@test "whatever fails, realise builds and fetches what plain Nix does, or gives up" {
    start_nix_for_builds
    NIX_CONFIG=$(grep -v '^substituters' <<<"$NIX_CONFIG")
    printf '%s\n' 'require-sigs = false' "substituters = $url/idle $url/stale $url/useful" >nix.conf
    # shellcheck disable=SC2016
    drv=$(nix-instantiate --argstr log "$PWD/built" -E '{ log }: let make = name: needs: derivation {
        inherit name needs log; system = builtins.currentSystem; builder = "/bin/sh";
        args = [ "-c" "echo $name >>$log; echo $needs >$out" ]; };
        in make "app" [ (make "lib" [ ]) ]')
    app=$(nix-store --realise "$drv" --option substitute false)
    lib=$(nix-store -q --references "$app")
    for cache in idle stale useful; do
        new_nix copy --to "file://$PWD/www/$cache?compression=none" "$(nix-store --add a)"
        [ $cache != useful ] || new_nix copy --to "file://$PWD/www/useful?compression=none" "$lib"
        nixbloom-build --cache www/$cache -n 1k
    done
    new_nix copy --to "file://$PWD/later?compression=none" "$app"
    spare_nix
    # It has a sweep of its own. So here its answer is repeated, if the question is the same.
    stand_in substituters "paths=\$(cat)
        if [ -z \"\$FAILING\" ]; then
            echo \"\$paths\" | $examples/substituters \"\$@\" >answer && echo \"\$* \$paths\" >question
        fi
        [ \"\$* \$paths\" != \"\$(cat question)\" ] || exec cat answer
        echo \"\$paths\" | $examples/substituters \"\$@\""
    put_back() {
        nix-store --delete "$app" "$lib" --ignore-liveness --quiet >/dev/null
        rm -rf .cache
        : >built
    }
    is_allowed() {
        gave_up || { [ "$status" = 0 ] && [ "$(cat out)" = "$app" ] && [ "$(cat built)" = "${to_build?}" ]; }
    }
    to_build=app sweep 0 realise "$drv"
    cp -R later/nar later/*.narinfo www/stale
    # The steps before the third dry run are the same.
    to_build='' from='bash 3' only='^(nix-store|bash|timeout|awk) ' sweep 0 realise "$drv"
}
