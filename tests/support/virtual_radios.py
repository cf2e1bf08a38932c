# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenarios on the virtual USRP, and what its log says that it received."""

import json
import re
import uuid
from pathlib import Path

import numpy as np
from gnuradio import dmsec, uhd
from gnuradio.dmsec.usrp import models, virtual
from helpers import SCENARIOS


def device(arguments=""):
    """A virtual USRP that logs, in air of its own."""
    log = Path("device.log").absolute()
    return f"type=dmsec_virtual,air={uuid.uuid4().hex},log={log},{arguments}".rstrip(",")


def scenario_on(arguments="", elements=2, samp_rate=1e6, **settings):
    array = device(arguments)
    listener = dmsec.ReceiverRadio(device=",".join([*array.split(",")[:2], "serial=rx", "ppm=3"]))
    radio = dmsec.Radio(**{"device": array, "frequency": 2.45e9, "receiver": listener, **settings})
    waveform = dmsec.Waveform(samp_rate)
    return dmsec.Scenario(dmsec.LineArray(elements), [70], waveform=waveform, radio=radio)


def on_one_device(arguments="", other_words="", receiver=None, **settings):
    """A scenario whose receiver is a channel of the array's device."""
    array = device(arguments)
    receiver = dmsec.ReceiverRadio(device=f"{array}{other_words}", **receiver or {})
    return scenario_on(device=array, receiver=receiver, **settings)


def filled_in(example):
    """A copy of an example scenario with its real devices named, which is only ever rehearsed."""
    text = (SCENARIOS / f"{example}.yaml").read_text()
    Path("lab.yaml").write_text(re.sub("# (device|frequency):", r"\1:", text))
    return "lab.yaml"


def open_raw(block, arguments, channels):
    """A gr-uhd block with none of our bring-up, which shows what the device itself does."""
    virtual.load()
    usrp = block(arguments, uhd.stream_args(cpu_format="fc32", channels=[0] * channels))
    if subdev := models.find_model(usrp.get_usrp_info(0)["mboard_id"]).subdev:
        usrp.set_subdev_spec(subdev, uhd.ALL_MBOARDS)
    usrp.set_stream_args(uhd.stream_args(cpu_format="fc32", channels=list(range(channels))))
    return usrp


def true_errors(calibration, lanes):
    """What the correction leaves of the device's own errors: complex gains, and delays."""
    gains = (
        np.array([lane["gain"] * np.exp(1j * lane["phase"]) for lane in lanes]) / calibration.gains
    )
    return gains / gains.mean(), np.array([lane["skew"] for lane in lanes]) - calibration.delays


def log():
    return [json.loads(line) for line in Path("device.log").read_text().splitlines()]


def logged(event):
    return [entry for entry in log() if entry["event"] == event]


def bursts(channels):
    """For each burst, each channel's start and end entries as one."""
    lanes = [start | end for start, end in zip(logged("start"), logged("end"), strict=True)]
    return [lanes[first : first + channels] for first in range(0, len(lanes), channels)]
