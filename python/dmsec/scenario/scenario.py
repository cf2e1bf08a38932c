# SPDX-License-Identifier: GPL-3.0-or-later
"""The description of an experiment, checked once so that nothing downstream has to."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Array, ChannelTable, LineArray
from ..errors import InputError, check_number
from ..ndarrays import Real
from .channel_checks import array_or_table, checked_channel
from .fading import Estimate, Fading
from .methods import Method, check_method, method_name
from .place_checks import PlaceChecks
from .places import Person, Place, all_places, angle_of, place_text, places_in, plain_angle
from .power import DEFAULT_SNR_DB, checked_power, chosen
from .radio import Radio, wavelength_of
from .room import Room
from .secrecy import Secrecy
from .secrecy_checks import checked_secrecy
from .sections import read_section
from .settings import design_settings_of, settings_of
from .waveform import Waveform

DISTRIBUTIONS = ("uniform", "gaussian")
# A Gaussian angle error is taken to end at this many standard deviations.
GAUSSIAN_REACH = 3.0


@dataclass(frozen=True)
class Scenario:
    """An array, who is where, and how to transmit to them.

    A place is an angle in degrees, a `Point` (or a dict of its arguments), or a name in
    `channels`.

    Args:
        array: A `LineArray`, a `PlanarArray` or a `MeasuredArray`.
        users: The place of each user. Each gets one stream. A list of places, as in
            ``[[40, 100], 140]``, is one user whose stream is broadcast to all of them.
        eavesdroppers: Their places. Leave them out if they are unknown. A list of places, as in
            ``[30, [76, 80]]``, is one eavesdropper who combines antennas at all of them.
        method: How the beams and the artificial noise (AN) are designed: "mli", "refined",
            "op", "slnr" or "mmse". It may also be your own function, which takes a Scenario and
            returns a `Precoder`.
        snr_db: One stream's transmit power over a receiver's thermal noise power, in dB. If the
            streams' powers differ, this is for their mean. With `total_snr_db`, it is worked out.
        an_fraction: The share of the transmit power that is AN, from 0 to below 1. With
            `total_snr_db` it may be ``"auto"``, which maximises the secrecy.
        lobe_width: The full width of a main lobe in degrees. None takes the array's own.
        angle_error: How far each angle may be off, plus or minus, in degrees. `refined` designs
            for this error and the two below, and a sweep draws them.
        waveform: A `Waveform` (or a dict of its arguments): the rate, pulse and modulation.
        radio: A `Radio` (or a dict of its arguments): the USRPs. Its `frequency` is needed once
            anything is given in metres, and with a table that has frequencies.
        phase_error: Each chain's rms phase error in degrees.
        gain_error_db: Each chain's rms gain error in dB.
        channels: A `ChannelTable` or its file, in place of `array`. The scenario's `array` is
            then the table too, which gives `array.elements`. Of a table with frequencies, the
            scenario's has one row for each measurement, at `radio.frequency`.
        room: A `Room` (or a dict of its arguments). It is the truth for simulations and for
            `sinr`, `ber` and `secrecy_rate`. No design sees it.
        secrecy: A `Secrecy` (or a dict of its arguments): whom the secret mode keeps out.
        angle_distribution: "uniform", or "gaussian", for which `angle_error` is the standard
            deviation.
        total_snr_db: The whole transmit power over a receiver's thermal noise power, in dB. It
            stands in place of `snr_db`, and keeps the total fixed when `an_fraction` changes.
        user_power: The streams' relative powers, or ``"auto"``. They are equal by default.
        user_gain_db: The gain of each user's link in dB, as for unequal distances.
        absolute_levels: Keep the levels of the rows in `channels`, with their path loss. By
            default, the table is scaled so that the users' rows have a mean power of 1.
        fading: A `Fading` (or a dict of its arguments). It is the truth, as a room is.
        csi_error_db: With this, the design knows the users' true channels, with an error of this
            power relative to a channel's mean power. Without it, the design knows only the places.
        channel_seed: Chooses the draw of the fading and of that error, outside a sweep.
        estimate: Is set only in the scenario that a design function gets.
    """

    array: Array = None  # type: ignore[assignment]  # `channels` may stand in for it.
    users: Sequence[Person] = ()
    eavesdroppers: Sequence[Person] = ()
    method: Method = "mli"
    snr_db: float | None = DEFAULT_SNR_DB
    an_fraction: float | str = 0.1
    lobe_width: float | None = None
    angle_error: float | None = None
    waveform: Waveform = field(default=Waveform())
    radio: Radio = field(default_factory=Radio)
    phase_error: float = 0.0
    gain_error_db: float = 0.0
    channels: ChannelTable | None = None
    room: Room | None = None
    secrecy: Secrecy | None = None
    angle_distribution: str = "uniform"
    total_snr_db: float | None = None
    user_power: Sequence[float] | str | None = None
    user_gain_db: Sequence[float] | None = None
    absolute_levels: bool = False
    fading: Fading | None = None
    csi_error_db: float | None = None
    channel_seed: int | None = None
    estimate: Estimate | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        array = array_or_table(self.array, self.channels)
        # A table is both the `array` and the `channels`, so that `array.elements` always works.
        object.__setattr__(self, "array", array)
        object.__setattr__(self, "channels", array if isinstance(array, ChannelTable) else None)
        for name, kind in (("waveform", Waveform), ("radio", Radio)):
            object.__setattr__(self, name, read_section(name, kind, getattr(self, name)))
        check_method(self.method)
        if self.angle_distribution not in DISTRIBUTIONS:
            raise InputError(
                f"angle_distribution: give uniform or gaussian, not {self.angle_distribution!r:.60}"
            )
        self.radio.check_fits(self.array)
        if self.room is not None:
            room = PlaceChecks(array, self.radio).checked_room(self.room)
            object.__setattr__(self, "room", room)
        checks = PlaceChecks(array, self.radio, self.room)
        users = checks.users(self.users)
        checked = {
            **checked_power(vars(self), len(users)),
            **checked_channel(vars(self)),
            "users": users,
            "eavesdroppers": checks.eavesdroppers(self.eavesdroppers),
            "phase_error": check_number("phase_error", self.phase_error, 0, 90, "degrees rms"),
            "gain_error_db": check_number("gain_error_db", self.gain_error_db, 0, 10, "dB rms"),
        }
        for name, low, high in (("lobe_width", 0.001, 360), ("angle_error", 0, 90)):
            if getattr(self, name) is not None:
                checked[name] = check_number(name, getattr(self, name), low, high, "degrees")
                if self.channels and checked[name]:
                    raise InputError(
                        f"{name}: a channel table has no angles. A place's rows are its lobe, and "
                        "stand for its uncertainty, so leave this out"
                    )
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.channels:
            people = self.user_places + self.eavesdropper_places
            table = self.channels.at_carrier(self.radio.frequency, people)
            vars(self).update(array=table, channels=table)
        if self.secrecy is not None:
            secrecy = read_section("secrecy", Secrecy, self.secrecy)
            secrecy = checked_secrecy(
                secrecy, checks, self.fading, len(self.user_places), self.eavesdroppers
            )
            object.__setattr__(self, "secrecy", secrecy)

    def check_places(self, name: str, places: object) -> tuple[Place, ...]:
        """Return one place or a list of them as a tuple, or refuse them under this `name`.

        A point with neither elevation nor distance becomes a plain angle.
        """
        return PlaceChecks(self.array, self.radio, self.room).places(name, places)

    def places_of(self, user: int) -> tuple[Place, ...]:
        """Return the places that one stream is for. There are several if it is broadcast."""
        return places_in(self.users[user])

    @property
    def user_places(self) -> tuple[Place, ...]:
        """The U places that get a stream, in the order of `users`."""
        return all_places(self.users)

    @property
    def eavesdropper_places(self) -> tuple[Place, ...]:
        """The M places of the eavesdroppers' antennas, in the order of `eavesdroppers`."""
        return all_places(self.eavesdroppers)

    @property
    def streams(self) -> tuple[int, ...]:
        """The number of the stream that each of `user_places` gets."""
        return tuple(index for index, user in enumerate(self.users) for _ in places_in(user))

    @property
    def broadcasts(self) -> bool:
        """Whether any stream is for several places."""
        return any(isinstance(user, tuple) for user in self.users)

    def refuse_broadcast(self, purpose: str) -> None:
        """Raise an InputError if a stream is broadcast, for a `purpose` that can't serve that."""
        for index, user in enumerate(self.users):
            if isinstance(user, tuple):
                raise InputError(
                    f"{purpose} needs one place for each user, and user {index}'s stream is "
                    f"broadcast to {place_text(user)}"
                )

    @property
    def method_name(self) -> str:
        """The method, or the name of the design function."""
        return method_name(self.method)

    @property
    def largest_angle_error(self) -> float | None:
        """`angle_error` in degrees or, if that is Gaussian, three standard deviations."""
        is_gaussian = self.angle_distribution == "gaussian"
        return self.angle_error and self.angle_error * (GAUSSIAN_REACH if is_gaussian else 1)

    @property
    def is_random(self) -> bool:
        """Whether the draws of a sweep differ, through errors or fading."""
        errors = (self.angle_error, self.phase_error, self.gain_error_db)
        return any(errors) or self.fading is not None or self.csi_error_db is not None

    @property
    def an_power(self) -> float:
        """The AN's share of the total transmit power of 1. This is `an_fraction` as a number."""
        return float(chosen("an_fraction", self.an_fraction))

    @property
    def stream_power(self) -> float:
        """The mean of `stream_powers`, which is each stream's power unless `user_power` is set."""
        return (1 - self.an_power) / len(self.users)

    @property
    def stream_powers(self) -> Real:
        """Each stream's share of the total transmit power of 1, shape (K,)."""
        shares = np.array(chosen("user_power", self.user_power) or [1.0] * len(self.users))
        return self.stream_power * shares / shares.mean()

    @property
    def noise_power(self) -> float:
        """A receiver's thermal noise power after the matched filter, on the same scale."""
        if self.total_snr_db is not None:
            return 10 ** (-self.total_snr_db / 10)
        assert self.snr_db is not None
        return self.stream_power / 10 ** (self.snr_db / 10)

    @property
    def wavelength(self) -> float:
        """The carrier's wavelength in metres."""
        return wavelength_of(self.radio)

    @property
    def full_lobe_width(self) -> float:
        """`lobe_width`, or the array's own, in degrees."""
        return self.lobe_width or self.array.lobe_width

    @property
    def by_angle(self) -> bool:
        """Whether every user and eavesdropper is given by a plain angle."""
        return all(isinstance(each, float) for each in self.user_places + self.eavesdropper_places)

    @property
    def named_places(self) -> list[Place]:
        """Where the users and the eavesdroppers are: by angle, or a table's users first."""
        places = dict.fromkeys(self.user_places + self.eavesdropper_places)
        return sorted(places, key=lambda place: angle_of(place) or 0)

    @property
    def named_angles(self) -> list[float]:
        """`named_places` in degrees, if they are all plain angles."""
        return [plain_angle("named_angles", place) for place in self.named_places]

    def outside_lobes(self, centres: Sequence[float], step: float) -> Real:
        """Return the lobes' edges, and angles `step` degrees apart outside the lobes.

        Args:
            centres: The middle of each lobe, in degrees.
            step: In degrees.
        """
        return self.array.field.outside(centres, self.full_lobe_width / 2, step)

    def angles_for(
        self, purpose: str, any_broadcast: bool = False
    ) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """Return the users' and the eavesdroppers' angles, for a `purpose` that needs angles.

        A broadcast stream is refused too, unless `any_broadcast` accepts all of `user_places`.
        """
        if not any_broadcast:
            self.refuse_broadcast(purpose)
        users, eavesdroppers = (
            tuple(plain_angle(purpose, place) for place in places)
            for places in (self.user_places, self.eavesdropper_places)
        )
        return users, eavesdroppers

    def settings(self) -> dict[str, Any]:
        """Return all of it, for JSON, with the keys of a scenario file."""
        return settings_of(self)

    def design_settings(self) -> dict[str, Any]:
        """Return the settings that a design and its theory depend on."""
        return design_settings_of(self)

    def as_seen(self, unknown_eavesdroppers: bool) -> "Scenario":
        """Return the scenario that a design is given, which may lack the eavesdroppers."""
        return replace(self, eavesdroppers=()) if unknown_eavesdroppers else self

    def without_room(self) -> "Scenario":
        """Return the scenario in free space."""
        return replace(self, room=None) if self.room else self

    def with_channels(
        self, table: ChannelTable, users: Sequence[Person], eavesdroppers: Sequence[Person] = ()
    ) -> "Scenario":
        """Return the same link, with places in a channel table instead of the geometry."""
        return replace(
            self,
            array=table,
            channels=table,
            users=users,
            eavesdroppers=eavesdroppers,
            lobe_width=None,
            angle_error=None,
            room=None,
            secrecy=None,
            user_gain_db=None,
            fading=None,
            csi_error_db=None,
            estimate=None,
        )


def check_scenario(scenario: object) -> None:
    """Refuse anything else, such as the name of a scenario's file."""
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"scenario: give a Scenario, not {type(scenario).__name__}. load_scenario(path) "
            "reads one from a file"
        )


# The scenario of Shu et al.
PAPER = Scenario(LineArray(16), users=(60, 120), eavesdroppers=(30, 90, 150), angle_error=5)
