/* The parts of a finder, lowest first. workers.c shows how they work together. */
#ifndef NIXBLOOM_KEYS_PRIVATE_H
#define NIXBLOOM_KEYS_PRIVATE_H

#include "core/base/bits.h"
#include "core/base/chars.h"
#include "core/codecs/codecs.h"
#include "keys.h"

/* escape.c: The escape sequences in text that was meant for a terminal. */

#define ESCAPE 0x1b
/* Enough for a link to the longest path, with every byte percent-encoded. */
#define LONGEST_SEQUENCE (16 * KIB)

struct escape {
    enum {
        ESCAPE_NONE,  /* it is no sequence that we know */
        ESCAPE_CUT,   /* only more text can tell */
        ESCAPE_STAYS, /* it leaves the cursor where it is */
        ESCAPE_MOVES, /* it may move the cursor, so the text on its two sides is not joined */
    } kind;
    size_t size;
};

/* `text` starts with ESCAPE. */
struct escape escape_read(struct span text);

/* chunk.c: Reads a chunk as UTF-8 text, without byte-order marks and escape sequences. */

/* The longest word, key, or line that is kept whole. */
#define TEXT_LIMIT MIB

enum encoding { ENCODING_UNKNOWN, ENCODING_BYTES, ENCODING_UTF16 };

struct chunk {
    /*
     * The scanner moves `at` past what it has used, and never past `clean`; at[-1] stays readable.
     * The bytes from `clean` to `end` have not been through chunk_clean yet. Kernels may read
     * KERNEL_MARGIN bytes around all of it.
     */
    uint8_t *at, *clean, *end;
    bool ended; /* nothing more will come */

    struct source *source;
    const struct key_options *options;
    enum encoding encoding;
    struct utf16 utf16;
    uint8_t *memory;
};

bool chunk_allocate(struct chunk *chunk);
void chunk_free(struct chunk *chunk);

/* With ENCODING_UNKNOWN, the first bytes decide, and what is not text is refused. */
void chunk_start(struct chunk *chunk, struct source *source, enum encoding encoding,
                 const struct key_options *options);

/* Continues the input of `rest`: copies its state, and its unused bytes into our own memory. */
void chunk_take_over(struct chunk *chunk, const struct chunk *rest);
/*
 * If the last line end so far is an LF, ends the chunk there, makes `rest` a view of what follows,
 * and returns true. Other line ends carry state into the next line: a CR may be half of a CRLF, and
 * NULs in a row are counted.
 */
bool chunk_split(struct chunk *chunk, struct chunk *rest);

/* Appends one read, and may move the bytes. At most TEXT_LIMIT + 1 clean bytes may be unused. */
bool chunk_refill(struct chunk *chunk);

/* Moves `clean` to `end`, or to a mark or an escape that the last read cut in two. */
void chunk_clean(struct chunk *chunk, bool drops_escapes);
/* Once the input has ended and is clean: appends an LF, in case its last line has none. */
void chunk_end_last_line(struct chunk *chunk);

/* Searching a piece by its marks. */

/* The last byte is a separator, so every search below ends inside the piece. */
struct piece {
    const uint8_t *text;
    size_t size;
    struct marks *marks;
    bool ends_input; /* so its last byte is the LF of chunk_end_last_line */
};

static inline struct span piece_span(const struct piece *piece, size_t start, size_t end)
{
    return (struct span){piece->text + start, end - start};
}

static ALWAYS_INLINE size_t next_marked(const struct piece *piece, size_t at, enum mark mark,
                                        uint64_t flip)
{
    uint64_t bits = (piece->marks[at / BLOCK].of[mark] ^ flip) >> at % BLOCK;

    while (bits == 0) {
        at = (at / BLOCK + 1) * BLOCK;
        bits = piece->marks[at / BLOCK].of[mark] ^ flip;
    }
    return at + lowest_bit(bits);
}

/* Where the run of letters and digits, the name, or the word that goes on at `at` ends. */
static inline size_t run_end(const struct piece *piece, size_t at)
{
    return next_marked(piece, at, MARK_ALNUM, UINT64_MAX);
}

static inline size_t name_end(const struct piece *piece, size_t at)
{
    return next_marked(piece, at, MARK_NAME, UINT64_MAX);
}

static inline size_t word_end(const struct piece *piece, size_t at)
{
    return next_marked(piece, at, MARK_SEPARATOR, 0);
}

/* Where the word that reaches up to `at` starts. */
static inline size_t word_start(const struct piece *piece, size_t at)
{
    size_t block = at / BLOCK;
    uint64_t bits = piece->marks[block].of[MARK_SEPARATOR] & ((UINT64_C(1) << at % BLOCK) - 1);

    while (bits == 0 && block > 0)
        bits = piece->marks[--block].of[MARK_SEPARATOR];
    return bits == 0 ? 0 : block * BLOCK + highest_bit(bits) + 1;
}

/* rule.c: The rule for store paths. nixbloom(5) states it for users. */

/* A run of letters and digits this long was probably meant as a hash part. */
#define SHORTEST_NEAR_HASH 28
#define NARINFO ".narinfo"

enum verdict {
    NOTHING,
    KEY,
    KEY_AND_DAMAGE, /* a key whose ".narinfo" is cut short, or runs on */
    DAMAGE,
    DAMAGE_IF_NO_KEY,    /* damage, unless a key follows in the same word */
    DAMAGE_OR_NEAR_MISS, /* the same, and a near miss in any case */
    NEAR_MISS,
};

/* Offsets into a piece. */
struct extent {
    size_t start, end;
};

/*
 * Judges the run of letters and digits that starts at `at`. For a key, it decodes the hash part
 * into `key` and sets *base_name. It may write WIDE_KEY_SIZE bytes at `key` whatever it finds.
 */
enum verdict rule_judge(const struct piece *piece, size_t at, bool after_key, uint8_t *key,
                        struct extent *base_name);

/* Says whether this run, which is no key and is alone on its line, is damage. */
bool rule_is_lone_damage(const struct piece *piece, size_t start, size_t end);

/* Says whether a control byte or a UTF-16 mark is at `p`, which is inside a piece. */
bool rule_is_control(const uint8_t *p);

/* debris.c: What Nix keeps beside the paths, in a store or a cache. */

/* Says whether a name directly under a store is a dot-file or one of Nix's own. */
bool debris_is_in_store(struct span name);

/* Says whether a line with no key names only such things, and so deserves no warning. */
bool debris_fills_line(struct span line, struct span last_word);

/* prefix.c: How much of the text before a base name is the prefix of its path. */

/* Where the prefix of the base name at `at` starts. Its word starts at `word`. */
size_t prefix_start(const struct piece *piece, size_t word, size_t at);

/* The same for printing: what is glued on before a store, such as a linker's -L, is left out. */
size_t prefix_start_to_print(const struct piece *piece, size_t word, size_t at);

/* scanner.c: Finds every store path that a chunk of text names. */

/* Of the skipped lines, the warning shows the first that has the highest of these. */
enum risk { RISK_NONE, RISK_HARMLESS_LINE, RISK_LOST_PATH };

/*
 * What all the scanners of a finder share, for one input after another. They change it only in
 * their turn, or when alone.
 */
struct input {
    struct key_options key_options;
    bool is_list; /* and not a single name, in which it is no fault to find no key */

    _Atomic bool has_nul_in_key; /* in this input; any scanner may set it at any time */
    uint64_t keys;               /* in this input; up to date only while one scanner works alone */
    /* The lines skipped in all inputs, and "file:line: what is wrong" for the one to show. */
    uint64_t skipped;
    char example[ERROR_SIZE];
    enum risk example_risk;
};

/* One worker's buffers, and what it knows of the chunk of input that it has read. */
struct scanner {
    struct input *input;
    enum strictness strictness;
    enum risk highest_risk; /* of the lines that it has ever skipped */
    struct chunk chunk;

    uint64_t lines;   /* that have ended in this chunk; its turn counts those of earlier chunks */
    uint64_t skipped; /* lines, since scanner_add_to_totals */
    bool has_skipped_here; /* in this input */

    /* Offsets are into the piece. */
    struct piece piece;
    struct line {
        size_t start;
        uint64_t keys;
        bool is_long, is_begun, is_comment, is_skipped;
        bool has_control;  /* see rule_is_control */
        bool was_not_utf8; /* in an earlier piece of a long line that has no key yet */
        /*
         * To notice runs of zeros, and UTF-16. A line that ends in NUL passes this on to the next.
         */
        struct nuls {
            uint64_t in_a_row;
            uint64_t after_one_byte; /* lines in a row of one byte and a NUL */
        } nuls;
    } line;
    struct word {
        size_t start; /* known only once a key's text has been wanted */
        size_t end;
        size_t key_end; /* of the last key's base name; 0 before any key */
        size_t suspect; /* 1 + the offset of a run that is DAMAGE_IF_NO_KEY, or 0 */
    } word;

    struct batch batch;
};

/*
 * What one chunk leaves for the next: the text that it has not used, and its unfinished line. The
 * text only borrows the memory of the scanner that read last. That scanner does not write to
 * those bytes, and reuses them only after it has taken the leftover itself.
 */
struct leftover {
    struct chunk chunk;
    struct line line;
};

struct scanner *scanner_new(struct input *input, struct sink sink, bool wants_text);
/* Another like `first`, for keys of the size that `first` has found. */
struct scanner *scanner_new_like(const struct scanner *first);
void scanner_free(struct scanner *scanner);

/* For the scanner that reads the first chunk: starts the input, and its leftover. */
void scanner_start_input(struct scanner *scanner, struct source *source, bool is_list,
                         struct leftover *leftover);

/* These three use the leftover, and so need the lock that guards it. */

/* Takes a turn, and the leftover as the start of its chunk. */
void scanner_start_chunk(struct scanner *scanner, struct turn_queue *turns,
                         const struct leftover *leftover);
/* If the text so far ends its last whole line with an LF, ends the chunk there, and says yes. */
bool scanner_split_chunk(struct scanner *scanner, struct leftover *leftover);
/* For a chunk that could not be split: after a scan, passes on what that has not used. */
void scanner_pass_on(const struct scanner *scanner, struct leftover *leftover);

/* Uses up what it can of the chunk. The last keys stay in the batch. */
bool scanner_scan(struct scanner *scanner);
/* Moves its counts of keys and of skipped lines to the input's. No other scanner may be at work. */
void scanner_add_to_totals(struct scanner *scanner);

/* fault.c: Text that is no key becomes an error, or is counted for the one warning at the end. */

/* This many NULs in a row are not line ends, but zeros where text has been. */
#define FAULT_ZEROS 64

/* Blocks until all earlier chunks are done, and returns the number of the current line. */
uint64_t fault_wait_for_line_number(const struct scanner *s);

/* These count the line for the warning. No line is counted twice. */
void fault_skip_line(struct scanner *s);
void fault_near_miss(struct scanner *s, size_t at);

/* These fail, or count the line if it is forgiven. fault_zeros is called at its last NUL. */
bool fault_damage(struct scanner *s, size_t at);
bool fault_binary(struct scanner *s);
bool fault_zeros(struct scanner *s);

/* These always fail. */
bool fault_not_strict(const struct scanner *s);
bool fault_long_word(const struct scanner *s);

void fault_warn_of_nul(const struct source *source);

/* At the end of a list that had no key: fails unless it was simply empty. */
bool fault_no_keys(const struct scanner *s);

/*
 * key_queue.c: Keys that have been found, and wait for their sink. A filter or a set is up to twice
 * as fast if it stays in the caches of one CPU, so one worker drains the queue whenever it can.
 */

struct key_queue {
    struct sink sink;
    uint8_t *ring;
    size_t key_size, room;

    pthread_mutex_t mutex; /* guards the rest */
    pthread_cond_t changed;
    uint64_t pushed, drained; /* numbers of keys */
    bool has_drainer;         /* a thread is calling the sink, or sleeps until it can */
    _Atomic bool is_closed;
};

/* Needs no key_queue_free if it fails. */
bool key_queue_init(struct key_queue *queue, struct sink sink, size_t key_size);
void key_queue_free(struct key_queue *queue);

/*
 * Copies the keys, without their text and order. If the queue is full, the caller drains it. If it
 * is half full and the sink is reentrant, the keys go straight to the sink instead.
 */
bool key_queue_push(struct key_queue *queue, const struct keys *keys);
/*
 * Gives the sink all that is queued, unless another thread is doing so. With `waits`, it first
 * waits until the queue is half full or closed.
 */
bool key_queue_drain(struct key_queue *queue, bool waits);
/* Ends all waiting for more keys. */
void key_queue_close(struct key_queue *queue);

/* workers.c: The threads that share an input. No result shows how many they are. */

struct worker {
    struct scanner *scanner;
    bool drains_queue; /* at most one does */
};

struct workers {
    struct input input;
    struct sink sink;
    struct worker each[MOST_THREADS]; /* the first is the caller's thread */

    struct turn_queue turns; /* a turn for each chunk; it counts lines */
    struct key_queue queue;
    bool uses_queue;              /* changes only while the first worker is alone */
    _Atomic bool is_reading_slow; /* the input is a pipe, or has no LF at which to cut it */

    pthread_mutex_t reading; /* guards the source, `leftover` and `has_ended` */
    struct leftover leftover;
    bool has_ended;
};

/* For zeroed workers, which must stay where they are. Free them even after a failure. */
bool workers_init(struct workers *workers, const struct key_options *options, struct sink sink,
                  bool wants_text);
void workers_free(struct workers *workers);

/*
 * Finds all the keys of a list, or else of a single name, and adds their number to *count. Keys
 * that are to be printed are delivered before each wait for more input, and before an error.
 */
bool workers_read(struct workers *workers, struct source *source, bool is_list, uint64_t *count);

/* finder.c */

struct finder {
    struct workers workers;
    uint64_t count; /* of the keys in all inputs */
};

#endif
