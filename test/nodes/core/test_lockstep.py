from hypothesis import given
from hypothesis import strategies as st

from tlca_mpc.nodes.core.lockstep import LockstepBarrier, MessageCounts


@given(st.lists(st.integers(0, 3), min_size=3, max_size=3), st.randoms(use_true_random=True))
def test_it_is_quiet_only_when_nothing_is_under_way(replies, random):
    """Planners answer messages in any order, and report at any moment between two."""
    barrier, planners = LockstepBarrier(7, "012"), range(3)
    sent, received, queued = [1, 0, 0], [0, 0, 0], [0, 1, 1]

    def report(i):
        barrier.note(str(i), MessageCounts(7, False, sent[i], received[i]))

    while any(queued):
        for i in random.sample(planners, random.randint(0, 3)):
            report(i)
        assert not barrier.is_complete()
        i = random.choice([i for i in planners if queued[i]])
        queued[i] -= 1
        received[i] += 1
        if replies[i]:
            replies[i] -= 1
            sent[i] += 1
            queued = [count + (j != i) for j, count in enumerate(queued)]
    for i in planners:
        report(i)
    assert barrier.is_complete()


def test_it_waits_for_this_steps_tallies_and_for_the_setpoints():
    barrier = LockstepBarrier(7, ["a"])
    barrier.note("a", MessageCounts(6))
    barrier.note("stranger", MessageCounts(7))
    assert barrier.silent() == ["a"]
    barrier.note("a", MessageCounts(7, setpoints=1))
    assert barrier.none_waiting()
    assert not barrier.is_complete()
    barrier.note_setpoints("a")
    assert barrier.is_complete()
