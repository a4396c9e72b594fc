from hypothesis import given
from hypothesis import strategies as st

from tlca_mpc.nodes.step_barrier import StepBarrier, Tally


@given(st.lists(st.integers(0, 3), min_size=3, max_size=3), st.randoms(use_true_random=True))
def test_it_is_quiet_only_when_nothing_is_under_way(replies, random):
    """Planners answer messages in any order, and report at any moment between two."""
    barrier, planners = StepBarrier(7, "012"), range(3)
    sent, received, queued = [1, 0, 0], [0, 0, 0], [0, 1, 1]

    def report(i):
        barrier.note(str(i), Tally(7, False, sent[i], received[i]))

    while any(queued):
        for i in random.sample(planners, random.randint(0, 3)):
            report(i)
        assert not barrier.is_quiet()
        i = random.choice([i for i in planners if queued[i]])
        queued[i] -= 1
        received[i] += 1
        if replies[i]:
            replies[i] -= 1
            sent[i] += 1
            queued = [count + (j != i) for j, count in enumerate(queued)]
    for i in planners:
        report(i)
    assert barrier.is_quiet()


def test_it_waits_for_this_steps_tallies_and_for_the_setpoints():
    barrier = StepBarrier(7, ["a"])
    barrier.note("a", Tally(6))
    barrier.note("stranger", Tally(7))
    assert barrier.silent() == ["a"]
    barrier.note("a", Tally(7, setpoints=1))
    assert barrier.is_content()
    assert not barrier.is_quiet()
    barrier.note_setpoints("a")
    assert barrier.is_quiet()
