# SPDX-License-Identifier: GPL-3.0-or-later
"""The definition of our SigMF extension, against the recordings that the commands write."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import sigmf
from helpers import ROOT, SCENARIOS, invoke

DEFINITION = (ROOT / "docs/reference/dmsec.sigmf-ext.md").read_text(encoding="utf-8")
NAME, VERSION = re.match(r"# The `(\w+)` SigMF Extension Namespace v(\S+)", DEFINITION).groups()
FIELDS = {
    f"{NAME}:{field}": {"uint": int, "double": float}[kind]
    for field, kind in re.findall(r"^\| `(\w+)` \| false \| (\w+) \|", DEFINITION, re.MULTILINE)
}


def own_fields(metadata):
    """The extension's fields in valid metadata, each with its type."""
    sigmf.validate.validate(metadata)
    declared = metadata["global"]["core:extensions"]
    assert declared == [{"name": NAME, "version": VERSION, "optional": True}]
    segments = metadata["captures"] + metadata["annotations"]
    assert all(key.startswith("core:") for segment in segments for key in segment)
    fields = metadata["global"].items()
    return {key: type(value) for key, value in fields if not key.startswith("core:")}


def written_by(command, options):
    invoke(f"{command} {SCENARIOS / '4-elements.yaml'} {options} --output r.sigmf-meta")
    return json.loads(Path("r.sigmf-meta").read_text())


def test_the_arrays_output_has_every_field_with_the_meaning_that_is_defined():
    metadata = written_by("tx", "--symbols 20000 --seed 1")
    assert own_fields(metadata) == FIELDS
    power = np.mean(np.abs(np.fromfile("r.sigmf-data", "<c8")) ** 2) * 4
    backoff, sps = (metadata["global"][f"dmsec:{field}"] for field in ("backoff", "sps"))
    assert power == pytest.approx(backoff**2 / sps, rel=0.02)


@pytest.mark.parametrize(
    ("command", "options", "fields"),
    [
        ("tx", "--sounding", {"dmsec:sps"}),
        ("capture", "--virtual --seconds 0.01", {"dmsec:sps"}),
        ("capture", "--virtual --seconds 0.01 --samp-rate 1.2M", set()),
    ],
)
def test_other_recordings_have_only_the_fields_that_apply(command, options, fields):
    assert own_fields(written_by(command, options)) == {key: FIELDS[key] for key in fields}


def test_the_definitions_example_is_valid():
    example = re.search(r"```json\n(.*?)```", DEFINITION, re.DOTALL).group(1)
    assert own_fields(json.loads(example)) == FIELDS
