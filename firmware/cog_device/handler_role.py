"""The `handler` role: the load changer puts one of its places, "1" to "4", on a pan."""

from cog_device import wiring
from cog_device.faults import Fault
from cog_device.procedures import jobs
from cog_device.procedures.context import Context
from cog_device.runner import Runner
from shared_protocol import handler
from shared_protocol.server import Server

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Arguments = dict[str, Any]


class HandlerRole:
    def __init__(self, server: Server, context: Context, runner: Runner) -> None:
        self._context = context
        self._runner = runner
        self._gathered: tuple[int, ...] = ()
        for command, action in (
            (handler.STATE, self._state),
            (handler.GATHER, self._gather),
            (handler.LOAD, self._load),
            (handler.PUT_BACK, self._put_back),
            (handler.TRANSFER, self._transfer),
        ):
            server.add(command, action, handler.TAKES[command], long=command != handler.STATE)

    def _state(self, arguments: "Arguments") -> object:
        station = self._context.rig.changer.station
        on_pan = [str(station)] if station else []
        return handler.state(self._runner.name is not None, on_pan, on_pan, None)

    def _gather(self, arguments: "Arguments") -> None:
        """Both sides are on the carrier already."""
        sides = (_station(arguments, "a"), _station(arguments, "b"))
        if sides[0] == sides[1]:
            raise Fault(handler.WRONG_STATE, "Place %d cannot be on both sides." % sides[0])
        self._runner.start(handler.GATHER, jobs.park(self._context))
        self._gathered = sides

    def _load(self, arguments: "Arguments") -> None:
        station = _station(arguments, "places")
        if station not in self._gathered:
            raise Fault(handler.WRONG_STATE, "Place %d was not gathered. Gather it first." % station)
        self._runner.start(handler.LOAD, self._loading(station))

    def _put_back(self, arguments: "Arguments") -> None:
        self._runner.start(handler.PUT_BACK, self._putting_back())
        self._gathered = ()

    def _transfer(self, arguments: "Arguments") -> None:
        raise Fault(
            handler.WRONG_STATE, "A turntable cannot move a weight to another place. Move it by hand."
        )

    def _loading(self, station: int) -> "jobs.Job":
        self._context.progress("Loading place %d" % station)
        rig = self._context.rig
        yield from rig.park()
        yield from rig.changer.confirm_turntable()
        yield from rig.set_down(station)

    def _putting_back(self) -> "jobs.Job":
        yield from jobs.park(self._context)
        yield from self._context.rig.changer.confirm_turntable()


def _station(arguments: "Arguments", name: str) -> int:
    places = handler.places(arguments, name)
    if len(places) > 1:
        raise Fault(handler.TOO_MANY, "The changer loads one place at a time. Stack the weights on one.")
    if places[0] not in [str(station + 1) for station in range(wiring.STATIONS)]:
        raise Fault(handler.UNKNOWN_PLACE, "There is no place %s. The places are 1 to 4." % places[0][:20])
    return int(places[0])
