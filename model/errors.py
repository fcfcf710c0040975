"""The errors that gmpc raises. Each message is complete, and is shown to the user as it is."""


class InputError(ValueError):
    """A file, argument or setting is wrong. The message names the place and the mend."""


class SiteError(InputError):
    """A site is wrong. The message names the key."""


class ToolchainError(RuntimeError):
    """A compiler or an optional component is missing, or a build failed."""
