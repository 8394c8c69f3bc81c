"""The `optplugins` command: a study of an external program, described by one TOML file."""

from optplugins._cli.arguments import main

__all__ = ["main"]
