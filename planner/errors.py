"""The errors that a user is meant to read. Each message names the cause and the cure."""


class HoverlinkError(Exception):
    """The root of every error that Hoverlink raises on purpose."""


class InputError(HoverlinkError):
    """A file, setting or argument cannot be used as it is."""


class CheckError(HoverlinkError):
    """A safety check stopped the job before it changed anything."""


class LinkError(HoverlinkError):
    """A link to a vehicle, or a simulator, failed."""
