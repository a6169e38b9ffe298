/* The kernel's side of spidev and of one GPIO line, for LD_PRELOAD. A timer stands in for DRDY's interrupt. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <linux/gpio.h>
#include <linux/spi/spidev.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>

enum { RDATA = 0x12, FRAME_BYTES = 28, QUEUED_EDGES = 64, STALL_US = 50000 };
static const int64_t NS_PER_S = 1000000000;

typedef void (*Emulator)(const uint8_t *sent, uint8_t *received, int size, int mode, int speed_hz);
static Emulator emulator;
static const uint8_t *frames;
static int64_t frame_count, stall_at, first_edge_ns, period_ns, edges_given;
static uint32_t sequence;
static uint8_t mode;
static int timer = -1;

static int64_t now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * NS_PER_S + now.tv_nsec;
}

/* Returns the descriptor of the line request. */
int chip_attach(Emulator answer, const uint8_t *signal, int size, int stall) {
    emulator = answer, frames = signal, frame_count = size / FRAME_BYTES, stall_at = stall;
    return timer = timerfd_create(CLOCK_MONOTONIC, 0);
}

/* A period of 0 stops the conversions. */
void chip_convert(int period) {
    period_ns = period, first_edge_ns = now_ns() + 9 * period_ns / 2, edges_given = 0;
    struct itimerspec when = {{0, period}, {first_edge_ns / NS_PER_S, first_edge_ns % NS_PER_S}}, never = {0};
    timerfd_settime(timer, TFD_TIMER_ABSTIME, period ? &when : &never, NULL);
}

ssize_t read(int descriptor, void *buffer, size_t size) {
    static ssize_t (*real)(int, void *, size_t);
    if (!real) real = dlsym(RTLD_NEXT, "read");
    if (descriptor != timer) return real(descriptor, buffer, size);
    struct gpio_v2_line_event *events = buffer;
    uint64_t edges;
    if (size < QUEUED_EDGES * sizeof *events) return errno = EINVAL, -1;
    if (real(timer, &edges, sizeof edges) < 0) return -1;
    size_t kept = 0;
    for (; edges; edges--, edges_given++) {
        sequence++;
        if (edges > QUEUED_EDGES) continue; /* the kernel drops the oldest */
        events[kept++] = (struct gpio_v2_line_event){
            .timestamp_ns = first_edge_ns + edges_given * period_ns, .line_seqno = sequence};
    }
    return kept * sizeof *events;
}

static void read_frame(uint8_t *received, size_t size) {
    if (stall_at >= 0 && edges_given > stall_at) stall_at = -1, usleep(STALL_US);
    int64_t newest = (now_ns() - first_edge_ns) / period_ns;
    memcpy(received, frames + newest % frame_count * FRAME_BYTES, size);
}

int ioctl(int descriptor, unsigned long request, ...) {
    va_list rest;
    va_start(rest, request);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    if (_IOC_TYPE(request) != SPI_IOC_MAGIC) {
        int (*real)(int, unsigned long, ...) = dlsym(RTLD_NEXT, "ioctl");
        return real(descriptor, request, argument);
    }
    if (request == SPI_IOC_MESSAGE(1)) {
        struct spi_ioc_transfer *transfer = argument;
        const uint8_t *sent = (const uint8_t *)(uintptr_t)transfer->tx_buf;
        uint8_t *received = (uint8_t *)(uintptr_t)transfer->rx_buf;
        int is_frame = sent[0] == RDATA && period_ns && transfer->len <= FRAME_BYTES && transfer->delay_usecs;
        getppid(); /* the cost of entering the kernel, though not of the bus's driver */
        if (is_frame) read_frame(received, transfer->len);
        else emulator(sent, received, transfer->len, mode, transfer->speed_hz);
        return transfer->len;
    }
    if (_IOC_DIR(request) == _IOC_READ) memset(argument, 0, _IOC_SIZE(request));
    if (request == SPI_IOC_WR_MODE || request == SPI_IOC_WR_MODE32) mode = *(uint8_t *)argument;
    if (request == SPI_IOC_RD_MODE || request == SPI_IOC_RD_MODE32) *(uint8_t *)argument = mode;
    return 0;
}
