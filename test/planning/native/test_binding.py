"""A library whose header differs from its description in Python is never built."""

import ctypes
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from tlca_mpc.errors import SetupError
from tlca_mpc.planning.centralized import joint
from tlca_mpc.planning.native import build, kernel, local_ocp
from tlca_mpc.planning.native.binding import COUNT, DOUBLE, CType, Function, Layout, RowLayout, pointer
from tlca_mpc.planning.native.build import HEADERS, build_solver, check_interface, load_library
from tlca_mpc.planning.native.layouts import CAPSULE, PROBLEM, VEC
from tlca_mpc.planning.paper import box_qp

INTERFACES = [kernel.INTERFACE, joint.INTERFACE, box_qp.INTERFACE]
LAYOUTS = {layout.name: (each, layout) for each in reversed(INTERFACES) for layout in each.layouts}
FUNCTIONS = {name: each for each in INTERFACES for name in each.functions}


def retyped(kind):
    """Another C type of the same size, so that only the comparison of types can tell."""
    name = {"double": "Count", "Count": "double"}.get(kind.name, f"char[{ctypes.sizeof(kind.ctype)}]")
    return CType(name, kind.ctype, kind.codes)


def mutations(layout):
    """By kind of change, the changed fields and the field that the error must name."""
    first, second, *rest = layout.fields.items()
    return {
        "swapped": ([second, first, *rest], second[0]),
        "retyped": ([first, (second[0], retyped(second[1])), *rest], second[0]),
        "added": ([first, ("extra", DOUBLE), second, *rest], "extra"),
        "dropped": ([second, *rest], second[0]),
    }


@pytest.mark.parametrize("interface", INTERFACES, ids=lambda each: each.header.name)
def test_the_headers_agree_with_python(interface, tmp_path):
    check_interface(interface, tmp_path)
    assert (tmp_path / "interface.c").read_text().count("_Static_assert") >= len(interface.functions)


@pytest.mark.parametrize("name", LAYOUTS)
def test_no_shared_struct_has_padding_in_which_a_new_field_could_hide(name):
    layout = LAYOUTS[name][1]
    assert layout.size == sum(ctypes.sizeof(kind.ctype) for kind in layout.fields.values())


@pytest.mark.slow
@pytest.mark.parametrize("change", ["swapped", "retyped", "added", "dropped"])
def test_a_field_changed_in_python_is_named(change, tmp_path):
    for name, (interface, layout) in LAYOUTS.items():
        fields, culprit = mutations(layout)[change]
        with pytest.raises(SetupError, match=rf"expects: {name}\.{culprit} "):
            check_interface(replace(interface, layouts=[Layout(name, **dict(fields))]), tmp_path)


@pytest.fixture
def copied(tmp_path, monkeypatch):
    """A copy of the kernel's C code, which the build uses in place of the original."""
    folder = shutil.copytree(HEADERS, tmp_path / "c")
    monkeypatch.setattr(build, "HEADERS", folder)
    return folder


@pytest.mark.parametrize(
    ("header", "old", "new", "named"),
    [
        ("problem.h", "v_max, u_max, descent_max;", "u_max, v_max, descent_max;", "Problem.v_max"),
        ("problem.h", "double agility;", "Count agility;", "Problem.agility"),
        ("problem.h", "Count horizon;", "int horizon;", "Problem.horizon"),
        ("problem.h", "Map *map;", "Vec *map;", "Problem.map"),
        ("problem.h", "double band;", "double band; char flag;", "Problem.agility"),
        ("problem.h", "double change;", "double change; char flag;", "what follows Problem.change"),
        ("problem.h", "double obstruction;", "", "Problem.obstruction"),
        ("problem.h", "Count oldest, own_count,", "Count own_count, oldest,", "Situation.oldest"),
        ("packed_plan.h", "double claim;", "double claim, yaw;", "PackedPlan.push"),
        ("shapes.h", "double ball, disc;", "double disc, ball;", "Solid.ball"),
        ("route.h", "double cost;", "", "Capsule.cost"),
        ("sketch.h", "knots[KNOTS + 1]", "knots[KNOTS]", "Sketch.knots"),
        ("stages.h", "gradient, control_gradient;", "control_gradient, gradient;", "Parameters.gradient"),
        ("stages.h", "double slack_scale, offset;", "float slack_scale, offset;", "Row.slack_scale"),
        ("kernel.h", "int count, int passed", "int count, Count passed", "last_cut"),
        ("kernel.h", "double admit(", "float admit(", "admit"),
    ],
)
def test_a_change_in_c_is_named_and_nothing_is_built(header, old, new, named, copied, tmp_path, monkeypatch):
    solver = build_solver(local_ocp.__name__)
    monkeypatch.setenv("TLCA_CACHE_DIR", str(tmp_path / "cache"))
    text = (copied / header).read_text("utf-8")
    assert text.count(old) == 1
    (copied / header).write_text(text.replace(old, new), "utf-8")
    with pytest.raises(SetupError, match=f"expects: {re.escape(named)} "):
        load_library(
            replace(kernel.INTERFACE, header=copied / "kernel.h"), sorted(copied.glob("*.c")), solver
        )
    assert not list(tmp_path.rglob("*.so"))


def test_a_header_that_does_not_compile_shows_the_compilers_words(copied, tmp_path):
    with (copied / "kernel.h").open("a") as header:
        header.write("#error broken on purpose\n")
    with pytest.raises(SetupError, match="broken on purpose"):
        check_interface(replace(kernel.INTERFACE, header=copied / "kernel.h"), tmp_path)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_signature_changed_in_python_is_named(name, tmp_path):
    interface = FUNCTIONS[name]
    result, parameters = interface.functions[name].result, interface.functions[name].parameters
    for wrong in (Function(COUNT, **parameters), Function(result, **parameters, extra=DOUBLE)):
        with pytest.raises(SetupError, match=f"expects: {name} "):
            check_interface(replace(interface, layouts=[], functions={name: wrong}), tmp_path)


def test_a_call_that_binds_its_arguments_in_another_order_is_refused():
    with pytest.raises(SetupError, match="solve takes solver, problem, constraints, proposal, not problem"):
        kernel.INTERFACE.bind(kernel.library(), "solve", problem=0, solver=0)


def test_a_packer_writes_what_the_structure_reads():
    layout = Layout("Mixed", skipped=DOUBLE, count=COUNT, at=pointer("Vec"), point=VEC)
    (packer, offset), fields = layout.packer("count", "at", "point"), layout.structure()
    packer.pack_into(fields, offset, -7, 4096, 1, 2, 3)
    assert (fields.skipped, fields.count, fields.at, fields.point[:]) == (0, -7, 4096, [1, 2, 3])


@pytest.mark.parametrize(
    ("names", "named"),
    [(("far_target", "target"), "target"), (("band", "target"), "target"), (("band", "gone"), "gone")],
)
def test_packing_fields_that_have_moved_in_both_c_and_python_is_refused(names, named):
    with pytest.raises(SetupError, match=rf"^Problem(\.| has no field ){named}\b"):
        PROBLEM.packer(*names)


def test_a_field_that_was_added_on_both_sides_must_be_filled():
    wider = RowLayout("Capsule", **CAPSULE.fields, weight=DOUBLE)
    with pytest.raises(SetupError, match=r"Capsule\.weight"):
        wider.rows(1, start=0, end=0, radius=1, cost=1)
    with pytest.raises(SetupError, match=r"Capsule\.weight"):
        wider.whole_packer(*CAPSULE.fields)


def test_rows_follow_the_order_of_the_layout():
    layout = RowLayout("Flipped", radius=DOUBLE, center=VEC)
    rows = layout.rows(2, center=np.arange(6).reshape(2, 3), radius=[8, 9])
    assert rows.tolist() == [[8, 0, 1, 2], [9, 3, 4, 5]]
    assert [each["center"].tolist() for each in layout.split_all(rows.ravel())] == [[0, 1, 2], [3, 4, 5]]


def test_a_row_holds_only_doubles():
    with pytest.raises(SetupError, match=r"Odd\.count must hold only doubles"):
        RowLayout("Odd", count=COUNT)


def test_a_misspelt_field_cannot_be_set():
    with pytest.raises(AttributeError, match="horizont"):
        PROBLEM.structure(horizont=3)
