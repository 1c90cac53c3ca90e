"""A request is carried out at most once, whatever the cable, the host or the board does."""

import random

import cbor2
import pytest

from shared_protocol import handler
from shared_protocol.errors import ProtocolError
from shared_protocol.frames import MAX_REPLY, FrameReader, encode_frame
from shared_protocol.messages import argument
from statera.errors import InputError, InstrumentError
from statera.instruments.link import DeviceError, DeviceRestarted, LinkLost
from tests.link.machine import Machine


@pytest.fixture
def machine():
    return Machine()


def send(machine, sequence, command, session=1, **arguments):
    """One raw request, and the messages that come back at once."""
    machine.write(encode_frame(session, sequence, cbor2.dumps([0, command, arguments])))
    frames = filter(None, map(FrameReader(MAX_REPLY).push, machine.read(10_000)))
    return [cbor2.loads(payload) for _, _, payload in frames]


def test_hello_lists_roles_and_commands(machine):
    hello = machine.link().require("test")
    assert (hello.roles, hello.commands) == (("test",), ("stop", "test.count", "test.move", "test.status"))
    assert str(hello) == "Test machine 1, serial 7"
    with pytest.raises(InstrumentError, match="does not serve the role cog"):
        machine.link().require("cog")


def test_another_version_gets_no_session(machine):
    assert send(machine, 1, "hello", protocol=2)[0][:2] == [2, "bad_version"]
    assert send(machine, 2, "test.count")[0][:2] == [2, "no_session"]


def test_repeats_status_and_stop_during_a_long_command(machine):
    send(machine, 1, "hello", protocol=1)
    send(machine, 2, "test.move", tag="a")
    assert send(machine, 2, "test.move", tag="a") == [[3]]
    assert send(machine, 3, "test.status") == [[1, "test.move"]]
    assert send(machine, 4, "test.move", tag="b")[0][:2] == [2, "busy"]
    assert send(machine, 2, "test.move", tag="a") == [[3]]
    assert send(machine, 5, "stop") == [[2, "stopped", "Stopped."], [1, None]]
    assert send(machine, 2, "test.move", tag="a") == [[2, "stopped", "Stopped."]]
    assert send(machine, 4, "test.move", tag="b")[0][:2] == [2, "stale"]
    assert machine.done == ["a"]


def test_a_refusal_is_not_undone_by_a_repeat(machine):
    send(machine, 1, "hello", protocol=1)
    send(machine, 2, "test.move", tag="a")
    refusal = send(machine, 3, "test.move", tag="b")
    machine.clock.sleep(10)
    machine.read(1000)
    assert send(machine, 3, "test.move", tag="b") == refusal
    assert machine.done == ["a"]


def test_a_repeated_hello_does_not_reopen_old_numbers(machine):
    send(machine, 1, "hello", protocol=1)
    send(machine, 2, "test.count")
    send(machine, 3, "test.status")
    send(machine, 1, "hello", protocol=1)
    assert send(machine, 2, "test.count")[0][:2] == [2, "stale"]
    assert len(machine.done) == 1


def test_a_new_host_may_reuse_numbers_and_never_gets_the_old_host_s_answers(machine):
    first = machine.link()
    with pytest.raises(LinkLost, match="has not ended after 2 s"):
        first.call("test.move", {"tag": "old", "seconds": 60}, timeout_s=2)
    second = machine.link()
    assert second.hello().running == "test.move"
    machine.clock.sleep(60)
    assert second.call("test.move", {"tag": "new"}) == "new"
    with pytest.raises(DeviceRestarted):
        first.call("test.count")
    assert machine.done == ["old", "new"]


@pytest.mark.parametrize("command", ["test.count", "test.move"])
def test_a_reset_between_a_request_and_its_repeat(machine, command):
    link = machine.link()
    link.hello()
    machine.outward = lambda frame: b"" if machine.clock.time_s < 0.5 else frame
    machine.clock.after(0.5, machine.reset)
    with pytest.raises(DeviceRestarted, match="was not repeated"):
        link.call(command, {"tag": "once"})
    assert link.call("test.count", {"tag": "next"}) == "next"
    assert machine.done == ["once", "next"]


@pytest.mark.parametrize("seed", range(5))
def test_each_command_runs_exactly_once_on_a_bad_cable(machine, seed):
    chance = random.Random(seed)

    def cable(earlier):
        def carry(frame):
            earlier.append(frame)
            fates = frame, frame, b"", frame[:-4], frame * 2, chance.randbytes(9) + frame
            return chance.choice([*fates, chance.choice(earlier) + frame])

        return carry

    machine.inward, machine.outward = cable([]), cable([])
    link = machine.link(attempts=40)
    assert [link.call(chance.choice(["test.count", "test.move"]), {"tag": n}) for n in range(60)] == [
        *range(60)
    ]
    assert machine.done == [*range(60)]


def test_events_arrive_once_and_in_order(machine):
    link, seen = machine.link(), []
    link.hello()
    machine.outward = lambda frame: b"" if b"lost" in frame else frame * 2
    for delay, name in enumerate(["first", "lost", "last"], start=1):
        machine.clock.after(delay / 2, lambda name=name: machine.server.event("samples", name))
    link.call(
        "test.move", progress=lambda *event: seen.append(event), on_event=lambda *event: seen.append(event)
    )
    assert seen == [("Moving", 0.5), ("samples", "first"), ("samples", "last")]


@pytest.mark.parametrize(
    ("noise", "advice"),
    [
        (lambda _: b"", "cable and its power"),
        (lambda _: b">>> ", "right port"),
        (lambda frame: frame, "right port"),
    ],
)
def test_silence_garbage_and_an_echo_end_in_time(machine, noise, advice):
    machine.write = lambda frame: setattr(machine, "pending", noise(frame))
    with pytest.raises(LinkLost, match=advice):
        machine.link().hello()
    assert 5 <= machine.clock.time_s < 6


def test_endless_garbage_ends_in_time(machine):
    machine.read = lambda size: b"S S 1.0 g\r\n"
    with pytest.raises(LinkLost, match="right port"):
        machine.link().hello()


def test_an_unplugged_port(machine):
    def fail(_):
        raise OSError("gone")

    machine.read = fail
    with pytest.raises(LinkLost, match="connection broke"):
        machine.link().hello()


@pytest.mark.parametrize(
    ("command", "arguments", "code"),
    [
        ("test.fly", {}, "unknown_command"),
        ("test.count", {"tga": 1}, "bad_request"),
        ("test.crash", {}, "internal"),
        ("test.babble", {}, "internal"),
    ],
)
def test_errors_are_typed_and_leave_the_server_free(machine, command, arguments, code):
    machine.server.add("test.crash", lambda _: 1 / 0, long=True)
    machine.server.add("test.babble", lambda _: bytes(MAX_REPLY))
    link = machine.link()
    with pytest.raises(DeviceError) as refusal:
        link.call(command, arguments)
    assert refusal.value.code == code
    assert link.call("test.move", {"tag": 1}) == 1


def test_a_request_that_is_too_long_is_not_sent(machine):
    with pytest.raises(InputError, match="limit is 512"):
        machine.link().call("test.count", {"tag": "x" * 600})


def test_arguments_are_checked():
    assert argument({"n": 2}, "n", float) == 2.0
    assert argument({}, "n", int, None) is None
    for bad in ({}, {"n": True}, {"n": 1.5}):
        with pytest.raises(ProtocolError):
            argument(bad, "n", int)
    for places in ([], ["A1", "A1"], [1], [["A1"]], "A1"):
        with pytest.raises(ProtocolError):
            handler.places({"a": places}, "a")
