/* The options that say what counts as a key. */
#include "private.h"

bool key_options_set_strictness(struct key_options *key_options, enum strictness strictness)
{
    if (key_options->strictness != STRICTNESS_DEFAULT && key_options->strictness != strictness)
        return fail("give --strict or --lenient, not both");
    key_options->strictness = strictness;
    return true;
}

bool key_options_set_kind(struct key_options *key_options, const char *name)
{
    key_options->kind = strcmp(name, "line") == 0  ? KEYS_LINE
                        : strcmp(name, "raw") == 0 ? KEYS_RAW
                        : strcmp(name, "u64") == 0 ? KEYS_U64
                                                   : KEYS_DEFAULT;
    if (key_options->kind == KEYS_DEFAULT)
        return fail("%s is no kind of key; choose line, raw or u64", error_quote_string(name).text);
    return true;
}
