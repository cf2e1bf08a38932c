# SPDX-License-Identifier: GPL-3.0-or-later
"""The error-correcting codes. Each is a kind of `Modcod`, and has its own version of the frames."""

from fractions import Fraction

from ..errors import InputError
from .convolutional import Punctured, Version1
from .ldpc import Ldpc
from .modcod import Modcod

__all__ = ["CODES", "Ldpc", "Modcod", "Punctured", "Version1", "check_code", "check_code_rate"]

CODES: dict[str, type[Modcod]] = {each.code: each for each in (Punctured, Ldpc)}


def check_code(value: object, default: type[Modcod]) -> type[Modcod]:
    """Return the code that the argument `code` names, or the default for None."""
    if value is None or value == "":
        return default
    if str(value).lower() not in CODES:
        raise InputError(f"code: give {' or '.join(CODES)}, not {value!r}")
    return CODES[str(value).lower()]


def check_code_rate(value: object, code: type[Modcod]) -> str:
    """Return a code rate as `code.rates` has it. It may be given as a number, such as 3 / 4."""

    def among(rates: tuple[str, ...]) -> str | None:
        text = str(value).replace(" ", "")
        return next((each for each in rates if text in (each, str(float(Fraction(each))))), None)

    if rate := among(code.rates):
        return rate
    hint = f". For that rate, set the code to {Ldpc.code}" * bool(among(Ldpc.rates))
    raise InputError(f"code_rate: give one of {', '.join(code.rates)}, not {value!r}{hint}")
