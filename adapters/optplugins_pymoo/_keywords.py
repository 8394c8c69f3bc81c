"""pymoo turns every keyword into an attribute. Here they are checked, and read as options."""

import difflib
import inspect
import warnings
from collections.abc import Mapping
from typing import Any

from pymoo.core.algorithm import Algorithm

from optplugins._hosts import (
    Within,
    brief,
    checked_number,
    checked_options,
    declared,
    refuse,
    unknown_name,
)

PYMOO_KEYWORDS = [name for name in inspect.signature(Algorithm).parameters if name != "kwargs"]
_OWN_KEYWORDS = ["pop_size", "sampling", "repair", "n_offsprings", "eliminate_duplicates"]
_REFUSED = {"journal": "pickle the algorithm as a checkpoint, or use optplugins.run"}


class Keywords:
    """Those that one method accepts: pymoo's, the adapter's and the core's."""

    def __init__(self, options_type: type) -> None:
        self._options_type = options_type
        self.of_core = declared(options_type)
        self._all = list(dict.fromkeys([*_OWN_KEYWORDS, *self.of_core, *PYMOO_KEYWORDS]))

    def check_known(self, keywords: Mapping[str, Any]) -> None:
        for name in keywords.keys() - self._all:
            raise self._unknown(name, keywords[name])

    def check_extra(self, keywords: Mapping[str, Any]) -> None:
        """`minimize` makes an attribute of any keyword, which some scripts rely on."""
        for name in keywords.keys() - {*self._all, "progress"}:
            if difflib.get_close_matches(name, self._all, cutoff=0.75):
                raise self._unknown(name, keywords[name])
            warnings.warn(f"{name!r} is not an option, and only sets an attribute", stacklevel=3)

    def core_options(self, algorithm: object) -> dict[str, Any]:
        """The core's options, from the attributes as they are now. Sizes become integers."""
        attributes = vars(algorithm)
        for name in ("pop_size", "n_offsprings"):
            if attributes[name] is not None:
                attributes[name] = checked_number(name, attributes[name], Within(1), whole=True)
        if attributes["eliminate_duplicates"] not in (True, False, None):
            raise ValueError(
                "eliminate_duplicates must be True or False (no design is proposed twice either "
                f"way), got {brief(attributes['eliminate_duplicates'])}"
            )
        given = {name: attributes.get(name) for name in self.of_core if name != "seed"}
        refuse(given, _REFUSED)
        for name in ("sampling", "repair"):  # as a string, a method's own option of that name
            if not isinstance(attributes[name], str):
                given.pop(name, None)
            elif name not in given:
                raise ValueError(f"{name} must be a pymoo operator, got {brief(attributes[name])}")
        repair = attributes["repair"]
        if not (repair is None or isinstance(repair, str) or callable(repair)):
            raise ValueError(f"repair must be a pymoo operator, got {brief(repair)}")
        return checked_options(self._options_type, given)

    def _unknown(self, name: str, value: Any) -> TypeError:
        return TypeError(f"{unknown_name('option', name, self._all)} (got {name}={brief(value)})")
