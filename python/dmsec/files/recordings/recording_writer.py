# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a SigMF recording; docs/reference/formats.md describes it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Protocol

import numpy as np
from sigmf import SigMFFile

from ...errors import InputError
from ...ndarrays import Complex
from ...scenario import Waveform
from ...storage.overwrites import note_outputs
from ...storage.staged import StagedFile
from ...version import __version__
from .sigmf_recording import BACKOFF_KEY, DATA_SUFFIX, EXTENSION, META_SUFFIX, SPS_KEY


@dataclass(frozen=True)
class Origin:
    """A capture's sample rate and centre frequency in Hz, its start time, and the radio's name."""

    samp_rate: float
    frequency: float | None
    time: datetime
    hardware: str


class SampleWriter(Protocol):
    """A destination for the samples of a capture."""

    def append(self, channels: Sequence[Complex]) -> None:
        """Add equally many samples of every channel."""

    def discard(self) -> None:
        """Remove what has been added, so that the capture can start again."""


class RecordingWriter:
    """Writes interleaved channels as cf32_le. The files get their names only at `commit`."""

    def __init__(self, path: str | os.PathLike[str], channels: int, overwrite: bool) -> None:
        if Path(path).suffix not in (META_SUFFIX, DATA_SUFFIX):
            raise InputError(f"{path}: a recording's name must end in {META_SUFFIX}")
        self._channels = channels
        meta, data = (Path(path).with_suffix(suffix) for suffix in (META_SUFFIX, DATA_SUFFIX))
        note_outputs(meta, data)
        self._meta, self._data = StagedFile(meta, overwrite), StagedFile(data, overwrite)

    def append(self, channels: Sequence[Complex]) -> None:
        """Add equally many samples of every channel."""
        self._data.append(np.stack(channels, axis=1).astype("<c8", copy=False).data)

    def commit(
        self,
        waveform: Waveform,
        description: str,
        backoff: float | None = None,
        origin: Origin | None = None,
    ) -> None:
        """Write the metadata, and give both files their names."""
        samp_rate = origin.samp_rate if origin else waveform.samp_rate
        known = {
            SPS_KEY: waveform.sps if samp_rate == waveform.samp_rate else None,
            BACKOFF_KEY: backoff,
            "core:hw": origin and origin.hardware,
        }
        metadata = SigMFFile(
            global_info={
                "core:datatype": "cf32_le",
                "core:sample_rate": samp_rate,
                "core:num_channels": self._channels,
                "core:recorder": f"gr-dmsec {__version__}",
                "core:description": description,
                "core:extensions": [EXTENSION],
                **{key: value for key, value in known.items() if value is not None},
            }
        )
        capture: dict[str, str | float] = {}
        if origin:
            capture["core:datetime"] = f"{origin.time:%Y-%m-%dT%H:%M:%S.%f}Z"
            capture |= {"core:frequency": origin.frequency} if origin.frequency else {}
        metadata.add_capture(0, capture)
        self._meta.append(f"{metadata.dumps()}\n".encode())
        self._data.commit()
        self._meta.commit()

    def discard(self) -> None:
        """Remove whatever was not committed."""
        self._data.discard()
        self._meta.discard()
