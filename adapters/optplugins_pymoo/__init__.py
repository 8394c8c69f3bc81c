"""The methods of optplugins as pymoo algorithms."""

from typing import TYPE_CHECKING

from optplugins import _hosts

_hosts.require("pymoo")

from optplugins_pymoo import _algorithm  # noqa: E402

if TYPE_CHECKING:  # type checkers cannot see generated classes

    class Auto(_algorithm.Method): ...

    class PSO(_algorithm.Method): ...

    class ARPSO(_algorithm.Method): ...

    class DE(_algorithm.Method): ...

    class AlphaPSO(_algorithm.Method): ...

    class GRTA(_algorithm.Method): ...

    class RBF(_algorithm.Method): ...

    class ValleyFill(_algorithm.Method): ...

else:
    _classes = _hosts.host_classes(_algorithm.Method, __name__)
    globals().update(_classes)
    __all__ = list(_classes)
