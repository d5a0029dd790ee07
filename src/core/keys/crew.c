/*
 * Workers read one at a time, each a stretch into its own window, and then scan side by side. What
 * depends on the order of the input (printing, line numbers, which error is the first) waits for
 * its turn. Keys that are not to be printed go on the tray, which the second worker minds.
 */
#include "crew.h"

/*
 * The first worker finds this many keys alone. Fewer are done before a thread would have started,
 * and the first key settles things for the rest, such as their size.
 */
#define WORTH_THREADS (4 * BATCH_KEYS)

/* How often a worker that waits for input looks whether another has failed. */
#define FAILURE_CHECK_MS 100

bool crew_start(struct crew *crew, struct sink sink, bool wants_text)
{
    pthread_mutex_init(&crew->reading, NULL);
    crew->workers[0] = scanner_new(&crew->input, sink, wants_text);
    return crew->workers[0] != NULL;
}

void crew_free(struct crew *crew)
{
    for (size_t i = 0; i < MOST_THREADS; i++)
        scanner_free(crew->workers[i]);
    pthread_mutex_destroy(&crew->reading);
}

static bool scan(struct scanner *s)
{
    const struct keying *const keying = &s->input->keying;

    return keying->kind == KEYS_PATH ? scanner_scan(s) : keying->read_lines(s);
}

/* False, with no reason, if another worker fails first: its error must not wait for more input. */
static bool wait_for_input(const struct crew *crew, const struct source *source)
{
    while (!crew->queue.is_closed)
        if (source_wait(source, FAILURE_CHECK_MS))
            return true;
    return false;
}

/*
 * Reads up to an LF, after which the next reader can start afresh, and sets *is_whole. If there is
 * none, only a scan can tell what to leave for the next reader, so the stretch is scanned here.
 */
static bool read_stretch(struct crew *crew, struct scanner *s, bool *is_whole)
{
    struct window *const window = &s->window;
    const uint8_t *start = NULL;

    window_take_over(window, &crew->rest);
    s->line = crew->line;
    do {
        TRY(wait_for_input(crew, window->source));
        TRY(window_refill(window));
        *is_whole = !s->line.is_long && window_split(window, &crew->rest);
        if (*is_whole) {
            crew->line = (struct line){0};
            return true;
        }
        start = window->at;
        TRY(scan(s));
    } while (window->at == start && !window->ended);
    crew->rest = *window;
    crew->line = s->line;
    return true;
}

/* OVER is the end of the input, or a failure that an earlier worker will report. */
enum outcome { MORE, OVER, FAILED };

static enum outcome do_stretch(struct crew *crew, struct scanner *s)
{
    struct turn *const turn = &s->batch.turn;
    bool is_whole = false;

    turn_lock(&crew->reading);
    if (crew->rest.ended || crew->queue.is_closed) {
        pthread_mutex_unlock(&crew->reading);
        return OVER;
    }
    turn_take(turn, &crew->queue);
    s->lines = 0;
    bool done = read_stretch(crew, s, &is_whole);
    crew->rest.ended |= !done;
    crew->needs_one_reader = !is_whole || !source_is_file(s->window.source);
    pthread_mutex_unlock(&crew->reading);

    if (is_whole)
        done = scan(s);
    done &= batch_deliver(&s->batch);

    const enum outcome outcome = done ? MORE : turn_close(turn) ? FAILED : OVER;
    turn_leave(turn, s->lines);
    return outcome;
}

/* Text is best scanned where it was read, so a lone reader gets help with its keys only. */
static bool mind_tray(struct crew *crew)
{
    do
        TRY(tray_empty(&crew->tray, crew->needs_one_reader));
    while (crew->needs_one_reader && !crew->tray.is_closed);
    return true;
}

static bool work(void *context, size_t number)
{
    struct crew *const crew = context;
    struct scanner *const s = crew->workers[number];
    enum outcome outcome = MORE;

    while (outcome == MORE) {
        if (number == 1 && !s->batch.wants_text && !mind_tray(crew)) {
            crew->queue.is_closed = true;
            return false;
        }
        outcome = do_stretch(crew, s);
    }
    tray_close(&crew->tray);
    return outcome != FAILED;
}

/* Returns how many workers there are CPUs and memory for. */
static size_t recruit(struct crew *crew)
{
    struct batch *const first = &crew->workers[0]->batch;
    size_t count = 1;

    if (threads_count() == 1 || crew->tray.ring == NULL)
        return 1;
    if (!first->wants_text)
        first->sink = (struct sink){tray_take, &crew->tray, true};
    for (; count < threads_count(); count++) {
        if (crew->workers[count] == NULL)
            crew->workers[count] = scanner_new(&crew->input, first->sink, first->wants_text);
        if (crew->workers[count] == NULL)
            break;
        crew->workers[count]->batch.key_size = first->key_size;
    }
    return count;
}

static bool work_together(struct crew *crew)
{
    struct batch *const first = &crew->workers[0]->batch;

    tray_start(&crew->tray, first->sink, first->key_size);

    const size_t count = recruit(crew);
    const bool done = threads_run(count, work, crew) && tray_empty(&crew->tray, false);
    for (size_t i = 0; i < count; i++)
        scanner_add_to_totals(crew->workers[i]);
    first->sink = crew->tray.sink;
    tray_free(&crew->tray);
    return done;
}

bool crew_read(struct crew *crew, struct source *source, enum encoding encoding)
{
    struct scanner *const first = crew->workers[0];
    enum outcome outcome = MORE;

    crew->queue = (struct queue){0};
    crew->rest = first->window;
    crew->line = (struct line){0};
    window_start(&crew->rest, source, encoding);
    crew->rest.is_filter = crew->input.keying.is_filter;

    while (outcome == MORE && crew->input.keys < WORTH_THREADS) {
        outcome = do_stretch(crew, first);
        scanner_add_to_totals(first);
    }
    return outcome == MORE ? work_together(crew) : outcome == OVER;
}
