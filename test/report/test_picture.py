from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageSequence
from synthetic_flights import busy_flight, flight_of, glide

from tlca_mpc.report.export import export_flight
from tlca_mpc.world.obstacle_changes import TimedChange


def colored(image):
    """Rows and columns of the pixels that are not grey."""
    return np.argwhere(np.ptp(np.asarray(image.convert("RGB")), axis=2) > 33)


def test_the_gif_plays_in_flight_time_and_the_drone_crosses_it(tmp_path):
    export_flight(
        glide(
            [[0, 0, 0]], [[4, 0, 0]], duration=1, period=0.02, defaults={"alpha": 0, "v_max": 9, "u_max": 30}
        ),
        tmp_path / "a.gif",
    )
    with Image.open(tmp_path / "a.gif") as gif:
        frames = [
            (frame.info["duration"], colored(frame)[:, 1].mean()) for frame in ImageSequence.Iterator(gif)
        ]
    assert [duration for duration, _ in frames[:-1]] == [100] * 10
    assert frames[-1][1] > frames[0][1] + 40


def test_an_obstacle_that_is_set_in_flight_shows_while_it_stands(tmp_path):
    ball = {"shape": "sphere", "center": (2, 3, 0), "radius": 1.5}
    changes = [TimedChange(time=time, name="ball", obstacle=x) for time, x in ((0.15, ball), (0.35, None))]
    flight = glide([[0, 0, 0]], [[1, 0, 0]], duration=0.5, period=0.1)
    export_flight(replace(flight, obstacle_changes=tuple(changes)), tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as gif:
        frames = [np.asarray(frame.convert("RGB"), int) for frame in ImageSequence.Iterator(gif)]
    is_orange = [(frame[..., 1] - frame[..., 2] > 25).sum() > 500 for frame in frames]
    assert np.flatnonzero(is_orange).tolist() == [2, 3]


def test_zones_are_drawn_stretched_by_their_downwash(tmp_path):
    export_flight(flight_of([0], [[[0, 0, 0]]], [[[0, 0, 0]]], defaults={"downwash": 2}), tmp_path / "a.png")
    with Image.open(tmp_path / "a.png") as image:
        height, width = np.ptp(colored(image)[colored(image)[:, 0] > 100], axis=0)
    assert height / width == pytest.approx(1.85, abs=0.03)  # twice as tall, seen from 26 degrees above


@pytest.mark.parametrize("suffix", ["png", "gif"])
def test_a_flawed_flight_is_drawn_up_to_the_flaw(tmp_path, suffix):
    flight = busy_flight()
    flight.positions[1:] = np.nan
    export_flight(flight, tmp_path / f"a.{suffix}")
    with Image.open(tmp_path / f"a.{suffix}") as image:
        assert (image.format, len(colored(image)) > 1000) == (suffix.upper(), True)
