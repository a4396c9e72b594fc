"""The errors that a user can cause and mend. Each message names the cause and the remedy."""


class TlcaError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(TlcaError):
    """A scenario, an option or an imported file is wrong."""


class SetupError(TlcaError):
    """The machine lacks something: a compiler, acados, ROS 2, an optional package."""
