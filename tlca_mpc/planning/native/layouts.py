"""The structs that Python shares with the kernel. The C headers in `c/` say what each field means."""

from enum import IntEnum

from tlca_mpc.planning.native.binding import COUNT, DOUBLE, Layout, RowLayout, array_of, pointer
from tlca_mpc.world.plan import MAX_HORIZON

KNOTS = 24  # of a drone's own sketch, after the first
# Limits on a received plan. They leave room above what a drone sends, and bound the work that it can cause.
MAX_PLAN_STATES = 2 * MAX_HORIZON
MAX_SENT_STATES = 1000  # in a packet; the paper's method may brake for 600 steps
MAX_SKETCH_KNOTS = 2 * (KNOTS + 1)
MAX_SPACING = MAX_HORIZON  # steps between two knots of a sketch
LEAF_SOLIDS = 4  # in a leaf of the map's tree, at most; checking these costs as much as another level
MAX_EDGES = 16  # of one station of a jam
GONE = 2**16 - 2  # in place of a station, for a drone that has left a jam; there are fewer stations


class RouteStatus(IntEnum):
    """How far a search for a route is. C knows these as ROUTE_SEARCHING and so on."""

    SEARCHING = 0
    FOUND = 1
    NONE = 2  # there is no route
    PARTIAL = 3  # its memory is used up, and the route only leads nearer to the goal


class SearchStatus(IntEnum):
    """How far a search over arrangements of drones is. C knows these as SEARCH_GOING and so on."""

    GOING = 0
    FOUND = 1
    NONE = 2  # there is no solution
    FULL = 3  # its memory is used up


VEC = RowLayout("Vec", x=DOUBLE, y=DOUBLE, z=DOUBLE)
STATE = RowLayout("State", p=VEC, v=VEC)
BALL = RowLayout("Ball", center=VEC, radius=DOUBLE)
SOLID = RowLayout("Solid", low=VEC, high=VEC, ball=DOUBLE, disc=DOUBLE)
EXTENT = RowLayout("Extent", low=VEC, high=VEC)
CAPSULE = RowLayout("Capsule", start=VEC, end=VEC, radius=DOUBLE, cost=DOUBLE)
SOFT_CONSTRAINT = RowLayout("SoftConstraint", normal=VEC, offset=DOUBLE, stiffness=DOUBLE, stage=DOUBLE)

# Points and `Plan.states` go to C as they are, so these orders are fixed.
VEC.whole_packer("x", "y", "z")
STATE.whole_packer("p", "v")

LAYER = Layout("Layer", solids=pointer("Solid"), nodes=pointer("Extent"), count=COUNT)
MAP = Layout("Map", layers=pointer("const Layer"), layer_count=COUNT, visits=COUNT)
PACKED_PLAN = Layout(
    "PackedPlan",
    first_step=DOUBLE,
    count=COUNT,
    r_min=DOUBLE,
    growth=DOUBLE,
    downwash=DOUBLE,
    claim=DOUBLE,
    push=VEC,
    sketch_step=DOUBLE,
    sketch_spacing=DOUBLE,
    knot_count=COUNT,
    stopping_s=DOUBLE,
    lead_s=DOUBLE,
    bound=BALL,
    states=array_of(STATE),
)
SITUATION = Layout(
    "Situation",
    step=DOUBLE,
    r_min=DOUBLE,
    growth=DOUBLE,
    current=pointer("const PackedPlan"),
    claim_count=COUNT,
    oldest=COUNT,
    own_count=COUNT,
    peer_count=COUNT,
    words=array_of(COUNT),
)
PROBLEM = Layout(
    "Problem",
    horizon=COUNT,
    trail=COUNT,
    soft_count=COUNT,
    step=DOUBLE,
    r_min=DOUBLE,
    growth=DOUBLE,
    v_max=DOUBLE,
    u_max=DOUBLE,
    descent_max=DOUBLE,
    climb_max=DOUBLE,
    velocity_weight=DOUBLE,
    control_weight=DOUBLE,
    band=DOUBLE,
    agility=DOUBLE,
    position_weight=DOUBLE,
    target=VEC,
    far_target=VEC,
    airspace=SOLID,
    situation=pointer("const Situation"),
    map=pointer("Map"),
    seen=pointer("const SeenSpace"),
    soft_constraints=pointer("const SoftConstraint"),
    reference=pointer("const State"),
    is_cut=COUNT,
    solver_ms=DOUBLE,
    contraction=DOUBLE,
    pushed=VEC,
    obstruction=DOUBLE,
    change=DOUBLE,
)
SPACE = Layout(
    "Space",
    airspace=SOLID,
    map=pointer("Map"),
    r_min=DOUBLE,
    growth=DOUBLE,
    v_max=DOUBLE,
)
ROUTE_QUERY = Layout(
    "RouteQuery",
    space=SPACE,
    start=VEC,
    goal=VEC,
    capsules=pointer("const Capsule"),
    capsule_count=COUNT,
    most_cells=COUNT,
    spacing=DOUBLE,
)
SKETCH = Layout(
    "Sketch",
    space=pointer("const Space"),
    path=pointer("const Vec"),
    path_count=COUNT,
    other_count=COUNT,
    redraw=COUNT,
    new_step=DOUBLE,
    gain=DOUBLE,
    now=STATE,
    step=DOUBLE,
    spacing=DOUBLE,
    u_max=DOUBLE,
    downwash=DOUBLE,
    stopping_s=DOUBLE,
    leads=array_of(DOUBLE, 2),
    aims=array_of(VEC, 2),
    knots=array_of(VEC, KNOTS + 1),
    loads=array_of(DOUBLE, KNOTS),
)
WEAVE = Layout(
    "Weave", peer_count=COUNT, step=DOUBLE, pace=DOUBLE, to_go=DOUBLE, momentum=array_of(VEC, KNOTS + 1)
)
MOTION = Layout(
    "Motion",
    step=COUNT,
    serial=COUNT,
    round=COUNT,
    first_step=COUNT,
    spacing=COUNT,
    count=COUNT,
    knot_count=COUNT,
    claim=DOUBLE,
    change=DOUBLE,
    push=VEC,
    heard=COUNT,
)

BOARD = Layout(
    "Board",
    places=pointer("const Extent"),
    first=pointer("const int"),
    to=pointer("const int"),
    is_goal=pointer("const int"),
    owned=pointer("const int"),
    starts=pointer("const int"),
    leaves=pointer("const int"),
    radii=pointer("const double"),
    downwash=pointer("const double"),
    drone_count=COUNT,
    seed=COUNT,
)
PUZZLE = Layout(
    "Puzzle",
    stations=pointer("const Vec"),
    first=pointer("const int"),
    to=pointer("const int"),
    widths=pointer("const double"),
    starts=pointer("const int"),
    goals=pointer("const int"),
    leaves=pointer("const int"),
    radii=pointer("const double"),
    station_count=COUNT,
    drone_count=COUNT,
    rotates=COUNT,
    seed=COUNT,
)
