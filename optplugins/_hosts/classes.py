"""Making the methods into a host's own classes and functions."""

from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any

from optplugins._core.optimizer import Optimizer
from optplugins._methods.registry import REGISTRY
from optplugins._numerics.messages import brief


def method_name(method: type[Optimizer]) -> str:
    return method._method.name


def options_type(method: type[Optimizer]) -> type:
    """The typed dict that declares the method's options."""
    return method._method.options_type


def require(host: str) -> None:
    """Say how to install a host that is missing."""
    if find_spec(host) is None:
        raise ModuleNotFoundError(
            f"optplugins_{host} needs {host}: pip install {host}, "
            f'or in a clone of optplugins: pip install ".[{host}]"',
            name=host,
        )


def host_classes(base: type, module: str) -> dict[str, type]:
    """A subclass of `base` per method. To be pickled, they must become attributes of `module`."""
    return {
        method.__name__: type(
            method.__name__,
            (base,),
            {
                "_method": method,
                "__module__": module,
                "__doc__": f"{method.__doc__}\n\n    {base.__doc__}",
            },
        )
        for method in REGISTRY.values()
    }


def refuse(options: Mapping[str, Any], reasons: Mapping[str, str]) -> None:
    """Raise for an option of the core that a host cannot honour."""
    for name, reason in reasons.items():
        if options.get(name) is not None:
            raise ValueError(f"{name}={brief(options[name])} is not supported here: {reason}")
