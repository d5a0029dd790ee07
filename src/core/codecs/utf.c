/* UTF-16 and UTF-8. */
#include "codecs.h"
#include "core/base/chars.h"

#include <errno.h>
#include <iconv.h>

#define REPLACEMENT 0xfffd
/* As many units of UTF-16 as a hash part in UTF-8 fills, wherever it starts. */
#define FOREIGN_UNITS 15

uint8_t *utf8_encode(uint32_t code, uint8_t *out)
{
    static const uint8_t lead[] = {0, 0xc0, 0xe0, 0xf0};

    if (code >= 0xd800 && code <= 0xdfff)
        code = REPLACEMENT;

    int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    *out++ = (uint8_t)(lead[more] | code >> 6 * more);
    while (more-- > 0)
        *out++ = (uint8_t)(0x80 | (code >> 6 * more & 0x3f));
    return out;
}

static struct utf8 character_of(uint32_t code, size_t size, bool is_well_formed)
{
    return (struct utf8){code, size, is_well_formed, code < ' ' || (code >= 0x7f && code < 0xa0)};
}

struct utf8 utf8_decode(struct span text)
{
    const uint8_t lead = text.at[0];
    const size_t length = lead < 0x80 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    uint32_t code = length == 1 ? lead : lead & 0x7fU >> length;
    uint8_t again[4];

    if (length > text.size)
        return character_of(lead, 1, false);
    for (size_t i = 1; i < length; i++)
        code = code << 6 | (text.at[i] & 0x3fU);

    /* Only a well-formed character is its own encoding. */
    const bool same = code <= 0x10ffff && utf8_encode(code, again) == again + length &&
                      memcmp(again, text.at, length) == 0;
    return same ? character_of(code, length, true) : character_of(lead, 1, false);
}

bool utf8_is_well_formed(struct span text)
{
    while (text.size > 0) {
        const struct utf8 character = utf8_decode(text);

        if (!character.is_well_formed)
            return false;
        text = span_after(text, character.size);
    }
    return true;
}

/* iconv would turn a hash part in UTF-8, or in the other byte order, into Chinese letters. */
static bool is_foreign(uint8_t high, uint8_t low)
{
    return char_is(high, CHAR_NIX32) && (low == 0 || char_is(low, CHAR_NIX32));
}

static bool refuse_foreign_text(struct utf16 *state, struct span units)
{
    const size_t high = state->big_endian ? 0 : 1;

    for (size_t i = 0; i < units.size; i += 2) {
        const bool continues = is_foreign(units.at[i + high], units.at[i + 1 - high]);

        state->foreign_units = continues ? state->foreign_units + 1 : 0;
        if (state->foreign_units == FOREIGN_UNITS)
            return fail("starts as UTF-16 and goes on in another encoding; convert each part with "
                        "iconv before joining them");
    }
    return true;
}

bool utf16_convert(struct utf16 *state, uint8_t *bytes, size_t size, uint8_t **out)
{
    iconv_t converter = iconv_open("UTF-8", state->big_endian ? "UTF-16BE" : "UTF-16LE");
    char *from = (char *)bytes, *to = (char *)*out;
    size_t left = size, room = size / 2 * 3;

    if ((intptr_t)converter == -1)
        return fail("is UTF-16, which this system's iconv cannot convert (%s); save it as UTF-8",
                    strerror(errno));

    /* EINVAL says that the last character is not whole yet. */
    const bool ok = iconv(converter, &from, &left, &to, &room) != (size_t)-1 || errno == EINVAL;
    iconv_close(converter);
    if (!ok)
        return fail("starts as UTF-16, but is damaged or goes on in another encoding");
    *out = (uint8_t *)to;
    memcpy(state->unused, from, left);
    state->unused_size = left;
    return refuse_foreign_text(state, (struct span){bytes, size - left});
}
