// The part of a packet that changes in every step: the plan, the sketch and the acknowledgements.
#pragma once
#include <stdint.h>

#include "vec.h"

// The numbers that go with a plan. `Broadcast` and `Intent` in `messages.py` say what they mean.
typedef struct {
    Count step, serial, round, first_step, spacing;
    Count count, knot_count;  // of the plan's states, and of the sketch's knots
    double claim, change;
    Vec push;
    Count heard;  // when read, the serial that it acknowledges for the one member that was asked for
} Motion;

// Writes a motion, its states and knots, and the serial that it acknowledges for each of `members`.
// Returns the number of bytes, or -1 if they do not fit in `capacity` or a count is out of range.
int write_motion(const Motion *motion, const State *states, const Vec *knots, const Count *heard, int members,
                 uint8_t *bytes, int capacity);

// Reads any `size` bytes. `states` must have room for MAX_SENT_STATES, and `knots` for MAX_SKETCH_KNOTS.
// `member` is the reader's index among `members`, or -1. Returns false unless the bytes are exactly one
// motion with counts in range. The other numbers may be anything, so the plan must still pass `check_plan`.
bool read_motion(Motion *motion, State *states, Vec *knots, const uint8_t *bytes, int size, int members,
                 int member);
