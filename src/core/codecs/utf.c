/* UTF-16 and UTF-8. */
#include "codecs.h"
#include "core/base/bits.h"
#include "core/base/chars.h"

#define REPLACEMENT 0xfffd

static bool is_surrogate(uint32_t code)
{
    return code >= 0xd800 && code <= 0xdfff;
}

uint8_t *utf8_encode(uint32_t code, uint8_t *out)
{
    static const uint8_t lead[] = {0, 0xc0, 0xe0, 0xf0};

    if (is_surrogate(code))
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

/* A hash part in UTF-8, or in the other byte order, gives at least 15 such units in a row. */
static bool is_foreign(uint32_t unit)
{
    return char_is((uint8_t)(unit >> 8), CHAR_NIX32) &&
           ((uint8_t)unit == 0 || char_is((uint8_t)unit, CHAR_NIX32));
}

static uint8_t *convert_unit(struct utf16 *state, uint32_t unit, uint8_t *out)
{
    const uint32_t high = state->high_surrogate;

    state->high_surrogate = 0;
    if (high != 0 && unit >> 10 == 0xdc00 >> 10)
        return utf8_encode(0x10000 + ((high & 0x3ff) << 10 | (unit & 0x3ff)), out);
    if (high != 0)
        out = utf8_encode(REPLACEMENT, out);
    if (unit >> 10 != 0xd800 >> 10)
        return utf8_encode(unit, out);
    state->high_surrogate = unit;
    return out;
}

/* Listings are nearly all ASCII, which goes four units at a time. Returns how many it took. */
static size_t convert_ascii(bool big_endian, const uint8_t *units, size_t count, uint8_t *out)
{
    const unsigned shift = big_endian ? 8 : 0;
    const uint64_t ascii = UINT64_C(0x007f007f007f007f) << shift;
    size_t done = 0;

    for (; done + 4 <= count && (load_le64(units + 2 * done) & ~ascii) == 0; done += 4) {
        const uint64_t spread = load_le64(units + 2 * done) >> shift;
        const uint64_t pairs = (spread | spread >> 8) & UINT64_C(0x0000ffff0000ffff);

        store_le32(out + done, (uint32_t)(pairs | pairs >> 16));
    }
    return done;
}

bool utf16_convert(struct utf16 *state, const uint8_t *units, size_t count, uint8_t **out)
{
    const size_t high_byte = state->big_endian ? 0 : 1;

    for (size_t i = 0; i < count; i++) {
        const uint32_t unit =
            (uint32_t)units[2 * i + high_byte] << 8 | units[2 * i + 1 - high_byte];

        state->foreign_units = is_foreign(unit) ? state->foreign_units + 1 : 0;
        if (state->foreign_units == 15)
            return fail("starts as UTF-16 and goes on in another encoding; convert each part with "
                        "iconv before joining them");
        *out = convert_unit(state, unit, *out);
        if (unit < 0x80) {
            const size_t more =
                convert_ascii(state->big_endian, units + 2 * i + 2, count - i - 1, *out);
            *out += more;
            i += more;
        }
    }
    return true;
}
