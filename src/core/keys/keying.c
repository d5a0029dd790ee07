/* The options that say what counts as a key. */
#include "keying.h"

#include "core/base/error.h"

bool keying_set_rigour(struct keying *keying, enum rigour rigour)
{
    if (keying->rigour != RIGOUR_DEFAULT && keying->rigour != rigour)
        return fail("give --strict or --lenient, not both");
    keying->rigour = rigour;
    return true;
}

bool keying_set_kind(struct keying *keying, const char *name)
{
    keying->kind = strcmp(name, "line") == 0  ? KEYS_LINE
                   : strcmp(name, "raw") == 0 ? KEYS_RAW
                   : strcmp(name, "u64") == 0 ? KEYS_U64
                                              : KEYS_DEFAULT;
    return keying->kind != KEYS_DEFAULT ||
           fail("%s is no kind of key; choose line, raw or u64", error_quote_string(name).text);
}
