"""How a scenario is flown. Command-line flags, launch arguments and ROS parameters all come from here."""

from collections import Counter
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from tlca_mpc.world.fault_file import read_faults
from tlca_mpc.world.faults import Fault, step_at
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import MAX_HORIZON, STEP_S
from tlca_mpc.world.stopping import NO_STOPPING, StoppingLaw
from tlca_mpc.world.types import Model, NonNegative, Positive


class Options(Model):
    """How a scenario is planned and simulated. Each field is an optional keyword, and is described below.

    Raises:
        pydantic.ValidationError: A keyword is unknown, or a value is out of range.
        InputError: `faults`, the path of a fault script or a list of its entries, is unreadable or invalid.
    """

    transport: Literal["local", "ros"] = Field("local", description="one process, or a ROS 2 node per drone")
    architecture: Literal["distributed", "centralized"] = Field(
        "distributed", description="each drone plans for itself, or a coordinator solves one joint problem"
    )
    zones: Literal["adaptive", "static", "hybrid"] = Field(
        "adaptive", description="zones grow with speed, stay at their largest, or shrink only in crowds"
    )
    update: Literal["parallel", "gauss-seidel"] = Field(
        "parallel", description="drones replan at once, or in turn until their plans settle"
    )
    method: Literal["safe", "paper"] = Field(
        "safe",
        description="with the safety filter, or as the paper prints it, which may deadlock or break a zone",
    )
    vehicle: Literal["point-mass", "quadrotor", "px4"] = Field(
        "point-mass",
        description="simulated dynamics; px4 is the PX4 emulator behind a bridge, as a launch flies it",
    )
    seed: Annotated[int, Field(ge=0)] = Field(0, description="seed of every random choice")
    max_time: Positive = Field(120.0, description="flight time after which the flight ends, in s")
    real_time: bool = Field(False, description="over ROS, the clock does not wait for slow nodes")

    loss: Annotated[float, Field(ge=0, le=1)] = Field(
        0.0, description="chance that a planner misses a message"
    )
    delay: NonNegative = Field(0.0, description="least delay of a message, in s")
    jitter: NonNegative = Field(0.0, description="greatest extra delay of a message, in s")
    delay_budget: NonNegative | None = Field(
        None,
        description="longest delay of a message that planners allow for, in s; if absent, delay plus jitter",
    )
    silence: tuple[tuple[str, NonNegative], ...] = Field(
        (), description="from T seconds on, nobody hears the drone NAME"
    )
    faults: Annotated[tuple[Fault, ...], BeforeValidator(read_faults)] = Field(
        (), description="a script of failures to rehearse: cut links, killed planners, wrong clocks and more"
    )
    comm_radius: Positive | None = Field(None, description="radio range in m; unlimited if absent")
    outage_budget: NonNegative | None = Field(
        None,
        description="longest outage of a link within comm_radius that planners allow for, in s; "
        "if absent, that of the fault script's cuts, or 1 on a real radio",
    )

    wind: NonNegative = Field(0.0, description="greatest acceleration by simulated gusts, in m/s²")
    position_error: NonNegative = Field(0.0, description="greatest error of the position estimate, in m")
    wind_budget: NonNegative | None = Field(
        None, description="greatest gust that planners allow for, in m/s²; if absent, wind"
    )
    position_error_budget: NonNegative | None = Field(
        None, description="estimation error that planners allow for, in m; if absent, position_error"
    )
    margin: NonNegative | None = Field(
        None, description="added to every zone for tracking, in m; if absent it follows from the vehicle"
    )
    braking: Annotated[float, Field(ge=0.01)] | None = Field(
        None, description="plan zones large enough to stop within them at this deceleration, in m/s²"
    )
    stopping_time: Annotated[float, Field(gt=0, le=60)] | None = Field(
        None, description="keep stopping room for this much flight along the velocity, in s"
    )
    stopping_lead: Annotated[float, Field(ge=0, le=60)] = Field(
        0.0, description="for how long the last acceleration counts toward that velocity, in s"
    )
    clock_skew: NonNegative = Field(0.0, description="clock difference between drones to budget for, in s")

    predictor: str | None = Field(
        None,
        description="module:function that predicts intruders; if absent they are forecast by their tracks",
    )

    sensing: Literal["none", "lidar"] = Field(
        "none", description="planners are given the obstacles, or know only what each drone's lidar has seen"
    )
    sensor_range: Annotated[float, Field(gt=0, le=1000)] = Field(
        10.0, description="distance within which every obstacle gives a return, in m"
    )
    sensor_spacing: Annotated[float, Field(ge=0.5, le=10)] = Field(
        2.0, description="widest angle between neighbouring rays of one scan, in degrees"
    )
    sensor_noise: Annotated[float, Field(ge=0, le=1)] = Field(
        0.03, description="greatest error of a measured range, in m"
    )
    sensor_width: Annotated[float, Field(ge=20, le=360)] = Field(
        360.0, description="field of view from left to right, centred on the body's x axis, in degrees"
    )
    sensor_up: Annotated[float, Field(ge=5, le=90)] = Field(
        90.0, description="field of view above the body's level, in degrees"
    )
    sensor_down: Annotated[float, Field(ge=5, le=90)] = Field(
        90.0, description="field of view below the body's level, in degrees"
    )
    missing_return: Literal["free", "unknown"] = Field(
        "free", description="a direction in view without a return is free up to the range, or tells nothing"
    )

    horizon: Annotated[int, Field(ge=2, le=MAX_HORIZON)] | None = Field(
        None, description="steps of 0.1 s that a plan looks ahead; if absent it follows from the limits"
    )
    rounds: Annotated[int, Field(ge=1, le=50)] = Field(
        20, description="most rounds in a step, of Gauss-Seidel or the coordinator"
    )
    tolerance: Positive = Field(0.01, description="change of plans that ends a step's rounds, in m")
    position_weight: Positive = Field(2.0, description="method paper: weight of the distance to the goal")
    velocity_weight: NonNegative = Field(0.2, description="method paper: weight of the velocity")
    control_weight: Positive = Field(0.5, description="method paper: weight of the acceleration")
    speed_penalty: NonNegative = Field(1.0, description="method paper: lambda, which shrinks zones")

    @property
    def budgeted_delay(self) -> float:
        """The longest delay of a message that planners allow for, in s."""
        return self.delay + self.jitter if self.delay_budget is None else self.delay_budget

    @property
    def budgeted_outage(self) -> float:
        """For how long a link within the communication radius may be out, in s."""
        if self.outage_budget is not None:
            return self.outage_budget
        cuts: Counter[frozenset[str]] = Counter()
        for fault in self.faults:
            if fault.cut and fault.until is not None:
                cuts[frozenset(fault.cut)] += step_at(fault.until) - step_at(fault.at)
        return max(cuts.values(), default=0) * STEP_S

    @property
    def budgeted_wind(self) -> float:
        """The gusts that planners allow for, in m/s²."""
        return self.wind if self.wind_budget is None else self.wind_budget

    @property
    def budgeted_position_error(self) -> float:
        """The error of the position estimate that planners allow for, in m."""
        return self.position_error if self.position_error_budget is None else self.position_error_budget

    @property
    def stopping(self) -> StoppingLaw:
        """The law of the stopping room that plans keep."""
        return StoppingLaw(self.stopping_time, self.stopping_lead) if self.stopping_time else NO_STOPPING

    def zone_limits(self, limits: Limits) -> Limits:
        """A drone's limits with the zone that this flight must never break: static or adaptive."""
        return limits.static() if self.zones == "static" else limits
