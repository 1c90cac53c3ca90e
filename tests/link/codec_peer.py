"""The board's codec and server on a pipe, for either interpreter: "verb hex" in, one line out."""

import gc
import struct
import sys
from binascii import hexlify, unhexlify

from shared_protocol import cbor
from shared_protocol.server import Server


def spell(value):
    """The value in words that owe nothing to CBOR, so that two mirrored faults cannot cancel."""
    if isinstance(value, float):
        return "nan" if value != value else "f" + hexlify(struct.pack(">d", value)).decode()
    if isinstance(value, (str, bytes)):
        return type(value).__name__ + hexlify(value.encode() if isinstance(value, str) else value).decode()
    if isinstance(value, list):
        return "[" + ",".join(spell(item) for item in value) + "]"
    if isinstance(value, dict):
        return "{" + ",".join(sorted(spell(key) + ":" + spell(value[key]) for key in value)) + "}"
    return str(value)


def recode(data):
    try:
        value = cbor.loads(data)
    except ValueError:
        return "refused"
    return spell(value) + " " + hexlify(cbor.dumps(value)).decode()


def serve(data):
    """What a new server answers, and the bytes that MicroPython allocated meanwhile."""
    answers = []
    server = Server(answers.append, {"device": "Peer", "version": "1"})
    used = getattr(gc, "mem_alloc", lambda: 0)
    gc.collect()
    gc.disable()
    before = used()
    server.feed(data)
    spent = used() - before
    gc.enable()
    return str(spent) + " " + hexlify(b"".join(answers)).decode()


if __name__ == "__main__":
    while line := sys.stdin.readline():
        verb, _, digits = line.strip().partition(" ")
        print({"recode": recode, "serve": serve}[verb](unhexlify(digits)))
