/* Keys that come one a line: texts, numbers and Git object IDs. */
#include "private.h"

struct lines {
    enum key_kind kind;
    struct scanner *scanner;
    struct batch *batch;
    int8_t hex_values[256];
};

static bool bad_line(const struct lines *l, const char *fault)
{
    return fail("%s:%" PRIu64 ": the line %s", l->scanner->chunk.source->name,
                fault_wait_for_line_number(l->scanner), fault);
}

/* Decodes the word that starts `rest`, if it is `size` bytes in hexadecimal. */
static bool decode_id(const struct lines *l, struct span rest, size_t size, uint8_t *key)
{
    int faults = 0;

    if (rest.size < 2 * size ||
        (rest.size > 2 * size && !char_is(rest.at[2 * size], CHAR_SEPARATOR)))
        return false;
    for (size_t i = 0; i < size; i++) {
        const int byte = l->hex_values[rest.at[2 * i]] * 16 | l->hex_values[rest.at[2 * i + 1]];

        faults |= byte;
        key[i] = (uint8_t)byte;
    }
    return faults >= 0;
}

/* Returns the digits of the line's first object ID, or none. */
static struct span find_id(const struct lines *l, struct span line, uint8_t *key)
{
    for (size_t at = 0; at < line.size; at++) {
        if (at > 0 && !char_is(line.at[at - 1], CHAR_SEPARATOR))
            continue;
        if (decode_id(l, span_after(line, at), KEY_SIZE, key))
            return (struct span){line.at + at, 2 * KEY_SIZE};
        if (decode_id(l, span_after(line, at), WIDE_KEY_SIZE, key))
            return (struct span){line.at + at, 2 * WIDE_KEY_SIZE};
    }
    return (struct span){line.at, 0};
}

static bool take_id(const struct lines *l, struct span line)
{
    struct batch *const batch = l->batch;
    const struct span id = find_id(l, line, batch_next_key(batch));
    const size_t size = id.size / 2;

    if (size == 0)
        return bad_line(l, "has no object ID, a word of 40 or 64 hexadecimal digits");
    if (batch->key_size == 0)
        batch->key_size = size;
    if (size != batch->key_size)
        return bad_line(l, "mixes SHA-1 and SHA-256 object IDs; a filter holds one kind");
    /* Only the first ID of a line counts, so other line ends would lose the rest. */
    if (line.size > 4 * size && (memchr(line.at, '\r', line.size) || memchr(line.at, 0, line.size)))
        return bad_line(l, "holds a CR or a NUL; end each line with LF or CRLF");
    if (l->scanner->input->key_options.prints_key_only)
        batch->text[batch->count] = id;
    return true;
}

static void store_key(uint8_t *key, uint64_t h1, uint64_t h2)
{
    store_le64(key, h1);
    store_le64(key + 8, h2);
    store_le32(key + 16, 0);
}

static bool take_number(const struct lines *l, struct span line)
{
    uint64_t value = 0;

    if (!number_parse_decimal(trim(line, CHAR_BLANK), &value))
        return bad_line(l, "is not a decimal number below 2^64, as --keys u64 demands");
    store_key(batch_next_key(l->batch), value, 0);
    return true;
}

#define HASHED_AT_ONCE 1024

/* A counting sort. The hash functions branch on the length, which the CPU can then predict. */
static void sort_by_length(const struct span *texts, size_t count, struct span *sorted,
                           uint16_t *places)
{
    uint16_t starts[UINT8_MAX + 2] = {0};

    for (size_t i = 0; i < count; i++)
        starts[(uint8_t)texts[i].size + 1]++;
    for (size_t length = 1; length <= UINT8_MAX; length++)
        starts[length] += starts[length - 1];
    for (size_t i = 0; i < count; i++) {
        places[i] = starts[(uint8_t)texts[i].size]++;
        sorted[places[i]] = texts[i];
    }
}

static void hash_texts(const struct key_options *key_options, struct batch *batch)
{
    struct span sorted[HASHED_AT_ONCE];
    uint16_t places[HASHED_AT_ONCE];
    uint64_t hashes[HASHED_AT_ONCE][2];

    for (size_t first = 0; first < batch->count; first += HASHED_AT_ONCE) {
        const size_t count = min_size(HASHED_AT_ONCE, batch->count - first);

        sort_by_length(batch->text + first, count, sorted, places);
        key_options->digest(sorted, count, key_options->seed, hashes);
        for (size_t i = 0; i < count; i++)
            store_key(batch->bytes + (first + i) * KEY_SIZE, hashes[places[i]][0],
                      hashes[places[i]][1]);
    }
}

static bool deliver(const struct lines *l)
{
    if (l->kind == KEYS_LINE || l->kind == KEYS_RAW)
        hash_texts(&l->scanner->input->key_options, l->batch);
    return batch_deliver(l->batch);
}

static bool take_line(const struct lines *l, struct span line)
{
    struct batch *const batch = l->batch;

    if (l->kind != KEYS_RAW && span_ends(line, "\r"))
        line.size--;
    if (line.size > TEXT_LIMIT)
        return bad_line(l, "is over 1 MiB long; is this a list of keys, one a line?");
    if (l->kind != KEYS_RAW && (l->kind == KEYS_LINE ? line : trim(line, CHAR_BLANK)).size == 0)
        return true;
    if (l->kind != KEYS_RAW && *line.at == '\0')
        return bad_line(l, "starts with a NUL, like binary data or UTF-16 with no byte-order mark");
    if (batch->count == BATCH_KEYS)
        TRY(deliver(l));
    batch->text[batch->count] = line;
    if (l->kind == KEYS_U64)
        TRY(take_number(l, line));
    if (l->kind == KEYS_OBJECT_ID)
        TRY(take_id(l, line));
    batch->count++;
    return true;
}

static bool take_lines(const struct lines *l, struct chunk *chunk)
{
    /* What was clean before has been searched already. */
    uint8_t *from = chunk->clean;
    if (l->kind == KEYS_RAW)
        chunk->clean = chunk->end;
    else
        chunk_clean(chunk, l->kind == KEYS_OBJECT_ID);
    if (l->kind == KEYS_LINE && memchr(from, '\0', (size_t)(chunk->clean - from)) != NULL)
        l->scanner->input->has_nul_in_key = true;

    for (uint8_t *end; (end = memchr(from, '\n', (size_t)(chunk->clean - from))) != NULL;) {
        TRY(take_line(l, span_between(chunk->at, end)));
        from = chunk->at = end + 1;
        l->scanner->lines++;
    }

    const struct span rest = span_between(chunk->at, chunk->clean);
    /* A line with no LF is the last one, or so long that take_line will refuse it. */
    if (rest.size > (chunk->ended ? 0 : TEXT_LIMIT + 1))
        return take_line(l, rest);
    return true;
}

bool lines_read(struct scanner *scanner)
{
    struct lines l = {scanner->input->key_options.kind, scanner, &scanner->batch, {0}};

    for (size_t c = 0; c < COUNT_OF(l.hex_values); c++)
        l.hex_values[c] = (int8_t)hex_value((uint8_t)c);

    /* The keys before an error are delivered too. */
    const bool taken = take_lines(&l, &scanner->chunk);
    TRY(deliver(&l));
    return taken;
}
