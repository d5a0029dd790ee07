/*
 * The scanner. The kernel takes plain lines by itself; for all others it marks the text, and this
 * file visits the few places that matter: line ends, long runs, names under a store, and
 * what follows an ellipsis.
 */
#include "private.h"

#include <stdlib.h>

/* A line of TEXT_LIMIT bytes and its end. */
#define LARGEST_PIECE (TEXT_LIMIT + 1)

struct scanner *scanner_new(struct input *input, struct sink sink, bool wants_text)
{
    struct scanner *const s = memory_allocate(1, sizeof *s);

    if (s == NULL)
        return NULL;
    s->input = input;
    s->strictness = input->key_options.strictness;
    s->batch.key_size = input->key_options.kind == KEYS_OBJECT_ID ? 0 : KEY_SIZE;
    s->batch.wants_text = wants_text;
    s->batch.sink = sink;
    s->piece.marks = memory_allocate(LARGEST_PIECE / BLOCK + 2, sizeof(struct marks));
    if (s->piece.marks != NULL && chunk_allocate(&s->chunk))
        return s;
    scanner_free(s);
    return NULL;
}

struct scanner *scanner_new_like(const struct scanner *first)
{
    struct scanner *const s = scanner_new(first->input, first->batch.sink, first->batch.wants_text);

    if (s != NULL)
        s->batch.key_size = first->batch.key_size;
    return s;
}

void scanner_free(struct scanner *s)
{
    if (s == NULL)
        return;
    chunk_free(&s->chunk);
    free(s->piece.marks);
    free(s);
}

void scanner_start_input(struct scanner *s, struct source *source, bool is_list,
                         struct leftover *leftover)
{
    const struct key_options *const options = &s->input->key_options;
    const bool may_be_utf16 = is_list && options->kind != KEYS_RAW;

    s->input->is_list = is_list;
    s->input->keys = 0;
    s->input->has_nul_in_key = false;
    s->has_skipped_here = false;
    chunk_start(&s->chunk, source, may_be_utf16 ? ENCODING_UNKNOWN : ENCODING_BYTES, options);
    *leftover = (struct leftover){.chunk = s->chunk};
}

void scanner_start_chunk(struct scanner *s, struct turn_queue *turns,
                         const struct leftover *leftover)
{
    turn_take(&s->batch.turn, turns);
    chunk_take_over(&s->chunk, &leftover->chunk);
    s->line = leftover->line;
    s->lines = 0;
}

bool scanner_split_chunk(struct scanner *s, struct leftover *leftover)
{
    if (s->line.is_long || !chunk_split(&s->chunk, &leftover->chunk))
        return false;
    leftover->line = (struct line){0};
    return true;
}

void scanner_pass_on(const struct scanner *s, struct leftover *leftover)
{
    *leftover = (struct leftover){s->chunk, s->line};
}

void scanner_add_to_totals(struct scanner *s)
{
    s->input->keys += batch_take_count(&s->batch);
    s->input->skipped += s->skipped;
    s->skipped = 0;
}

static bool end_word(struct scanner *s)
{
    const size_t suspect = s->word.suspect;

    s->word = (struct word){0};
    if (suspect != 0)
        return fault_damage(s, suspect - 1);
    return true;
}

static struct span with_prefix(struct scanner *s, size_t at, size_t end)
{
    /* Only once for each word, or a long word with many keys would take quadratic time. */
    if (s->word.key_end == 0)
        s->word.start = word_start(&s->piece, at);
    /* --strict asks whether the path fills its line, and a relative one may. */
    if (s->strictness == STRICTNESS_STRICT)
        return piece_span(&s->piece, prefix_start(&s->piece, s->word.start, at), end);
    return piece_span(&s->piece, prefix_start_to_print(&s->piece, s->word.start, at), end);
}

/* The key has been decoded into the batch's next place, for which even a full batch has room. */
static bool keep_key(struct scanner *s, size_t at, size_t end)
{
    struct batch *const batch = &s->batch;

    /*
     * A full batch is delivered only when the next key comes. So end_line_with_keys still finds a
     * line's only key in the batch, and can make the whole line its text.
     */
    if (batch->count == BATCH_KEYS) {
        const uint8_t *const key = batch_next_key(batch);

        TRY(batch_deliver(batch));
        memcpy(batch_next_key(batch), key, KEY_SIZE);
    }
    if (batch->wants_text || s->strictness == STRICTNESS_STRICT)
        batch->text[batch->count] = with_prefix(s, at, end);
    batch->count++;
    s->line.keys++;
    s->word.key_end = end;
    s->word.suspect = 0;
    return true;
}

static void suspect(struct scanner *s, size_t at)
{
    if (s->word.suspect == 0)
        s->word.suspect = at + 1;
}

static bool visit_run(struct scanner *s, size_t at)
{
    struct extent name;

    if (at >= s->word.end) {
        TRY(end_word(s));
        s->word.end = word_end(&s->piece, at);
    } else if (at < s->word.key_end) {
        return true;
    }

    switch (rule_judge(&s->piece, at, s->word.key_end != 0, batch_next_key(&s->batch), &name)) {
    case KEY:
        return keep_key(s, name.start, name.end);
    case KEY_AND_DAMAGE:
        TRY(keep_key(s, name.start, name.end));
        return fault_damage(s, name.start);
    case DAMAGE:
        return fault_damage(s, at);
    case DAMAGE_IF_NO_KEY:
        suspect(s, at);
        break;
    case DAMAGE_OR_NEAR_MISS:
        suspect(s, at);
        fault_near_miss(s, at);
        break;
    case NEAR_MISS:
        fault_near_miss(s, at);
        break;
    case NOTHING:
        break;
    }
    return true;
}

static bool end_line_with_keys(struct scanner *s, struct span line)
{
    struct span *const only =
        s->line.keys == 1 && !s->line.is_long ? &s->batch.text[s->batch.count - 1] : NULL;

    if (s->strictness == STRICTNESS_STRICT &&
        (only == NULL || only->size != line.size || s->line.is_skipped))
        return fault_not_strict(s);
    if (only != NULL && !s->input->key_options.prints_key_only)
        *only = line;
    return true;
}

/* Says whether the list ends with no line end, in what could be the start of a hash part. */
static bool is_cut_hash_part(const struct scanner *s, struct span line)
{
    const struct piece *const piece = &s->piece;

    return piece->ends_input && s->line.start + line.size + 1 == piece->size && !s->line.is_long &&
           line.size < HASH_LENGTH && all_are(line, CHAR_NIX32);
}

/*
 * A control byte alone proves nothing, since logs have bells and backspaces. Nor does text that is
 * not UTF-8, which may be Latin-1. A UTF-16 mark is both. The first line of bzip2 data may have
 * neither.
 */
static bool is_binary(const struct scanner *s, struct span line)
{
    if (!s->line.has_control)
        return sniff_compressor(line) != NULL;
    return line.at[line.size] == '\0' || s->line.was_not_utf8 || !utf8_is_well_formed(line);
}

/* What nix path-info --json prints for no paths. */
static bool is_empty_json(const struct scanner *s, struct span words)
{
    return (span_is(words, "{}") || span_is(words, "[]")) && !s->line.is_long;
}

/* Inlined into scan_piece, this would take registers from the loop that visits each run. */
static __attribute__((noinline)) bool end_line_with_no_key(struct scanner *s, struct span line)
{
    const struct span words = trim(line, CHAR_SEPARATOR);
    const size_t start = (size_t)(words.at - s->piece.text), end = start + words.size;

    if (is_binary(s, line))
        return fault_binary(s);
    if (run_end(&s->piece, start) == end && trim(line, CHAR_BLANK).size == words.size &&
        rule_is_lone_damage(&s->piece, start, end))
        return fault_damage(s, start);
    if (!s->input->is_list || s->line.is_comment || is_empty_json(s, words))
        return true;
    if (s->strictness == STRICTNESS_STRICT)
        return fault_not_strict(s);
    if (debris_fills_line(words, piece_span(&s->piece, word_start(&s->piece, end), end)))
        return true;
    if (is_cut_hash_part(s, line))
        return fault_damage(s, start);
    fault_skip_line(s);
    return true;
}

/* Looks for the line's first non-blank, which may be in a later piece. */
static ALWAYS_INLINE void begin_line(struct scanner *s, size_t start)
{
    const struct span rest = piece_span(&s->piece, start, s->piece.size);

    s->line.start = start;
    if (s->line.is_begun)
        return;

    const size_t blanks = count_leading(rest, CHAR_BLANK);
    s->line.is_begun = blanks < rest.size && !char_is(rest.at[blanks], CHAR_LINE_END);
    s->line.is_comment = s->line.is_begun && rest.at[blanks] == '#';
}

/*
 * A small compressed file may have no other line that is_binary, since its first and last bytes can
 * share their lines with keys. Text that only quotes its first bytes has no NUL or control byte.
 */
static bool has_compressed_file(const struct scanner *s, struct span line)
{
    return (s->line.has_control || line.at[line.size] == '\0') && sniff_holds_compressed(line);
}

static bool judge_line(struct scanner *s, struct span line)
{
    if (!s->line.is_begun)
        return true;
    TRY(end_word(s));
    if (has_compressed_file(s, line))
        TRY(fault_binary(s));
    if (s->line.keys > 0)
        return end_line_with_keys(s, line);
    return end_line_with_no_key(s, line);
}

/* For a line that ends in NUL. UTF-16 in the middle of a list looks like many lines of one byte. */
static bool count_nul(struct scanner *s, struct span line)
{
    struct nuls *const nuls = &s->line.nuls;

    /* A '#' in UTF-16 is no comment. */
    s->line.is_comment = false;
    nuls->in_a_row = (line.at + line.size)[-1] == '\0' ? nuls->in_a_row + 1 : 1;
    nuls->after_one_byte = line.size == 1 ? nuls->after_one_byte + 1 : 0;
    if (nuls->in_a_row == FAULT_ZEROS)
        return fault_zeros(s);
    if (nuls->after_one_byte == SHORTEST_NEAR_HASH)
        return fault_binary(s);
    return true;
}

static bool end_line(struct scanner *s, size_t at)
{
    const uint8_t *const end = s->piece.text + at;
    const struct span line = piece_span(&s->piece, s->line.start, at);

    TRY(judge_line(s, line));
    if (*end == '\0') {
        TRY(count_nul(s, line));
        s->line = (struct line){.nuls = s->line.nuls};
    } else {
        s->line = (struct line){0};
    }
    s->lines += end[0] != '\n' || end[-1] != '\r';
    begin_line(s, at + 1);
    return true;
}

static ALWAYS_INLINE bool visit(struct scanner *s, size_t at)
{
    const uint8_t *const p = s->piece.text + at;

    if (char_is(*p, CHAR_LINE_END))
        return end_line(s, at);
    if (char_is(*p, CHAR_ALNUM))
        return visit_run(s, at);
    s->line.has_control |= rule_is_control(p);
    return true;
}

/* Of the low 32 bits, keeps those at which SHORTEST_NEAR_HASH set bits in a row start. */
static uint64_t long_runs(uint64_t bits)
{
    bits &= bits >> 1;
    bits &= bits >> 2;
    bits &= bits >> 4;
    bits &= bits >> 8;
    return (uint32_t)(bits & bits >> (SHORTEST_NEAR_HASH - 16));
}

static bool scan_piece(struct scanner *s, struct span text)
{
    const size_t blocks = (size_t)divide_up(text.size, BLOCK);
    const struct marks *const marks = s->piece.marks;
    uint64_t before = 0;

    s->piece.text = text.at;
    s->piece.size = text.size;
    kernel->mark(text.at, blocks + 1, s->piece.marks);
    begin_line(s, 0);

    for (size_t block = 0; block < blocks; block++) {
        const uint64_t here = marks[block].of[MARK_ALNUM], next = marks[block + 1].of[MARK_ALNUM];
        const uint64_t runs = long_runs(here) | long_runs(here >> 32 | next << 32) << 32;
        uint64_t places = (runs & ~(here << 1 | before >> 63)) | marks[block].of[MARK_NOTABLE];

        for (; places != 0; places &= places - 1) {
            const size_t at = block * BLOCK + lowest_bit(places);

            if (at < text.size)
                TRY(visit(s, at));
        }
        before = here;
    }
    return end_word(s);
}

/* The size of `text` up to and with its last byte of a class, or 0. */
static size_t through_last(struct span text, unsigned classes)
{
    while (text.size > 0 && !char_is(text.at[text.size - 1], classes))
        text.size--;
    return text.size;
}

static bool has_line_end(struct span text)
{
    return memchr(text.at, '\n', text.size) != NULL || memchr(text.at, '\r', text.size) != NULL ||
           memchr(text.at, '\0', text.size) != NULL;
}

/*
 * Scans the whole lines that have come, and cuts a long line after the last word that fits in a
 * piece. `searched` is how much of the unused text is known to hold no line end.
 */
static bool scan_clean_text(struct scanner *s, struct chunk *chunk, size_t searched)
{
    for (;; searched = 0) {
        struct span piece = {chunk->at,
                             min_size(LARGEST_PIECE, (size_t)(chunk->clean - chunk->at))};

        if (has_line_end(span_after(piece, searched))) {
            piece.size = through_last(piece, CHAR_LINE_END);
        } else if (piece.size < LARGEST_PIECE) {
            return true;
        } else {
            s->line.is_long = true;
            piece.size = through_last(piece, CHAR_SEPARATOR);
        }
        if (piece.size == 0)
            return fault_long_word(s);
        s->piece.ends_input = chunk->ended && piece.at + piece.size == chunk->end;
        TRY(scan_piece(s, piece));
        /* A control byte may yet come in this line, when this piece is gone. */
        if (s->line.is_long && s->line.keys == 0)
            s->line.was_not_utf8 |= !utf8_is_well_formed(piece);
        chunk->at += piece.size;
    }
}

static bool take_plain_lines(struct scanner *s, struct chunk *chunk)
{
    struct batch *const batch = &s->batch;

    do {
        if (batch->count == BATCH_KEYS)
            TRY(batch_deliver(batch));

        const size_t before = batch->count;
        chunk->at += kernel->take_plain_lines(span_between(chunk->at, chunk->end), batch);
        s->lines += batch->count - before;
    } while (batch->count == BATCH_KEYS);
    return true;
}

static bool scan_paths(struct scanner *s)
{
    struct chunk *const chunk = &s->chunk;
    const uint8_t *const start = chunk->at;

    if (!s->line.is_long)
        TRY(take_plain_lines(s, chunk));
    if (chunk->at != start) {
        s->line = (struct line){0};
        chunk->clean = chunk->at;
    }

    const size_t searched = (size_t)(chunk->clean - chunk->at);
    chunk_clean(chunk, true);
    if (chunk->ended)
        chunk_end_last_line(chunk);
    return scan_clean_text(s, chunk, searched);
}

bool scanner_scan(struct scanner *s)
{
    if (s->input->key_options.kind == KEYS_PATH)
        return scan_paths(s);
    return s->input->key_options.read_lines(s);
}
