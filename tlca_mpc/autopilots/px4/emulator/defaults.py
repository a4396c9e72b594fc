"""The release of PX4 that the emulator plays, and the defaults of the parameters that it has."""

from tlca_mpc.autopilots.px4.emulator.controller import (
    ATTITUDE_P,
    SPEED_DOWN,
    SPEED_LEVEL,
    SPEED_UP,
    VELOCITY_D,
)

FIRMWARE = (1, 16, 0)
# The type of each value is the type of the parameter.
DEFAULT_PARAMETERS: dict[str, int | float] = {
    "BAT_LOW_THR": 0.15,
    "BAT_CRIT_THR": 0.07,
    "BAT_EMERGEN_THR": 0.05,
    "COM_ACT_FAIL_ACT": 0,
    "COM_DISARM_LAND": 2.0,
    "COM_DISARM_PRFLT": 10.0,
    "COM_FAIL_ACT_T": 5.0,
    "COM_FLTT_LOW_ACT": 3,
    "COM_FLT_TIME_MAX": -1,
    "COM_IMB_PROP_ACT": 0,
    "COM_LOW_BAT_ACT": 0,
    "COM_OBL_RC_ACT": 0,
    "COM_OF_LOSS_T": 1.0,
    "COM_SPOOLUP_TIME": 1.0,
    "COM_WIND_MAX_ACT": 0,
    "GF_ACTION": 2,
    "NAV_DLL_ACT": 0,
    "NAV_RCL_ACT": 2,
    "MPC_ACC_HOR": 3.0,
    "MPC_ACC_UP_MAX": 4.0,
    "MPC_ACC_DOWN_MAX": 3.0,
    "MPC_JERK_AUTO": 4.0,
    "MPC_LAND_SPEED": 0.7,
    "MPC_XY_CRUISE": 5.0,
    "MPC_XY_VEL_MAX": SPEED_LEVEL,
    "MPC_Z_VEL_MAX_UP": SPEED_UP,
    "MPC_Z_VEL_MAX_DN": SPEED_DOWN,
    "MPC_TILTMAX_AIR": 45.0,
    "RTL_RETURN_ALT": 30.0,
    # These are only reported; setting them changes nothing.
    "BAT1_CAPACITY": -1.0,
    "COM_WIND_MAX": -1.0,
    "SYS_HITL": 0,
    "MC_ROLL_P": float(ATTITUDE_P[0]),
    "MPC_XY_VEL_D_ACC": float(VELOCITY_D[0]),
}
