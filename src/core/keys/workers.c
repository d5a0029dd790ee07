/*
 * Workers read one at a time, each a chunk into its own window, and then scan side by side. What
 * depends on the order of the input (printing, line numbers, which error is the first) waits for
 * its turn. Keys that are not to be printed go on the queue, which the second worker minds.
 */
#include "private.h"

/*
 * The first worker finds this many keys alone. Fewer are done before a thread would have started,
 * and the first key settles things for the rest, such as their size.
 */
#define WORTH_THREADS (4 * BATCH_KEYS)

/* How often a worker that waits for input looks whether another has failed. */
#define FAILURE_CHECK_MS 100

bool workers_start(struct workers *workers, struct sink sink, bool wants_text)
{
    pthread_mutex_init(&workers->reading, NULL);
    workers->scanners[0] = scanner_new(&workers->input, sink, wants_text);
    return workers->scanners[0] != NULL;
}

void workers_free(struct workers *workers)
{
    for (size_t i = 0; i < MOST_THREADS; i++)
        scanner_free(workers->scanners[i]);
    pthread_mutex_destroy(&workers->reading);
}

static bool scan(struct scanner *s)
{
    const struct key_options *const key_options = &s->input->key_options;

    return key_options->kind == KEYS_PATH ? scanner_scan(s) : key_options->read_lines(s);
}

/* False, with no reason, if another worker fails first: its error must not wait for more input. */
static bool wait_for_input(const struct workers *workers, const struct source *source)
{
    while (!workers->turns.has_failed)
        if (source_wait(source, FAILURE_CHECK_MS))
            return true;
    return false;
}

/*
 * Reads up to an LF, after which the next reader can start afresh, and sets *is_whole. If there is
 * none, only a scan can tell what to leave for the next reader, so the chunk is scanned here.
 */
static bool read_chunk(struct workers *workers, struct scanner *s, bool *is_whole)
{
    struct window *const window = &s->window;
    const uint8_t *start = NULL;

    window_take_over(window, &workers->rest);
    s->line = workers->line;
    do {
        TRY(wait_for_input(workers, window->source));
        TRY(window_refill(window));
        *is_whole = !s->line.is_long && window_split(window, &workers->rest);
        if (*is_whole) {
            workers->line = (struct line){0};
            return true;
        }
        start = window->at;
        TRY(scan(s));
    } while (window->at == start && !window->ended);
    workers->rest = *window;
    workers->line = s->line;
    return true;
}

/* OVER is the end of the input, or a failure that an earlier worker will report. */
enum outcome { MORE, OVER, FAILED };

static enum outcome do_chunk(struct workers *workers, struct scanner *s)
{
    struct turn *const turn = &s->batch.turn;
    bool is_whole = false;

    turn_lock(&workers->reading);
    if (workers->rest.ended || workers->turns.has_failed) {
        pthread_mutex_unlock(&workers->reading);
        return OVER;
    }
    turn_take(turn, &workers->turns);
    s->lines = 0;
    bool done = read_chunk(workers, s, &is_whole);
    workers->rest.ended |= !done;
    workers->needs_one_reader = !is_whole || !source_is_file(s->window.source);
    pthread_mutex_unlock(&workers->reading);

    if (is_whole)
        done = scan(s);
    done &= batch_deliver(&s->batch);

    const enum outcome outcome = done ? MORE : turn_fail(turn) ? FAILED : OVER;
    turn_leave(turn, s->lines);
    return outcome;
}

/* Text is best scanned where it was read, so a lone reader gets help with its keys only. */
static bool drain_key_queue(struct workers *workers)
{
    do
        TRY(key_queue_drain(&workers->queue, workers->needs_one_reader));
    while (workers->needs_one_reader && !workers->queue.is_closed);
    return true;
}

static bool work(void *context, size_t number)
{
    struct workers *const workers = context;
    struct scanner *const s = workers->scanners[number];
    enum outcome outcome = MORE;

    while (outcome == MORE) {
        if (number == 1 && !s->batch.wants_text && !drain_key_queue(workers)) {
            workers->turns.has_failed = true;
            return false;
        }
        outcome = do_chunk(workers, s);
    }
    key_queue_close(&workers->queue);
    return outcome != FAILED;
}

/* Returns how many workers there are CPUs and memory for. */
static size_t add_scanners(struct workers *workers)
{
    struct batch *const first = &workers->scanners[0]->batch;
    size_t count = 1;

    if (threads_count() == 1 || workers->queue.ring == NULL)
        return 1;
    if (!first->wants_text)
        first->sink = (struct sink){key_queue_push, &workers->queue, true};
    for (; count < threads_count(); count++) {
        if (workers->scanners[count] == NULL)
            workers->scanners[count] = scanner_new(&workers->input, first->sink, first->wants_text);
        if (workers->scanners[count] == NULL)
            break;
        workers->scanners[count]->batch.key_size = first->key_size;
    }
    return count;
}

static bool work_together(struct workers *workers)
{
    struct batch *const first = &workers->scanners[0]->batch;

    key_queue_start(&workers->queue, first->sink, first->key_size);

    const size_t count = add_scanners(workers);
    const bool done = threads_run(count, work, workers) && key_queue_drain(&workers->queue, false);
    for (size_t i = 0; i < count; i++)
        scanner_add_to_totals(workers->scanners[i]);
    first->sink = workers->queue.sink;
    key_queue_free(&workers->queue);
    return done;
}

bool workers_read(struct workers *workers, struct source *source, enum encoding encoding)
{
    struct scanner *const first = workers->scanners[0];
    enum outcome outcome = MORE;

    workers->turns = (struct turn_queue){0};
    workers->rest = first->window;
    workers->line = (struct line){0};
    window_start(&workers->rest, source, encoding);
    workers->rest.is_filter = workers->input.key_options.is_filter;

    while (outcome == MORE && workers->input.keys < WORTH_THREADS) {
        outcome = do_chunk(workers, first);
        scanner_add_to_totals(first);
    }
    return outcome == MORE ? work_together(workers) : outcome == OVER;
}
