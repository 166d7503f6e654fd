"""Just enough of a PC/SC client to watch the private reader and to play another program."""

import ctypes
import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from ctypes import byref, c_char_p, c_long, c_ubyte, c_ulong, c_void_p

from .namespace import isolate
from .programs import wait_until

_SCOPE_SYSTEM, _ANY_PROTOCOL, _STATE_PRESENT = 2, 3, 0x20
_SHARE_EXCLUSIVE, _SHARE_SHARED = 1, 2
_STATE_IN_USE, _PROTOCOL_T1 = 0x180, 2
_LEAVE_CARD, _RESET_CARD = 0, 1
_ANSWER_MAX = 65538
_SHARING_VIOLATION = "8010000B"


class _ReaderState(ctypes.Structure):
    _fields_ = [("reader", c_char_p), ("user_data", c_void_p), ("current", c_ulong),
                ("event", c_ulong), ("atr_len", c_ulong), ("atr", c_ubyte * 33)]


class PcscError(Exception):
    pass


@functools.cache
def _library() -> ctypes.CDLL:
    isolate()
    return ctypes.CDLL("libpcsclite.so.1")


def _call(function: str, *arguments: object) -> None:
    widened = [c_ulong(value) if isinstance(value, int) else value for value in arguments]
    if result := getattr(_library(), function)(*widened):
        raise PcscError(f"{function}: {result & 0xFFFFFFFF:08X}")


@contextmanager
def _context() -> Iterator[c_long]:
    context = c_long()
    _call("SCardEstablishContext", _SCOPE_SYSTEM, None, None, byref(context))
    try:
        yield context
    finally:
        _call("SCardReleaseContext", context)


@contextmanager
def _connection(reader: str, disposition: int, share: int = _SHARE_SHARED) -> Iterator[c_long]:
    with _context() as context:
        handle, protocol = c_long(), c_ulong()
        _call("SCardConnect", context, reader.encode(), share, _ANY_PROTOCOL,
              byref(handle), byref(protocol))
        try:
            yield handle
        finally:
            _call("SCardDisconnect", handle, disposition)


def has_card(reader: str) -> bool | None:
    """None while there is no pcscd or no such reader."""
    state = _ReaderState(reader.encode())
    try:
        with _context() as context:
            _call("SCardGetStatusChange", context, 0, byref(state), 1)
    except PcscError:
        return None
    return bool(state.event & _STATE_PRESENT)


def is_serving() -> bool:
    try:
        with _context():
            return True
    except PcscError:
        return False


@contextmanager
def transaction(reader: str) -> Iterator[None]:
    """Holds the card as a well-behaved program does in the middle of its work."""
    with _connection(reader, _LEAVE_CARD) as handle:
        _call("SCardBeginTransaction", handle)
        try:
            yield
        finally:
            _call("SCardEndTransaction", handle, _LEAVE_CARD)


@contextmanager
def exclusive(reader: str) -> Iterator[None]:
    """Has the card to itself, as GnuPG's scdaemon does. Fails while anyone else is connected."""
    with _connection(reader, _LEAVE_CARD, _SHARE_EXCLUSIVE):
        yield


def is_free(reader: str) -> bool:
    """No program is connected to the card."""
    state = _ReaderState(reader.encode())
    with _context() as context:
        _call("SCardGetStatusChange", context, 0, byref(state), 1)
    return not state.event & _STATE_IN_USE


@contextmanager
def sender(reader: str) -> Iterator[Callable[[bytes], bytes]]:
    """`send`, over one connection."""
    protocol = (c_ulong * 2)(_PROTOCOL_T1, ctypes.sizeof(c_ulong * 2))

    def transmit(command: bytes) -> bytes:
        answer, length = ctypes.create_string_buffer(_ANSWER_MAX), c_ulong(_ANSWER_MAX)
        _call("SCardTransmit", handle, protocol, command, len(command), None, answer, byref(length))
        return answer.raw[:length.value]

    with _connection(reader, _LEAVE_CARD) as handle:
        yield transmit


def send(reader: str, command: bytes) -> bytes:
    """One APDU to a T=1 card, and the answer with its status word."""
    with sender(reader) as transmit:
        return transmit(command)


def _try_reset(reader: str) -> bool:
    try:
        with _connection(reader, _RESET_CARD):
            return True
    except PcscError as error:
        if not str(error).endswith(_SHARING_VIOLATION):
            raise
        return False


def reset(reader: str) -> None:
    """pcscd waits for a transaction to end, but refuses if the next one then begins first."""
    wait_until(lambda: _try_reset(reader), "the card is reset")
