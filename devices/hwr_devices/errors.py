"""The exceptions for expected failures in publishing and in updating."""

from hwr_runtime.errors import HwrError


class FleetError(HwrError):
    """A command on the repository was refused. Devices see no change."""


class UpdateError(HwrError):
    """An update failed because of the network, the server or the device. The model is unchanged."""


class ReleaseError(UpdateError):
    """A release arrived intact, exactly as signed, but does not work on this device."""
