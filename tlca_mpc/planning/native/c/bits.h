// Writes and reads integers and floats as a stream of bits, lowest first, which is the same on any processor.
// No call touches a byte outside the buffer: past its end, writes are dropped and reads give 0.
#pragma once
#include <stdint.h>
#include <string.h>

#include "vec.h"

#define WIDTH_BITS 7  // enough for a width from 0 to 64

typedef struct {
    uint8_t *bytes;    // a reader never writes to them
    int64_t size, at;  // in bits; `at` passes `size` if the buffer is too short
} Bits;

static inline void put_bits(Bits *bits, uint64_t value, int width) {
    if (bits->at + width <= bits->size)
        for (int done = 0; done < width;) {
            int shift = (bits->at + done) % 8;
            uint8_t *byte = bits->bytes + (bits->at + done) / 8;
            *byte = (uint8_t)((shift ? *byte : 0) | value >> done << shift);
            done += 8 - shift;
        }
    bits->at += width;
}

static inline uint64_t get_bits(Bits *bits, int width) {
    uint64_t value = 0;
    if (bits->at + width <= bits->size)
        for (int done = 0; done < width;) {
            int shift = (bits->at + done) % 8;
            value |= (uint64_t)(bits->bytes[(bits->at + done) / 8] >> shift) << done;
            done += 8 - shift;
        }
    bits->at += width;
    return width < 64 ? value & ((UINT64_C(1) << width) - 1) : value;
}

// Writes the number of bits that `value` needs, and returns it.
static inline int put_width(Bits *bits, uint64_t value) {
    int width = value ? 64 - __builtin_clzll(value) : 0;
    put_bits(bits, width, WIDTH_BITS);
    return width;
}

// A width above 64 spoils the stream, as if it were too short.
static inline int get_width(Bits *bits) {
    int width = (int)get_bits(bits, WIDTH_BITS);
    if (width > 64) bits->at = bits->size + 1;
    return width > 64 ? 0 : width;
}

// Maps 0, -1, 1, -2, ... to 0, 1, 2, 3, ..., so that small numbers of either sign need few bits.
static inline uint64_t folded(int64_t value) { return (uint64_t)value << 1 ^ -(uint64_t)(value < 0); }
static inline int64_t unfolded(uint64_t value) { return (int64_t)(value >> 1 ^ -(value & 1)); }

// An integer in as many bits as it needs.
static inline void put_integer(Bits *bits, int64_t value) {
    put_bits(bits, folded(value), put_width(bits, folded(value)));
}

static inline int64_t get_integer(Bits *bits) { return unfolded(get_bits(bits, get_width(bits))); }

static inline void put_double(Bits *bits, double value) {
    uint64_t word;
    memcpy(&word, &value, sizeof word);
    put_bits(bits, word, 64);
}

static inline double get_double(Bits *bits) {
    uint64_t word = get_bits(bits, 64);
    double value;
    memcpy(&value, &word, sizeof value);
    return value;
}

static inline void put_float(Bits *bits, float value) {
    uint32_t word;
    memcpy(&word, &value, sizeof word);
    put_bits(bits, word, 32);
}

static inline float get_float(Bits *bits) {
    uint32_t word = (uint32_t)get_bits(bits, 32);
    float value;
    memcpy(&value, &word, sizeof value);
    return value;
}
