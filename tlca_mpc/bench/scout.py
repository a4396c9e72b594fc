"""The CPU time of `pyscout-sim`, the simulator by the paper's first author."""

import logging
import time
import warnings
from typing import Any

from tlca_mpc.bench.layouts import CUBE_M
from tlca_mpc.bench.trial import Trial
from tlca_mpc.world.generate import cube
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.scenario import Scenario

HORIZON = 4  # steps: the paper's, in its cube


def fly_scout(drones: int, options: Options, seed: int) -> Trial:
    """Time its steps in the mirrored cube until `options.max_time`. An infeasible step moves no drone."""
    # Importing a coordinator registers it.
    import pyscout_sim.simulation.centralized.coordinator
    import pyscout_sim.simulation.distributed.distributed_coordinator  # noqa: F401
    from pyscout_sim.domain.config import ScenarioConfig
    from pyscout_sim.simulation.simulator import Simulator

    # It logs every tight constraint and warns of rounds that stall, which would bury the progress display.
    logging.getLogger("pyscout_sim").setLevel(logging.ERROR)
    simulator = Simulator.from_config(ScenarioConfig(**_config(cube(drones, seed), options)))
    costs, infeasible = [], 0
    for _ in range(round(options.max_time / STEP_S)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            began = time.process_time()
            simulator.step()
            costs.append(1000 * (time.process_time() - began))
        infeasible += simulator.infeasible
    return Trial(seed, "unaudited", step_ms=tuple(costs)).plus(infeasible_steps=infeasible)


def _config(scenario: Scenario, options: Options) -> dict[str, Any]:
    """The paper's parameters, as in the defaults of `Options` and `Limits`. The rest are the package's."""
    limits = Limits()
    physics = {"v_max": limits.v_max, "u_min": [-limits.u_max] * 3, "u_max": [limits.u_max] * 3}
    cost = {
        "horizon": HORIZON,
        "q_pos": [options.position_weight] * 3,
        "q_vel": [options.velocity_weight] * 3,
        "r_u": [options.control_weight] * 3,
        "lambda_vel": options.speed_penalty,
    }
    rounds = {"max_admm_iter": options.rounds, "primal_tol": options.tolerance, "dual_tol": options.tolerance}
    kind, settings = ("mpc_central", {}) if options.architecture == "centralized" else ("dmpc_admm", rounds)
    zone = {"safety_zone": limits.r_min, "alpha": limits.alpha}
    return {
        "dt": STEP_S,
        "physics": {"type": "linear_kinematics", "params": physics},
        "controller": {"type": "mpc_agent_adaptive", "params": cost},
        "coordinator": {"type": kind, "params": {"horizon": HORIZON, **settings}},
        "room": {"min": [0.0] * 3, "max": [CUBE_M] * 3},
        "drones": [{"drone_id": x.name, "start": x.start, "target": x.goal, **zone} for x in scenario.drones],
    }
