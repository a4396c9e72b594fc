// Packs a motion into bits. Its plan arrives exactly, its claim rounded up, and its sketch roughly.
#include "motion.h"

#include "bits.h"
#include "lattice.h"

#define LARGEST_INDEX 1e15  // doubles hold every integer up to this
// A sketch's knots lie on a grid, so fine that the longest stride spans this many cells and takes 7 bits.
#define CELLS_A_STRIDE 62
#define FINEST_CELL_M 1e-3

// A track is a list of points with whole coordinates. It goes as its first point, and then each axis's
// differences, all in the width of the largest.
static void put_track(Bits *bits, double (*points)[3], int count) {
    for (int axis = 0; axis < 3; axis++) {
        uint64_t all = 0;
        for (int k = 1; k < count; k++) all |= folded((int64_t)(points[k][axis] - points[k - 1][axis]));
        put_integer(bits, (int64_t)points[0][axis]);
        int width = put_width(bits, all);
        for (int k = 1; k < count; k++)
            put_bits(bits, folded((int64_t)(points[k][axis] - points[k - 1][axis])), width);
    }
}

static void get_track(Bits *bits, double (*points)[3], int count) {
    for (int axis = 0; axis < 3; axis++) {
        points[0][axis] = (double)get_integer(bits);
        int width = get_width(bits);
        for (int k = 1; k < count; k++)
            points[k][axis] = points[k - 1][axis] + (double)unfolded(get_bits(bits, width));
    }
}

// Sets `point` to the whole numbers nearest to `v`. False if they are too large to send, or NaN.
static bool round_into(double *point, Vec v) {
    point[0] = rint(v.x), point[1] = rint(v.y), point[2] = rint(v.z);
    return fabs(point[0]) + fabs(point[1]) + fabs(point[2]) < LARGEST_INDEX;
}

static void put_vec(Bits *bits, Vec v) {
    put_double(bits, v.x), put_double(bits, v.y), put_double(bits, v.z);
}

static Vec get_vec(Bits *bits) {
    double x = get_double(bits), y = get_double(bits);
    return (Vec){x, y, get_double(bits)};
}

static Vec velocity_at(const double *index) {
    return (Vec){lattice_speed(index[0]), lattice_speed(index[1]), lattice_speed(index[2])};
}

static bool is_same(Vec a, Vec b) { return a.x == b.x && a.y == b.y && a.z == b.z; }

// A plan goes as integers only if rolling those out gives the very same states. Any other goes in full.
static void put_plan(Bits *bits, const State *states, int count) {
    double indices[MAX_SENT_STATES][3];
    bool is_quantised = true;
    for (int k = 0; k < count && is_quantised; k++)
        is_quantised = round_into(indices[k], mul(states[k].v, LATTICE_POINTS)) &&
                       is_same(velocity_at(indices[k]), states[k].v) &&
                       (k == 0 || is_same(advanced(states[k - 1], states[k].v).p, states[k].p));
    put_bits(bits, is_quantised, 1);
    if (is_quantised) put_vec(bits, states[0].p), put_track(bits, indices, count);
    else
        for (int k = 0; k < count; k++) put_vec(bits, states[k].p), put_vec(bits, states[k].v);
}

static void get_plan(Bits *bits, State *states, int count) {
    if (!get_bits(bits, 1)) {
        for (int k = 0; k < count; k++) states[k].p = get_vec(bits), states[k].v = get_vec(bits);
        return;
    }
    double indices[MAX_SENT_STATES][3];
    states[0].p = get_vec(bits);
    get_track(bits, indices, count);
    states[0].v = velocity_at(indices[0]);
    for (int k = 1; k < count; k++) states[k] = advanced(states[k - 1], velocity_at(indices[k]));
}

// A sketch that is not finite goes as none. It only guides the others.
static void put_sketch(Bits *bits, const Vec *knots, int count, Vec origin) {
    double cells[MAX_SKETCH_KNOTS][3], stride = 0;
    for (int k = 1; k < count; k++) {
        Vec step = sub(knots[k], knots[k - 1]);
        stride = max(stride, max(max(fabs(step.x), fabs(step.y)), fabs(step.z)));
    }
    float cell = (float)clamp(stride / CELLS_A_STRIDE, FINEST_CELL_M, LARGEST_INDEX);
    for (int k = 0; k < count; k++)
        if (!round_into(cells[k], mul(sub(knots[k], origin), 1.0 / cell))) count = 0;
    put_integer(bits, count);
    if (count > 0) put_float(bits, cell), put_track(bits, cells, count);
}

// Returns the number of knots, which may be out of range. None are written then.
static Count get_sketch(Bits *bits, Vec *knots, Vec origin) {
    Count count = get_integer(bits);
    if (count < 1 || count > MAX_SKETCH_KNOTS) return count;
    double cells[MAX_SKETCH_KNOTS][3], cell = get_float(bits);
    get_track(bits, cells, count);
    for (int k = 0; k < count; k++)
        knots[k] = add_scaled(origin, (Vec){cells[k][0], cells[k][1], cells[k][2]}, cell);
    return count;
}

// These wrap round, so that any two integers have a difference.
static int64_t minus(int64_t a, int64_t b) { return (int64_t)((uint64_t)a - (uint64_t)b); }
static int64_t plus(int64_t a, int64_t b) { return (int64_t)((uint64_t)a + (uint64_t)b); }

// The least serial, relative to the sender's own, and then how far each lies above it.
static void put_heard(Bits *bits, const Count *heard, int members, Count serial) {
    Count least = members ? heard[0] : serial;
    uint64_t all = 0;
    for (int i = 0; i < members; i++) least = heard[i] < least ? heard[i] : least;
    for (int i = 0; i < members; i++) all |= minus(heard[i], least);
    put_integer(bits, minus(least, serial));
    int width = put_width(bits, all);
    for (int i = 0; i < members; i++) put_bits(bits, minus(heard[i], least), width);
}

static Count get_heard(Bits *bits, int members, int member, Count serial) {
    Count least = plus(serial, get_integer(bits));
    int width = get_width(bits);
    Bits own = *bits;
    bits->at += (int64_t)members * width;
    if (member < 0) return -1;
    own.at += (int64_t)member * width;
    return plus(least, get_bits(&own, width));
}

int write_motion(const Motion *m, const State *states, const Vec *knots, const Count *heard, int members,
                 uint8_t *bytes, int capacity) {
    if (m->count < 1 || m->count > MAX_SENT_STATES || m->knot_count < 0 || m->knot_count > MAX_SKETCH_KNOTS ||
        members < 0)
        return -1;
    Bits stream = {bytes, 8 * (int64_t)capacity, 0}, *bits = &stream;
    int64_t integers[] = {m->step, m->serial, m->round, minus(m->first_step, m->step), m->spacing, m->count};
    for (int i = 0; i < 6; i++) put_integer(bits, integers[i]);
    float claim = (float)m->claim;
    put_float(bits, claim < m->claim ? nextafterf(claim, INFINITY) : claim);
    put_float(bits, (float)m->change);
    bool pushes = !is_same(m->push, (Vec){0, 0, 0});
    put_bits(bits, pushes, 1);
    if (pushes) put_float(bits, m->push.x), put_float(bits, m->push.y), put_float(bits, m->push.z);
    put_plan(bits, states, m->count);
    put_sketch(bits, knots, m->knot_count, states[0].p);
    put_heard(bits, heard, members, m->serial);
    return bits->at <= bits->size ? (int)((bits->at + 7) / 8) : -1;
}

bool read_motion(Motion *m, State *states, Vec *knots, const uint8_t *bytes, int size, int members,
                 int member) {
    if (size < 0 || members < 0 || member >= members) return false;
    Bits stream = {(uint8_t *)bytes, 8 * (int64_t)size, 0}, *bits = &stream;
    m->step = get_integer(bits), m->serial = get_integer(bits), m->round = get_integer(bits);
    m->first_step = plus(m->step, get_integer(bits));
    m->spacing = get_integer(bits), m->count = get_integer(bits);
    m->claim = get_float(bits), m->change = get_float(bits);
    m->push = (Vec){0, 0, 0};
    if (get_bits(bits, 1))
        m->push.x = get_float(bits), m->push.y = get_float(bits), m->push.z = get_float(bits);
    if (m->count < 1 || m->count > MAX_SENT_STATES) return false;
    get_plan(bits, states, m->count);
    m->knot_count = get_sketch(bits, knots, states[0].p);
    if (m->knot_count < 0 || m->knot_count > MAX_SKETCH_KNOTS) return false;
    m->heard = get_heard(bits, members, member, m->serial);
    return (bits->at + 7) / 8 == size;
}
