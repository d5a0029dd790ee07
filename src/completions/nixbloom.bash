# Completion for bash. It is installed once under each program's name.
_nixbloom() {
    local current=${COMP_WORDS[COMP_CWORD]} option=${COMP_WORDS[COMP_CWORD - 1]} words

    # Bash splits --name=value into three words.
    if [[ $current == = ]]; then
        current=
    elif [[ $option == = ]]; then
        option=${COMP_WORDS[COMP_CWORD - 2]}
    fi

    case ${1##*/} in
    nixbloom-build)
        words='-p --false-positive-rate -b --bits-per-key -n --capacity -m --bits -k --hashes
            --like -o --output -u --update --cache --min-paths --strict --lenient -F --format
            --keys -v --verbose -q --quiet -h --help -V --version'
        ;;
    nixbloom-test)
        words='-v --invert-match -c --count -o --only-matching -q --quiet --all -i --from-file
            -f --filter -H --with-filter --strict --lenient -F --format --keys -h --help
            -V --version'
        ;;
    nixbloom-info)
        words='--json -g --get --check --min-age --max-rate --measure --plan -n --capacity
            -p --false-positive-rate -b --bits-per-key --resolve -F --format -h --help -V --version'
        ;;
    nixbloom-merge)
        words='-o --output -m --bits -k --hashes --max-rate -F --format -q --quiet
            -h --help -V --version'
        ;;
    esac

    case $option in
    -F | --format) words='nixbloom idbl nori vercel steakknife' ;;
    --keys) words='line raw u64' ;;
    -g | --get)
        words='file format version k m bytes bits_set fill_ratio estimated_count
            false_positive_rate measured_rate'
        ;;
    *) [[ $current == -* ]] || words= ;;
    esac
    # shellcheck disable=SC2207 # The words hold no spaces, and bash 3 has no mapfile.
    COMPREPLY=($(compgen -W "$words" -- "$current"))
}

complete -o default -F _nixbloom nixbloom-build nixbloom-test nixbloom-info nixbloom-merge
