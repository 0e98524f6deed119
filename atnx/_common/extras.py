"""Say how to install what only some features need."""

from importlib.util import find_spec

from atnx._common.errors import InputError


def require_extra(feature: str, extra: str, *modules: str) -> None:
    """Refuse a feature whose modules are absent, with the command that installs them."""
    if missing := [name for name in modules if find_spec(name) is None]:
        raise InputError(
            f'{feature} needs {" and ".join(missing)}. Run: pip install "atnx[{extra}]"'
        )
