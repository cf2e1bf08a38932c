# SPDX-License-Identifier: GPL-3.0-or-later
"""A wrong pattern is blamed on its cause, and on no other."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.files.runs.journal import Journal
from gnuradio.dmsec.lab import cabling
from gnuradio.dmsec.lab.bench import Bench
from gnuradio.dmsec.lab.experiment import Experiment, Plan
from gnuradio.dmsec.lab.preparation import ReferenceCalibration
from virtual_radios import scenario_on


def explained(order, angles, rng, reference=90, really_at=None, error=0.03, channels=()):
    """Chain n feeds antenna order[n] of a half-wavelength line, and was calibrated as antenna n."""

    def paths(antennas, angle):
        return np.exp(-1j * np.pi * np.asarray(antennas) * np.cos(np.radians(angle)))

    count = len(order)
    correction = paths(range(count), reference) / paths(order, reference)
    gains = {
        angle: paths(order, really_at or angle)
        * correction
        * np.exp(2j * np.pi * rng.random())
        * (1 + error * rng.standard_normal(2 * count).view(complex))
        for angle in angles
    }
    radio = dmsec.Radio(reference=reference, channels=channels)
    return cabling.explain(dmsec.Scenario(dmsec.LineArray(count), [70], radio=radio), gains)


@pytest.mark.parametrize(
    ("order", "angles", "settings", "words"),
    [
        ([1, 0], [60], {}, "reversed array. Set radio.channels to [1, 0]"),
        ([3, 2, 1, 0], [50], {"reference": 80, "channels": [2, 0, 3, 1]}, "to [1, 3, 0, 2]"),
        (range(15, -1, -1), [60], {}, "reversed array"),
        ([1, 2, 0, 3], [70], {}, "radio.channels: [2, 0, 1, 3] fits"),
        ([2, 3, 0, 1], [70], {}, "radio.channels: [2, 3, 0, 1] fits"),
        ([0, 5, 2, 3, 4, 1, 7, 6], [60, 75], {}, "[0, 5, 2, 3, 4, 1, 7, 6] fits"),
        (range(16), [60], {"really_at": 70}, "gets what it should at 70"),
    ],
)
def test_the_cause_is_named(order, angles, settings, words, rng):
    assert words in explained(order, angles, rng, **settings)


@pytest.mark.parametrize("elements", [8, 16, 64])
@pytest.mark.parametrize("error", [0.03, 0.3, 3])
def test_noise_and_reflections_are_not_blamed_on_the_cables(elements, error, rng):
    for angle in (40, 60, 77, 90):
        assert explained(range(elements), [angle], rng, error=error) == ""


def test_an_experiment_names_a_reversed_array_once_drift_is_ruled_out():
    scenario = scenario_on("boards=2,antennas=-0.75:0;-0.25:0;0.25:0;0.75:0,noise=0.1", 4)
    plan = Plan(dmsec.design_precoder(scenario), 4096, ReferenceCalibration, 1e9, False, 1)
    moves = []
    experiment = Experiment(
        Bench(scenario, move=moves.append), plan, Journal(Path("e"), {}, False), print
    )
    with pytest.warns(dmsec.RadioWarning) as caught:
        experiment.run([70])
    assert sum("Set radio.channels to [3, 2, 1, 0]" in str(each.message) for each in caught) == 1
    assert moves == [90, 70, 90]
