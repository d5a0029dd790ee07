#!/usr/bin/env bats
# The processes that outlive a step of `realise`. They may hold nothing that its caller waits for.
# bats file_tags=slow
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"

# Nix has an idle cache, and one that names the output of $drv.
setup() {
    enter_examples
    needs flock timeout
    start_nix_for_builds
    start_nginx
    NIX_CONFIG=$(grep -v '^substituters' <<<"$NIX_CONFIG")
    echo "substituters = $url/idle $url/useful" >nix.conf
    drv=$(nix-instantiate -E 'derivation { name = "app"; system = "none"; builder = "none"; }')
    nix-store -q --outputs "$drv" | sed 's|.*/|/nix/store/|' >output
    publish www/idle <(echo "$one")
    publish www/useful output
    # However busy the machine is, the time runs out just when a tool has stalled.
    stand_in timeout "[ \$1 != --foreground ] || exit 1
        shift; exec 8<&0; \"\$@\" <&8 8<&- &
        until [ -s stalled ]; do kill -0 \$! || { wait \$!; exit; }; sleep 0.05; done 2>/dev/null
        kill \$!; exit 124"
    stall="echo \$\$ >$PWD/stalled; exec sleep 1000"
    # The last step is plain Nix, which these tests do not need.
    plain="case \$* in '--realise -v'*) exit ;; esac; exec $(type -P nix-store) \"\$@\""
}

# leaves_the_lock DESCRIPTOR: runs `realise` under a lock, which must then be free.
leaves_the_lock() {
    local status=0
    rm -f stalled
    exits 0 promptly bash -c "exec $1>lock; flock $1; realise -v $drv" || status=$?
    end_later "$(cat stalled)"
    [ $status = 0 ]
    said 'plain Nix: .* in time'
    flock -n lock true
}

@test "the download that outlives realise does not hold the caller's lock" {
    stand_in nix-store "$plain"
    stand_in curl "case \$* in *useful/bloom-filter) $stall ;; esac; exec $(type -P curl) \"\$@\""
    for descriptor in 3 9 10 200; do
        leaves_the_lock $descriptor
        kill "$(cat stalled)"
        eventually has_no_temporary_file
    done
}

has_no_temporary_file() {
    [ -z "$(find .cache/nixbloom -name 'tmp.*' 2>/dev/null)" ]
}

@test "realise ends a dry run that is late, and does not wait for a child of it" {
    stand_in nix-store "case \$* in *--dry-run*substituters*)
        echo \$\$ >$PWD/dry-run; sh -c '$stall' & wait ;; esac; $plain"
    leaves_the_lock 9
    read -r dry_run <dry-run
    eventually has_ended "$dry_run"
}
