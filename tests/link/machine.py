"""A server and a link joined by a cable that can lose, delay and spoil frames, on a virtual clock."""

from shared_protocol import errors
from shared_protocol.server import Server
from statera.instruments.link import Link


class VirtualClock:
    def __init__(self):
        self.time_s = 0.0
        self.alarms = []

    def monotonic(self):
        return self.time_s

    def sleep(self, seconds):
        self.time_s += seconds
        due = [alarm for alarm in self.alarms if alarm[0] <= self.time_s]
        for alarm in due:
            self.alarms.remove(alarm)
            alarm[1]()

    def after(self, seconds, action):
        self.alarms.append((self.time_s + seconds, action))


class Machine:
    """`done` lists what was really carried out, across resets. `inward` and `outward` are the cable."""

    def __init__(self):
        self.clock = VirtualClock()
        self.done = []
        self.inward = self.outward = lambda frame: frame
        self.pending = b""
        self.reset()

    def reset(self):
        self.clock.alarms.clear()
        self.server = Server(self._answer, {"device": "Test machine", "version": "1", "serial": "7"})
        self.server.add("test.count", self._count, ("tag",))
        self.server.add("test.move", self._move, ("tag", "seconds"), long=True)
        self.server.add("test.status", lambda _: self.server.running)
        self.server.add("stop", self._stop)

    def link(self, **options):
        return Link(self, self.clock, "The machine", **options)

    def write(self, data):
        self.server.feed(self.inward(data))

    def read(self, size):
        data, self.pending = self.pending[:size], self.pending[size:]
        return data

    def _answer(self, frame):
        self.pending += self.outward(frame)

    def _count(self, arguments):
        self.done.append(arguments.get("tag"))
        return arguments.get("tag")

    def _move(self, arguments):
        tag = self._count(arguments)
        self.server.progress("Moving", 0.5)
        self.clock.after(arguments.get("seconds", 3), lambda: self.server.finish(tag))

    def _stop(self, _):
        self.clock.alarms.clear()
        self.server.fail(errors.STOPPED, "Stopped.")
