"""What can go wrong with a camera. Each text is safe to show: short, and without the password."""


class CameraError(ValueError):
    """It cannot be used for now; the text says why, and starts in lower case."""


class UnreachableError(CameraError):
    """No reply came, or not in time."""


class LoginError(CameraError):
    """It takes the user and password in neither form."""


class FaultError(CameraError):
    """It has answered, and declined."""
