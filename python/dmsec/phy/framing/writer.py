# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes one user's frames from bytes. Files, messages and byte streams all go through this."""

from dataclasses import dataclass

from ...codes import Modcod, Version1
from ...ndarrays import Complex
from . import frame
from .frame import Header, Kind


@dataclass
class FrameWriter:
    """Numbers one user's frames, and builds them all in one format.

    Attributes:
        user: Whose frames they are, from 0.
        modcod: The modulation and the code.
        random_bytes: Those of the wiretap code in each frame, or 0 for no wiretap code.
        listener_sinr_db: The eavesdropper's SINR that they are enough for.
        is_held: Whether the link is down. The packers then keep their data, and send idle frames.
    """

    user: int
    modcod: Modcod = Version1()  # noqa: RUF009 (it is frozen)
    random_bytes: int = 0
    listener_sinr_db: float | None = None
    counter: int = 0
    is_held: bool = False

    @property
    def capacity(self) -> int:
        """The most bytes that `frame` takes."""
        if self.random_bytes:
            return self.modcod.secret_capacity(self.random_bytes)
        return self.modcod.capacity

    def frame(
        self,
        kind: Kind,
        data: bytes = b"",
        first: bool = False,
        last: bool = False,
        messages: int = 0,
    ) -> Complex:
        """Return the next frame's symbols, shape (SYMBOLS,). The arguments are the header's."""
        assert len(data) <= self.capacity * (not self.is_held)
        secret = self.random_bytes > 0
        header = Header(kind, self.counter, len(data), first, last, messages, self.modcod, secret)
        self.counter = (self.counter + 1) % frame.COUNTER_MODULUS
        return frame.build(self.user, header, data, self.random_bytes)
