/* Padded Base64. Each group of three bytes is four digits; a short last group ends in '='. */
#include "codecs.h"

static const uint8_t digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

#define NO_DIGIT 0xff

static ALWAYS_INLINE void encode_group(const uint8_t *bytes, size_t size, uint8_t *text)
{
    const uint32_t group = (uint32_t)bytes[0] << 16 | (size > 1 ? (uint32_t)bytes[1] << 8 : 0) |
                           (size > 2 ? bytes[2] : 0U);

    text[0] = digits[group >> 18];
    text[1] = digits[group >> 12 & 63];
    text[2] = size > 1 ? digits[group >> 6 & 63] : '=';
    text[3] = size > 2 ? digits[group & 63] : '=';
}

void base64_encode(const uint8_t *bytes, size_t size, uint8_t *text)
{
    for (; size >= 3; size -= 3, bytes += 3, text += 4)
        encode_group(bytes, 3, text);
    if (size > 0)
        encode_group(bytes, size, text);
}

static ALWAYS_INLINE bool decode_group(const uint8_t *values, const uint8_t *text, uint8_t *bytes,
                                       size_t size)
{
    const uint32_t a = values[text[0]], b = values[text[1]];
    const uint32_t c = size > 1 ? values[text[2]] : text[2] == '=' ? 0U : NO_DIGIT;
    const uint32_t d = size > 2 ? values[text[3]] : text[3] == '=' ? 0U : NO_DIGIT;
    const uint32_t group = a << 18 | b << 12 | c << 6 | d;

    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)(group >> (16 - 8 * i));
    return (a | b | c | d) != NO_DIGIT;
}

bool base64_decode(const uint8_t *text, uint8_t *bytes, size_t size)
{
    uint8_t values[256];

    memset(values, NO_DIGIT, sizeof values);
    for (uint8_t value = 0; value < 64; value++)
        values[digits[value]] = value;
    for (; size >= 3; size -= 3, bytes += 3, text += 4)
        if (!decode_group(values, text, bytes, 3))
            return false;
    return size == 0 || decode_group(values, text, bytes, size);
}
