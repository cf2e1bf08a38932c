# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's four result figures, and its quoted numbers beside ours."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..errors import check_integer
from ..files.runs.results import csv_as_bytes, json_as_bytes, make_folder
from ..plots.style import figure_as_bytes
from ..plots.sweep_plots import draw_ber, draw_secrecy
from ..progress import Progress, ignore_progress
from ..scenario import PAPER
from ..storage.staged import StagedFile
from ..version import __version__
from .sweep import choose_seed, sweep

Row = dict[str, Any]

_METHODS = ("mli", "op", "slnr")
_SNRS_DB = (0, 5, 10, 14, 20, 25, 30, 35)
_FLOOR_BEYOND_DEGREES = 15
_KNOWLEDGE = ("known", "unknown")
_FILES = [
    f"{figure}-{knowledge}{suffix}"
    for knowledge in _KNOWLEDGE
    for figure in ("ber", "secrecy")
    for suffix in (".png", ".pdf", ".csv")
] + ["comparison.json"]
# What the paper's text gives. Its curves are not tabulated.
_QUOTED = {
    ("secrecy at 35 dB", "known", "mli"): 16.4,
    ("secrecy at 35 dB", "known", "op"): 12.2,
    ("secrecy at 35 dB", "known", "slnr"): 11.1,
    ("secrecy at 35 dB", "unknown", "mli"): 14.0,
    ("secrecy at 35 dB", "unknown", "op"): 12.2,
    ("secrecy at 35 dB", "unknown", "slnr"): 12.8,
    ("user's BER over MLI's", "known", "op"): 10,
    ("user's BER over MLI's", "known", "slnr"): 10,
    ("user's BER over MLI's", "unknown", "op"): 10,
    ("user's BER over MLI's", "unknown", "slnr"): 3,
    ("BER floor", "unknown", "mli"): 0.4,
}


def reproduce(
    folder: str | os.PathLike[str] = "reproduction",
    *,
    draws: int = 1000,
    seed: int | None = None,
    progress: Progress = ignore_progress,
) -> dict[str, Any]:
    """Draw the four result figures of Shu et al., and compare our numbers with theirs.

    The figures are BER against angle and secrecy sum-rate against SNR, for known and for unknown
    eavesdroppers. Each is written as PNG, PDF and CSV.

    Args:
        folder: Where to write. Files of the same names are replaced.
        draws: How many random sets of angle errors to average over.
        seed: Makes the draws repeatable. With None, one is chosen and recorded.
        progress: Called with the finished share of the work, from 0 to 1.

    Returns:
        What ``gr-dmsec reproduce --json`` prints, as a dict.
    """
    folder, draws = Path(folder), check_integer("draws", draws, 2, 10**9)
    seed = choose_seed(seed)
    make_folder(folder)
    # Staged first, so that a name that can't be written wastes no work.
    files = {name: StagedFile(folder / name, overwrite=True) for name in _FILES}
    comparison: list[Row] = []

    def run(hidden: bool, done: float, share: float, **grid: Any) -> dict[str, Any]:
        return sweep(
            PAPER,
            methods=_METHODS,
            draws=draws,
            seed=seed,
            unknown_eavesdroppers=hidden,
            progress=lambda part: progress(done + share * part),
            **grid,
        )

    for hidden, knowledge in enumerate(_KNOWLEDGE):
        by_angle = run(bool(hidden), hidden / 2, 0.15, angles=range(181))
        by_snr = run(bool(hidden), hidden / 2 + 0.15, 0.35, angles=(), snr_db=_SNRS_DB)
        for name, result, figure in (
            ("ber", by_angle, draw_ber(by_angle, PAPER)),
            ("secrecy", by_snr, draw_secrecy(by_snr)),
        ):
            files[f"{name}-{knowledge}.csv"].write(csv_as_bytes(result[name]))
            for suffix in (".png", ".pdf"):
                files[f"{name}-{knowledge}{suffix}"].write(figure_as_bytes(figure, suffix))
        comparison += _compare(knowledge, by_snr["secrecy"], by_angle["ber"])

    summary = {"release": __version__, "seed": seed, "draws": draws, "comparison": comparison}
    files["comparison.json"].write(json_as_bytes({**summary, "scenario": by_snr["scenario"]}))
    return {**summary, "files": [str(file.path) for file in files.values()]}


def _compare(knowledge: str, secrecy: list[Row], bers: list[Row]) -> Iterator[Row]:
    """BER figures are the first user's, at 14 dB."""
    user = PAPER.users[0]
    curves = {m: [row for row in bers if (row["method"], row["user"]) == (m, 0)] for m in _METHODS}
    at_user = {m: next(row for row in curves[m] if row["angle"] == user) for m in _METHODS}

    def row(figure: str, method: str, source: Row, key: str) -> Row:
        return {
            "figure": figure,
            "eavesdroppers": knowledge,
            "method": method,
            "ours": source[key],
            "low": source.get(f"{key}_low"),
            "high": source.get(f"{key}_high"),
            "paper": _QUOTED.get((figure, knowledge, method)),
        }

    for snr_db in (35, 14):
        for rate in (each for each in secrecy if each["snr_db"] == snr_db):
            yield row(f"secrecy at {snr_db} dB", rate["method"], rate, "rate")
    for method in _METHODS:
        yield row("user's BER", method, at_user[method], "ber")
    for method in _METHODS[1:]:
        # The ratio's interval comes from the ends of both BERs' intervals. That is conservative,
        # because the two methods see the same draws.
        top, bottom = at_user[method], at_user["mli"]
        ends = (
            ("ratio", "ber", "ber"),
            ("ratio_low", "ber_low", "ber_high"),
            ("ratio_high", "ber_high", "ber_low"),
        )
        ratio = {key: top[a] / bottom[b] for key, a, b in ends if bottom[b]}
        yield row("user's BER over MLI's", method, ratio, "ratio")
    for method, curve in curves.items():
        far = [each for each in curve if abs(each["angle"] - user) > _FLOOR_BEYOND_DEGREES]
        yield row("BER floor", method, min(far, key=lambda each: each["ber"]), "ber")
