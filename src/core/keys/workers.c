/*
 * The way of a line of input, from read() to its bits. Each worker is a thread that repeats 1 to 4.
 *
 * 1. It locks `reading`, takes a turn, and reads a chunk (chunk.c). It cuts the chunk after the
 *    last LF, leaves the rest in `leftover`, and unlocks. So workers read one at a time, and their
 *    turns are in the order of the input.
 * 2. With no lock, it scans its chunk (scanner.c, rule.c), and decodes each hash part into its own
 *    batch of keys. A chunk with no LF to cut at is scanned in step 1, under the lock.
 * 3. It delivers each full batch, and the last one of the chunk, to take_keys:
 *    - Keys that are to be printed go straight to the sink, which probes the filter, and waits for
 *      the worker's turn only to print (jobs/selector.c).
 *    - Others are copied to the key queue, under the queue's own mutex. The worker that has
 *      `drains_queue` passes them to the sink before each of its chunks, or for a pipe in place of
 *      any chunk. Any worker does so if the queue is full, but only one at a time. A build's sink
 *      (jobs/collector.c) sets the bits (bloom/filter.c), or first keeps the keys
 *      (bloom/distinct.c). It is reentrant if the filter is large, and each worker then calls it
 *      itself whenever the queue is half full.
 * 4. It leaves its turn, with the number of its lines. To report an error or show a skipped
 *    line, it has waited for its turn: only then does it know the line's number, and that no
 *    earlier chunk has failed.
 *
 * The first worker is the caller's thread. It starts alone, and while it is alone there is no
 * queue.
 */
#include "private.h"

/*
 * The first worker finds this many keys alone. Fewer are done before a thread would have started,
 * and the first key fixes the size of all the others.
 */
#define WORTH_THREADS (4 * BATCH_KEYS)

/* The sink of every scanner. */
static bool take_keys(void *context, const struct keys *keys)
{
    struct workers *const workers = context;

    if (workers->uses_queue)
        return key_queue_push(&workers->queue, keys);
    return workers->sink.take(workers->sink.context, keys);
}

bool workers_init(struct workers *workers, const struct key_options *options, struct sink sink,
                  bool wants_text)
{
    workers->input.key_options = *options;
    workers->sink = sink;
    pthread_mutex_init(&workers->reading, NULL);
    workers->each[0].scanner =
        scanner_new(&workers->input, (struct sink){take_keys, workers, true}, wants_text);
    return workers->each[0].scanner != NULL;
}

void workers_free(struct workers *workers)
{
    for (size_t i = 0; i < MOST_THREADS; i++)
        scanner_free(workers->each[i].scanner);
    pthread_mutex_destroy(&workers->reading);
}

/*
 * An error in an earlier chunk must not wait for more input. So before a read that may block, this
 * waits for those chunks. False, with no reason, if one has failed.
 */
static bool may_read(const struct scanner *s)
{
    return source_is_ready(s->chunk.source) || turn_wait(&s->batch.turn);
}

/*
 * Step 1. Sets *is_split if the chunk ends at an LF, and is still to be scanned. Otherwise only a
 * scan can tell what to leave for the next chunk, so this scans it.
 */
static bool read_chunk(struct workers *workers, struct scanner *s, bool *is_split)
{
    const uint8_t *start = NULL;

    scanner_start_chunk(s, &workers->turns, &workers->leftover);
    do {
        TRY(may_read(s));
        TRY(chunk_refill(&s->chunk));
        *is_split = scanner_split_chunk(s, &workers->leftover);
        if (*is_split)
            return true;
        start = s->chunk.at;
        TRY(scanner_scan(s));
    } while (s->chunk.at == start && !s->chunk.ended);
    scanner_pass_on(s, &workers->leftover);
    return true;
}

/* OVER is the end of the input, or a failure that another worker will report. */
enum chunk_result { MORE, OVER, FAILED };

/* Steps 1 to 4. */
static enum chunk_result do_chunk(struct workers *workers, struct scanner *s)
{
    enum chunk_result result = MORE;
    bool is_split = false;

    threads_lock(&workers->reading);
    if (workers->has_ended || workers->turns.has_failed) {
        pthread_mutex_unlock(&workers->reading);
        return OVER;
    }
    bool ok = read_chunk(workers, s, &is_split);
    workers->has_ended = !ok || s->chunk.ended;
    workers->is_reading_slow = !is_split || !source_is_file(s->chunk.source);
    pthread_mutex_unlock(&workers->reading);

    if (is_split)
        ok = scanner_scan(s);
    /* The keys before an error are delivered too, so that what is printed is a true beginning. */
    if (!batch_deliver(&s->batch))
        ok = false;
    if (!ok)
        result = turn_fail(&s->batch.turn) ? FAILED : OVER;
    turn_leave(&s->batch.turn, s->lines);
    return result;
}

/*
 * While is_reading_slow is set, the other workers can read as fast as the input comes. So this
 * thread then takes no chunk, and does nothing but pass queued keys to the sink.
 */
static bool drain_key_queue(struct workers *workers)
{
    do
        TRY(key_queue_drain(&workers->queue, workers->is_reading_slow));
    while (workers->is_reading_slow && !workers->queue.is_closed);
    return true;
}

static bool work(void *context, size_t number)
{
    struct workers *const workers = context;
    const struct worker *const worker = &workers->each[number];
    enum chunk_result result = MORE;

    while (result == MORE) {
        if (worker->drains_queue && !drain_key_queue(workers)) {
            workers->turns.has_failed = true;
            return false;
        }
        result = do_chunk(workers, worker->scanner);
    }
    if (workers->uses_queue)
        key_queue_close(&workers->queue);
    return result != FAILED;
}

/* Starts the queue if it is needed, and returns how many workers there are CPUs and memory for. */
static size_t add_workers(struct workers *workers)
{
    const struct scanner *const first = workers->each[0].scanner;
    size_t count = 1;

    if (threads_count() == 1)
        return 1;
    if (!first->batch.wants_text) {
        if (!key_queue_init(&workers->queue, workers->sink, first->batch.key_size))
            return 1;
        workers->uses_queue = true;
    }
    /*
     * The drainer sleeps until there are keys. So it cannot be the first worker, which may turn out
     * to be the only thread.
     */
    workers->each[1].drains_queue = workers->uses_queue;
    for (; count < threads_count(); count++) {
        if (workers->each[count].scanner == NULL)
            workers->each[count].scanner = scanner_new_like(first);
        if (workers->each[count].scanner == NULL)
            break;
    }
    return count;
}

static bool work_together(struct workers *workers)
{
    const size_t count = add_workers(workers);
    bool ok = threads_run(count, work, workers);

    if (workers->uses_queue) {
        ok = ok && key_queue_drain(&workers->queue, false);
        key_queue_free(&workers->queue);
        workers->uses_queue = false;
    }
    for (size_t i = 0; i < count; i++)
        scanner_add_to_totals(workers->each[i].scanner);
    return ok;
}

static bool read_chunks(struct workers *workers, struct scanner *first)
{
    enum chunk_result result = MORE;

    while (result == MORE && workers->input.keys < WORTH_THREADS) {
        result = do_chunk(workers, first);
        scanner_add_to_totals(first);
    }
    if (result == MORE)
        return work_together(workers);
    return result == OVER;
}

bool workers_read(struct workers *workers, struct source *source, bool is_list, uint64_t *count)
{
    struct scanner *const first = workers->each[0].scanner;

    scanner_start_input(first, source, is_list, &workers->leftover);
    workers->has_ended = false;
    turn_queue_init(&workers->turns);

    const bool ok = read_chunks(workers, first);
    turn_queue_free(&workers->turns);
    if (workers->input.has_nul_in_key)
        fault_warn_of_nul(source);
    TRY(ok);
    *count += workers->input.keys;
    if (is_list && workers->input.key_options.kind == KEYS_PATH && workers->input.keys == 0)
        return fault_no_keys(first);
    return true;
}
