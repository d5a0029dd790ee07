/*
 * delay MILLISECONDS PORT: a TCP proxy for 127.0.0.1:PORT that gives each connection that round
 * trip time. It listens on a free port of 127.0.0.1, prints its number, and runs until it is
 * killed. It loses nothing, and does not limit the bandwidth.
 */
#include "config.h"

#include <arpa/inet.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

/* The size of one read, and how many reads may be under way in one direction. */
#define CHUNK_SIZE 16384
#define QUEUE_SIZE 1024

struct chunk {
    int64_t due;  /* in microseconds, as are all times here */
    ssize_t size; /* 0 or less for the end of the stream */
    char bytes[CHUNK_SIZE];
};

static _Noreturn void fail(const char *what)
{
    perror(what);
    exit(2);
}

static int64_t now(void)
{
    struct timespec time = {0};

    clock_gettime(CLOCK_MONOTONIC, &time);
    return (int64_t)time.tv_sec * 1000000 + time.tv_nsec / 1000;
}

static bool write_chunk(int to, const struct chunk *chunk)
{
    for (ssize_t done = 0; done < chunk->size;) {
        const ssize_t written = write(to, chunk->bytes + done, (size_t)(chunk->size - done));

        if (written < 0)
            return false;
        done += written;
    }
    return chunk->size > 0;
}

/* Copies one direction to its end. What is read before `start` counts as sent at that time. */
static void relay(int from, int to, int64_t delay, int64_t start)
{
    static struct chunk queue[QUEUE_SIZE];
    const int yes = 1;
    size_t first = 0, count = 0;
    bool ended = false;

    /* Nagle's algorithm would add a delay of its own. */
    setsockopt(to, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
    for (;;) {
        const int64_t left = count > 0 ? queue[first].due - now() : 0;
        struct pollfd input = {ended || count == QUEUE_SIZE ? -1 : from, POLLIN, 0};

        if (count > 0 && left <= 0) {
            if (!write_chunk(to, &queue[first]))
                break;
            count--;
            first = count > 0 ? (first + 1) % QUEUE_SIZE : 0;
        } else if (poll(&input, 1, count > 0 ? (int)((left + 999) / 1000) : -1) > 0) {
            struct chunk *const chunk = &queue[(first + count++) % QUEUE_SIZE];
            const int64_t time = now();

            chunk->size = read(from, chunk->bytes, CHUNK_SIZE);
            chunk->due = (time > start ? time : start) + delay;
            ended = chunk->size <= 0;
        }
    }
    shutdown(to, SHUT_WR);
}

static struct sockaddr_in loopback(uint16_t port)
{
    struct sockaddr_in address = {0};

    address.sin_family = AF_INET;
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    address.sin_port = htons(port);
    return address;
}

/* A process for each direction. Both end when the connection does. */
static _Noreturn void serve(int client, uint16_t port, int64_t round_trip)
{
    /* Over a network, a client can send nothing until TCP's handshake has come back. */
    const int64_t start = now() + round_trip;
    const struct sockaddr_in address = loopback(port);
    const int server = socket(AF_INET, SOCK_STREAM, 0);

    if (server < 0 || connect(server, (const struct sockaddr *)&address, sizeof address) < 0)
        fail("delay: connect");

    const pid_t child = fork();
    if (child < 0)
        fail("delay: fork");
    if (child == 0)
        relay(client, server, round_trip / 2, start);
    else
        relay(server, client, round_trip / 2, start);
    _exit(0);
}

static int listen_on_free_port(void)
{
    struct sockaddr_in address = loopback(0);
    socklen_t size = sizeof address;
    const int listener = socket(AF_INET, SOCK_STREAM, 0);

    if (listener < 0 || bind(listener, (struct sockaddr *)&address, size) < 0 ||
        listen(listener, SOMAXCONN) < 0 ||
        getsockname(listener, (struct sockaddr *)&address, &size) < 0)
        fail("delay: listen");
    if (printf("%u\n", (unsigned)ntohs(address.sin_port)) < 0 || fflush(stdout) != 0)
        fail("delay: standard output");
    return listener;
}

int main(int argc, char **argv)
{
    const long milliseconds = argc == 3 ? strtol(argv[1], NULL, 10) : 0;
    const long port = argc == 3 ? strtol(argv[2], NULL, 10) : 0;

    if (milliseconds < 1 || milliseconds > 60000 || port < 1 || port > UINT16_MAX) {
        fputs("usage: delay MILLISECONDS PORT\n", stderr);
        return 2;
    }
    signal(SIGPIPE, SIG_IGN);
    /* So that the children need not be waited for. */
    signal(SIGCHLD, SIG_IGN);

    const int listener = listen_on_free_port();
    for (;;) {
        const int client = accept(listener, NULL, NULL);
        const pid_t child = client < 0 ? -1 : fork();

        if (child < 0)
            fail("delay: accept");
        if (child == 0) {
            close(listener);
            serve(client, (uint16_t)port, (int64_t)milliseconds * 1000);
        }
        close(client);
    }
}
