// Shows the solver the standing planes that press hardest on each stage.
#include "room_planes.h"

// m by which a ball counts as looser if a sibling, with the same velocity, is nearer the plane. It then gets
// a row only where one is left over.
#define SIBLING_M 0.3

// One ball of a stage at one plane.
typedef struct {
    const Plane *plane;
    int kind;
    Vec normal;
    double spare;
} Contact;

// The tightest contacts of one stage, in that order.
typedef struct {
    int count, capacity;
    Contact items[ROWS];
} Contacts;

static bool are_twins(const Contact *a, const Contact *b) {
    Vec difference = sub(a->normal, b->normal);
    return a->kind == b->kind && dot(difference, difference) <= SAME_NORMAL;
}

static void offer(Contacts *list, Contact contact) {
    if (list->count == list->capacity && contact.spare >= list->items[list->count - 1].spare) return;
    int slot = 0;
    while (slot < list->count && !are_twins(list->items + slot, &contact)) slot++;
    if (slot < list->count && list->items[slot].spare <= contact.spare) return;
    if (slot == list->count) slot = list->count < list->capacity ? list->count++ : slot - 1;
    for (; slot > 0 && list->items[slot - 1].spare > contact.spare; slot--)
        list->items[slot] = list->items[slot - 1];
    list->items[slot] = contact;
}

static void offer_plane(Contacts *list, const Plane *plane, const Ball *balls) {
    for (int leading = 0; leading <= LEADING; leading++) {
        Contact siblings[3];
        int nearest = 0;
        for (int i = 0; i < 3; i++) {
            int kind = (int[]){FULL, LEVEL, IN_PLACE}[i] + leading;
            Vec normal =
                plane->peer == ROUND_WALL ? unit(sub(plane->normal, balls[kind].center)) : plane->normal;
            siblings[i] = (Contact){plane, kind, normal, ball_clearance(plane, balls[kind]) - plane->overlap};
            if (siblings[i].spare < siblings[nearest].spare - TOLERANCE) nearest = i;
        }
        offer(list, siblings[nearest]);
        // At an upright or a level plane, the level ball is the same as one of the others.
        double rise = pow(siblings[1].normal.z, 2) / dot(siblings[1].normal, siblings[1].normal);
        for (int i = 0; i < 3; i++) {
            siblings[i].spare += SIBLING_M;
            if (i != nearest && (i != 1 || (rise > SAME_NORMAL && rise < 1 - SAME_NORMAL)))
                offer(list, siblings[i]);
        }
    }
}

static void add_contact(const Problem *problem, const Contact *contact, const State *committed,
                        double comfort, Stage *stage) {
    const Plane *plane = contact->plane;
    RoomLaw law = new_law(problem);
    double wanted = comfort + plane->overlap;
    double at_present = ball_clearance(plane, room_ball(law, committed[0], committed[1], contact->kind));
    Row row = {
        .normal = contact->normal,
        .slack_scale = max(wanted - at_present, 0),
        .offset = plane->offset[0] + law.r_min + wanted,
        .ahead = mul(part_for(contact->kind, contact->normal), law.stopping_s),
        .lead = contact->kind & LEADING ? law.lead_s : 0,
    };
    if (plane->peer == ROUND_WALL) row.offset += dot(row.normal, plane->normal);
    append_row(stage, row, plane->peer);
}

void add_room_rows(const Problem *problem, const Constraints *c, const State *guess, double comfort,
                   Stage *stages) {
    for (int k = 0; k < problem->horizon; k++) {
        Contacts list = {.capacity = ROWS - stages[k].row_count};
        Ball balls[MID_STEP];
        for (int kind = 0; kind < MID_STEP; kind++)
            balls[kind] = room_ball(new_law(problem), guess[k], guess[k + 1], kind);
        for (int i = 0; list.capacity && i < c->room_plane_count; i++)
            offer_plane(&list, c->room_planes + i, balls);
        for (int i = 0; i < list.count; i++)
            add_contact(problem, list.items + i, c->previous + k, comfort, stages + k);
    }
}
