"""Describes the public interface of the installed package. Run it to print that as JSON."""

import contextlib
import enum
import importlib
import inspect
import io
import json
import re
import typing

import optplugins as op
from optplugins._cli import main

MODULES = (
    "optplugins",
    "optplugins.plots",
    "optplugins.problems",
    "optplugins_scipy",
    "optplugins_pymoo",
    "optplugins_nevergrad",
)
MADE_BY_THE_PACKAGE = ("Batch", "History", "Trial")  # their constructors take private types


def parameters(function):
    """Name, kind and default of each. A method's presets are tuning, and not held."""
    described = []
    for parameter in inspect.signature(function).parameters.values():
        default = "required" if parameter.default is parameter.empty else repr(parameter.default)
        if isinstance(function, type) and issubclass(function, op.Optimizer):
            default = default if default == "required" else "any"
        described.append([parameter.name, parameter.kind.name, default])
    return described


def members(cls):
    """The public ones that are not inherited from a host or from Python."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("optplugins")]
    names = {
        name for base in ours for name in [*vars(base), *vars(base).get("__annotations__", ())]
    }
    return sorted(name for name in names if not name.startswith("_"))


def of_module(module):
    for name in importlib.import_module(module).__all__:
        value, path = getattr(importlib.import_module(module), name), f"{module}.{name}"
        yield path, None
        if isinstance(value, tuple):
            yield from ((f"{path} has {item!r}", None) for item in value)
        elif isinstance(value, enum.EnumType):
            yield from ((f"{path}.{item.name} = {item.value!r}", None) for item in value)
        elif isinstance(value, type):
            yield from of_class(path, value)
        elif callable(value):
            yield path, parameters(value)


def of_class(path, cls):
    if issubclass(cls, Exception):
        yield from ((f"{path} is a {base.__name__}", None) for base in cls.__mro__[1:])
        return
    if cls.__name__ not in MADE_BY_THE_PACKAGE:
        yield path, parameters(cls)
        for name, parameter in inspect.signature(cls).parameters.items():
            if typing.get_origin(parameter.annotation) is typing.Literal:
                values = typing.get_args(parameter.annotation)
                yield from ((f"{path} takes {name}={value!r}", None) for value in values)
    inherited = set(members(op.Optimizer)) if op.Optimizer in cls.__bases__ else set()
    for name in sorted(set(members(cls)) - inherited):
        member = getattr(cls, name, None)
        yield f"{path}.{name}", parameters(member) if inspect.isfunction(member) else None


def of_instances():
    opt = op.DE([(0, 1)])
    for instance in (opt.ask(1), opt.result().history):
        names = [name for name in vars(instance) if not name.startswith("_")]
        yield from ((f"optplugins.{type(instance).__name__}.{name}", None) for name in names)


def help_text(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        assert main([*arguments, "--help"]) == 0
    return text.getvalue()


def of_command_line():
    for command in re.findall(r"^    ([a-z]+) ", help_text(), re.M):
        flags = sorted(set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", help_text(command))))
        yield from ((f"command: {command} {flag}", None) for flag in flags)


def interface():
    """Each public thing by name, with its parameters if it can be called."""
    of_modules = (item for module in MODULES for item in of_module(module))
    return dict([*of_modules, *of_instances(), *of_command_line()])


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in interface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
