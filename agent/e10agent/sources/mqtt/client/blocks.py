"""Reads a block of bytes from a broker's socket, without waiting."""

import ssl
from typing import Any

# A block is larger than a TLS record, so no decrypted bytes stay behind unseen.
BLOCK_BYTES = 65_536


def read_block(sock: Any, *, is_websocket: bool) -> bytes | None:
    """Return the bytes that have come, None if there are none yet, or b"" if the peer has closed."""
    try:
        return _read_frames(sock) if is_websocket else bytes(sock.recv(BLOCK_BYTES))
    except (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
        return None


def _read_frames(websocket: Any) -> bytes:
    """paho gives one frame at a time, and leaves the rest inside TLS, where the event loop can't see it."""
    data = bytearray()
    while len(data) < BLOCK_BYTES or websocket.pending():
        try:
            if not (frame := websocket.recv(BLOCK_BYTES)):
                break
            data += frame
        except (BlockingIOError, ssl.SSLWantReadError):
            if websocket.pending():
                continue
            if not data:
                raise
            break
    return bytes(data)
