# SPDX-License-Identifier: GPL-3.0-or-later
"""`sound --bandwidth` on the virtual USRP, and a Waveform Precoder from its table."""

import pytest
import sounded_band
import wide_room


@pytest.mark.filterwarnings("ignore:weak chain")
def test_a_sounded_band_serves_the_users_after_a_new_calibration_over_the_air(rng):
    room, table = sounded_band.sounded(90, seed=1)
    inputs = wide_room.gaussian_inputs(rng, sounded_band.SHARE)
    whole, _ = sounded_band.losses_db(room, sounded_band.from_table(room, table), inputs, seed=2)
    assert whole.max() < 1.5
