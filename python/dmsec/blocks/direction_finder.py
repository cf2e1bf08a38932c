# SPDX-License-Identifier: GPL-3.0-or-later
"""The Direction Finder block."""

from collections.abc import Sequence

import numpy as np
import pmt
from gnuradio import gr

from ..blas import one_blas_thread
from ..doa.covariance import Covariance
from ..doa.dc_offset import remove_dc
from ..doa.estimator import Estimator
from ..doa.skew import SNAPSHOTS, diagnose_skew
from ..doa.tracker import Tracker
from ..errors import InputError, check_integer, check_number
from ..files.runs.chain_gains import ChainGains, load_chain_gains
from ..ndarrays import Complex
from ..scenario import Scenario, check_scenario
from .base import Block

_PORT = pmt.intern("users")
_UNEXPLAINED = (
    "there are signals, but they fit no direction. "
    "Check the receive calibration, the channels' order and the array's geometry"
)


class direction_finder(Block):
    """Track the users' directions of arrival (DOA), to steer a transmitter after them.

    It has an input for each of the N receive channels. After each estimate in which it heard a
    user, its message port ``users`` sends ``{"users": degrees}``, in the scenario's order.

    Args:
        scenario: Gives the array, the sample rate and the users' first angles.
        estimator: ``"music"``, ``"capon"`` or ``"esprit"``.
        snapshots: Samples of each channel in one estimate.
        interval: Seconds of samples from one estimate to the next. Those between are dropped.
        calibration: The receive chains' errors, as for :func:`music`.
        max_jump: A user who moves by more degrees than this between two estimates is not followed.
        smoothing: Resolve coherent echoes by spatial smoothing, on a uniform line. A user then
            takes the path that is nearest to their predicted angle.
        subarray: Elements in each smoothed subarray. None takes two thirds of N.
    """

    def __init__(
        self,
        scenario: Scenario,
        estimator: str = "music",
        snapshots: int = 2048,
        interval: float = 0.05,
        calibration: ChainGains = None,
        max_jump: float = 45.0,
        smoothing: bool = False,
        subarray: int | None = None,
    ) -> None:
        check_scenario(scenario)
        array, users = scenario.array, scenario.angles_for("the direction finder")[0]
        super().__init__("dmsec_direction_finder", array.elements, 0, 0)
        self._estimator = Estimator(array, estimator, smoothing, subarray)
        self._tracker = Tracker(self._estimator, users, max_jump)
        self._gains = load_chain_gains(calibration, array.elements)
        self._covariance = Covariance(self._gains)
        self._snapshots = check_integer("snapshots", snapshots, self._covariance.enough)
        interval = check_number("interval", interval, 0, 3600, "seconds")
        self._period = max(round(interval * scenario.waveform.samp_rate), self._snapshots)
        self._position = 0
        self._trouble = ""
        # The first snapshots of the estimate, in which a delay between the chains can be sought.
        self._pieces: list[Complex] = []
        self.message_port_register_out(_PORT)

    def angles(self) -> list[float]:
        """Degrees: where each user was last heard, or their angle in the scenario."""
        return self._tracker.angles.tolist()

    def heard(self) -> list[bool]:
        """Whether the latest estimate found each user."""
        return self._tracker.heard.tolist()

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        wanted = self._snapshots - self._position
        count = min(len(inputs[0]), wanted if wanted > 0 else self._period - self._position)
        if wanted > 0:
            with one_blas_thread():
                piece = np.stack([stream[:count] for stream in inputs])
                self._covariance.add(piece)
                if self._position < SNAPSHOTS:
                    self._pieces.append(piece)
                if count == wanted:
                    self._estimate(self._covariance)
                    self._covariance, self._pieces = Covariance(self._gains), []
        self._position = (self._position + count) % self._period
        self.consume_each(count)
        return 0

    def _estimate(self, covariance: Covariance) -> None:
        try:
            covariance = remove_dc(self._estimator, covariance, len(self._tracker.angles))
        except InputError as error:
            # A loose cable must not end the transmission.
            self._tracker.update(None)
            self._report(str(error))
            return
        self._tracker.update(covariance)
        self._report(_UNEXPLAINED if self._tracker.unexplained else "")
        if any(self.heard()):
            users = pmt.init_f64vector(len(self.angles()), self.angles())
            self.message_port_pub(_PORT, pmt.dict_add(pmt.make_dict(), pmt.intern("users"), users))

    def _report(self, trouble: str) -> None:
        """Log a trouble once, and again only if users were heard in between."""
        if trouble and trouble != self._trouble:
            skews = diagnose_skew(np.hstack(self._pieces)) if trouble == _UNEXPLAINED else iter(())
            gr.logger(self.name()).warn(f"the users keep their angles: {next(skews, trouble)}")
        if trouble or any(self.heard()):
            self._trouble = trouble
