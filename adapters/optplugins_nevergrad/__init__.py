"""The methods of optplugins as nevergrad optimizers, registered as "OptpluginsAuto" and so on."""

from typing import TYPE_CHECKING

from optplugins import _hosts

_hosts.require("nevergrad")

from optplugins_nevergrad import _optimizer  # noqa: E402

if TYPE_CHECKING:  # type checkers cannot see generated classes

    class Auto(_optimizer.Method): ...

    class PSO(_optimizer.Method): ...

    class ARPSO(_optimizer.Method): ...

    class DE(_optimizer.Method): ...

    class AlphaPSO(_optimizer.Method): ...

    class GRTA(_optimizer.Method): ...

    class RBF(_optimizer.Method): ...

    class ValleyFill(_optimizer.Method): ...

else:
    _classes = _hosts.host_classes(_optimizer.Method, __name__)
    globals().update(_classes)
    __all__ = list(_classes)
    _optimizer.register(_classes.values())
