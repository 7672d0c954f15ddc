"""The one family of errors. Each message is written for the user and is shown without a trace."""

from importlib import import_module
from types import ModuleType


class SweepError(Exception):
    """Work failed or is incomplete. The command exits with 1."""

    exit_code = 1


class InputError(SweepError, ValueError):
    """A file, key or value is wrong, and nothing was done. The command exits with 2."""

    exit_code = 2


class DamagedStoreError(SweepError):
    """Stored results do not match their checksum."""

    def __init__(self, finding: str = "", advice: str = "") -> None:
        super().__init__(f"{finding}. {advice}" if advice else finding)
        self.finding = finding  # what is damaged and how, without the advice


class SweepWarning(UserWarning):
    """An input or a result is doubtful, but the work goes on."""


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        is_absent = (error.name or package).partition(".")[0] == package
        state = "is not installed" if is_absent else f"does not work with what is here ({error})"
        raise InputError(
            f"{purpose} needs {package}, which {state}. "
            f"In the windsweep checkout, run: pip install '.[{extra}]' "
            f"(from a wheel or a git URL, ask for windsweep[{extra}])"
        ) from error
