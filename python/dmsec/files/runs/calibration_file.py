# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads and writes the calibration file; docs/reference/formats.md describes it."""

import json
import os
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ...calibration.chains import Calibration, Setup
from ...errors import InputError, check_number
from ...storage.text import parse_versioned_json, read_text

FORMAT = "gr-dmsec calibration"
VERSION = 1
_MAX_BYTES = 1_000_000
_LIMITS = {"gain_db": 60, "phase": 360, "delay": 10_000}


def calibration_as_dict(calibration: Calibration) -> dict[str, Any]:
    """Return the JSON object that the file holds."""
    chains = zip(calibration.gains.tolist(), calibration.delays.tolist(), strict=True)
    return {
        "format": FORMAT,
        "version": VERSION,
        "time": calibration.time.isoformat(timespec="seconds"),
        "setup": asdict(calibration.setup),
        "repeatable": calibration.repeatable,
        "chains": [
            {"gain_db": 20 * np.log10(abs(gain)), "phase": np.angle(gain, deg=True), "delay": delay}
            for gain, delay in chains
        ],
    }


def calibration_as_bytes(calibration: Calibration) -> bytes:
    """Return the content of the file."""
    return (json.dumps(calibration_as_dict(calibration), indent=2) + "\n").encode()


def load_calibration(path: str | os.PathLike[str]) -> Calibration:
    """Read a calibration, or raise an InputError that names the file and the fault."""
    content = parse_versioned_json(path, read_text(Path(path), _MAX_BYTES), FORMAT, VERSION)
    try:
        setup = Setup(**{**content["setup"], "ports": tuple(content["setup"]["ports"])})
        check_number("samp_rate", setup.samp_rate, 0, 1e15, "Hz")
        time = datetime.fromisoformat(content["time"]).astimezone()
        gains_db, phases, delays = (
            np.array([check_number(key, chain[key], -limit, limit) for chain in content["chains"]])
            for key, limit in _LIMITS.items()
        )
    except KeyError as error:
        raise InputError(f"{path}: the calibration lacks {error}. Calibrate again") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path}: the calibration is damaged: {error}") from None
    if len(delays) != len(setup.ports):
        raise InputError(f"{path}: it has {len(delays)} chains for {len(setup.ports)} ports")
    if not isinstance(repeatable := content.get("repeatable"), bool | None):
        raise InputError(f"{path}: the calibration is damaged: repeatable is not true or false")
    gains = 10 ** (gains_db / 20) * np.exp(1j * np.radians(phases))
    return Calibration(setup, time, gains, delays, repeatable)
