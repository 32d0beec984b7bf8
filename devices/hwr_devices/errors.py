"""Expected failures of publishing and of updating."""

from hwr_runtime.errors import HwrError


class FleetError(HwrError):
    """A command on the repository was refused. Devices see no change."""


class UpdateError(HwrError):
    """The way to a device, or the device itself, is at fault. Its model is unchanged."""


class ReleaseError(UpdateError):
    """A release arrived as it was signed, and does not work on this device."""
