# SPDX-License-Identifier: GPL-3.0-or-later
"""What was written against each release still runs, and each command prints what it did."""

import interface
import pytest
from gnuradio import dmsec
from helpers import invoke
from releases import STORED, copy_here, of_releases, same_types, same_values, stored_json


@pytest.fixture(autouse=True)
def _work_on_a_copy(release, _work_in_a_scratch_folder):
    copy_here(release)


def same_keys(then, now):
    """For output in which the computer or the noise decides which values are null."""

    def keys(value):
        if isinstance(value, dict):
            return {(key, *rest) for key in value for rest in {(), *keys(value[key])}}
        return set().union(*map(keys, value)) if isinstance(value, list) else set()

    assert keys(then) <= keys(now)


@of_releases()
def test_every_name_argument_flag_and_block_is_still_there():
    then, now = stored_json("interface.json"), interface.describe()
    for kind in ("commands", "grc"):
        for name, words in then[kind].items():
            assert set(words) <= set(now[kind][name]), name
    for name, old in then["python"].items():
        new = now["python"][name]
        by_position = [each.rstrip("=") for each in old if each[0] != "*"]
        assert [each.rstrip("=") for each in new[: len(by_position)]] == by_position, name
        assert {each.strip("*=") for each in old} <= {each.strip("*=") for each in new}, name
        assert {each for each in new if each[-1] != "="} <= set(old), name


@of_releases("0.1.0")
def test_a_scenario_keeps_its_attributes_and_methods():
    scenario = dmsec.Scenario(dmsec.LineArray(16), [120, 60], [90], lobe_width=20)
    assert scenario.named_angles == [60, 90, 120]
    assert scenario.outside_lobes([60], 60).tolist() == [0, 50, 70, 120, 180]


# What wrote each file in output/, and how closely today's output must match it. The secret mode's
# figures are left out, because release 0.2.0 underrated the eavesdropper.
COMMANDS = {
    "audit": ("audit scenario.yaml", same_values),
    "audit-secret": ("audit secret.yaml", same_types),
    "audit-table": ("audit table.yaml", same_values),
    "calibrate": ("calibrate scenario.yaml --virtual --seed 1", same_types),
    "demo": ("demo --seed 1", same_keys),
    "design": ("design scenario.yaml", same_values),
    "design-secret": ("design secret.yaml", same_types),
    "doctor": ("doctor", same_keys),
    "evaluate": ("evaluate 16qam.yaml test.sigmf-meta --angles 70 --output evaluated", same_types),
    "experiment": (
        "experiment scenario.yaml --virtual --symbols 8192 --angles 70 --resume experiment-mli",
        same_values,
    ),
    "locate": ("locate scenario.yaml --input test.sigmf-meta", same_values),
    "locate-calibrated": (
        "locate scenario.yaml --input array.sigmf-meta --calibration chains.csv",
        same_types,
    ),
    "locate-reference": (
        "locate scenario.yaml --input array.sigmf-meta --reference 70",
        same_types,
    ),
    "reproduce": ("reproduce --draws 2 --seed 1", same_values),
    "simulate": ("simulate scenario.yaml --angles 70 --symbols 8192 --seed 1", same_types),
    "sound": (
        "sound scenario.yaml --input sounding.sigmf-meta --place bench --output new.csv",
        same_types,
    ),
    "sweep": ("sweep scenario.yaml --methods mli,op --draws 100 --seed 1 --workers 1", same_values),
    "sweep-secret": ("sweep secret.yaml --draws 4 --seed 1 --workers 1", same_types),
    "tx": ("tx scenario.yaml --symbols 4096 --null", same_types),
    "tx-secret": ("tx secret.yaml --send sent.txt --secret --null", same_types),
}
# The tests of frames check the output of rx.
OUTPUTS = sorted(
    (path.parts[-3], path.stem) for path in STORED.glob("*/output/*.json") if path.stem != "rx"
)


@pytest.mark.parametrize(("release", "name"), OUTPUTS)
def test_commands_print_what_they_did(name):
    line, compare = COMMANDS[name]
    compare(stored_json(f"output/{name}.json"), invoke(f"{line} --json"))
