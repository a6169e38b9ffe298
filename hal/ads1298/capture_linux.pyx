"""The loop that reads a frame at each edge of DRDY. It never takes the GIL, so no Python can hold it up.

It only queues what it saw. `hal.ads1298.linux` counts the losses, a block at a time.
"""

from libc.errno cimport EINTR, errno
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t, uintptr_t
from libc.string cimport memset
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec
from posix.unistd cimport read

cdef extern from "<linux/gpio.h>" nogil:
    struct gpio_v2_line_event:
        uint64_t timestamp_ns
        uint32_t line_seqno

cdef extern from "<sys/ioctl.h>" nogil:
    int ioctl(int descriptor, unsigned long request, ...)

cdef extern from "<linux/spi/spidev.h>" nogil:
    struct spi_ioc_transfer:
        uint64_t tx_buf
        uint64_t rx_buf
        uint32_t len
        uint32_t speed_hz
        uint16_t delay_usecs
    unsigned long ONE_TRANSFER "SPI_IOC_MESSAGE(1)"

cdef extern from "<pthread.h>" nogil:
    ctypedef struct pthread_mutex_t:
        pass
    int pthread_mutex_init(pthread_mutex_t *mutex, void *attributes)
    int pthread_mutex_lock(pthread_mutex_t *mutex)
    int pthread_mutex_unlock(pthread_mutex_t *mutex)

cdef extern from * nogil:
    """
    #define load_acquire(place) __atomic_load_n(place, __ATOMIC_ACQUIRE)
    #define store_release(place, value) __atomic_store_n(place, value, __ATOMIC_RELEASE)
    """
    uint32_t load_acquire(uint32_t *place)
    void store_release(uint32_t *place, uint32_t value)

cdef enum:
    SLOTS = 4096  # a power of two, so that the counters may wrap
    MAX_FRAME_BYTES = 28
    EDGES_AT_ONCE = 64

cdef struct Seen:
    int64_t edge_us
    int64_t read_us
    uint32_t sequence
    uint8_t frame[MAX_FRAME_BYTES]


cdef class Capture:
    """One thread calls `run`, and one other calls the rest."""

    cdef int edges, spi
    cdef spi_ioc_transfer transfer
    cdef uint8_t command[MAX_FRAME_BYTES]
    cdef pthread_mutex_t bus
    cdef uint32_t head, tail
    cdef Seen queue[SLOTS]

    def __cinit__(self, int edges, int spi, uint32_t spi_hz, uint16_t cs_hold_us, uint8_t opcode):
        self.edges, self.spi, self.command[0] = edges, spi, opcode
        self.transfer.tx_buf = <uintptr_t>&self.command[0]
        self.transfer.speed_hz, self.transfer.delay_usecs = spi_hz, cs_hold_us
        pthread_mutex_init(&self.bus, NULL)

    def run(self):
        """Returns only if the edges can no longer be read."""
        cdef gpio_v2_line_event events[EDGES_AT_ONCE]
        cdef ssize_t size
        with nogil:
            while True:
                size = read(self.edges, events, sizeof(events))
                if size >= <ssize_t>sizeof(gpio_v2_line_event):
                    self.fetch(&events[size // sizeof(gpio_v2_line_event) - 1])  # the chip holds only the newest
                elif size >= 0 or errno != EINTR:
                    break

    def set_frame_bytes(self, uint32_t frame_bytes):
        """Empty the queue and read frames of this size. With 0, the bus is free once this returns."""
        if frame_bytes > MAX_FRAME_BYTES:
            raise ValueError(f"a frame has at most {MAX_FRAME_BYTES} bytes")
        with nogil:
            pthread_mutex_lock(&self.bus)
            self.transfer.len, self.tail = frame_bytes, self.head
            pthread_mutex_unlock(&self.bus)

    def take(self, int most):
        """The oldest that are queued: each edge's number and time, the time of its read, and the frame."""
        cdef uint32_t head = load_acquire(&self.head)
        cdef Seen *seen
        taken = []
        while self.tail != head and len(taken) < most:
            seen = &self.queue[self.tail % SLOTS]
            taken.append((seen.sequence, seen.edge_us, seen.read_us, (<char *>seen.frame)[:self.transfer.len]))
            store_release(&self.tail, self.tail + 1)
        return taken

    cdef void fetch(self, gpio_v2_line_event *edge) noexcept nogil:
        """An edge that finds the queue full leaves a hole in the numbers, and so counts as lost."""
        cdef Seen *seen = &self.queue[self.head % SLOTS]
        cdef timespec now
        pthread_mutex_lock(&self.bus)
        if self.transfer.len and <uint32_t>(self.head - load_acquire(&self.tail)) < SLOTS:
            self.transfer.rx_buf = <uintptr_t>&seen.frame[0]
            if ioctl(self.spi, ONE_TRANSFER, &self.transfer) < 0:
                memset(seen.frame, 0, MAX_FRAME_BYTES)  # which is a bad status word
            clock_gettime(CLOCK_MONOTONIC, &now)
            seen.sequence, seen.edge_us = edge.line_seqno, edge.timestamp_ns // 1000
            seen.read_us = <int64_t>now.tv_sec * 1000000 + now.tv_nsec // 1000
            store_release(&self.head, self.head + 1)
        pthread_mutex_unlock(&self.bus)
