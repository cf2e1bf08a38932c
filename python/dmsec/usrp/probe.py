# SPDX-License-Identifier: GPL-3.0-or-later
"""Asks a device, through pyuhd, what it can do. It sends nothing.

pyuhd and gr-uhd can't share a process, so this runs as a program: a request as JSON on standard
input, and the answer as JSON in the last line of standard output.
"""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

from . import models, sources, virtual

_SETTLE_SECONDS = 1.3


def probe(request: dict[str, Any]) -> dict[str, Any]:
    """What the device makes of the request's subdev, sources, rate and channel."""
    import uhd

    if virtual.is_virtual(request["device"]):
        virtual.load()
    usrp = uhd.usrp.MultiUSRP(sources.opening_arguments(request["device"], request["sources"]))
    way = request["direction"]

    def call(name: str, *arguments: Any) -> Any:
        return getattr(usrp, name.format(way))(*arguments)

    boards = range(usrp.get_num_mboards())
    name = usrp.get_mboard_name(0)
    model = models.find_model(name)
    if subdev := request["subdev"] or model.subdev:
        call("set_{}_subdev_spec", uhd.usrp.SubdevSpec(subdev))
    wanted = sources.for_boards(request["sources"], len(boards))
    sources.apply(usrp, wanted)
    clock_source, time_source = wanted.get("clock_source"), wanted.get("time_source")
    call("set_{}_rate", request["samp_rate"])

    edges = [usrp.get_time_last_pps(board).get_real_secs() for board in boards]
    silent = set(boards) if time_source else set()
    unlocked = set(boards) if clock_source not in (None, "internal") else set()
    deadline = usrp.get_time_now().get_real_secs() + _SETTLE_SECONDS
    for _ in range(1000):
        silent = {b for b in silent if usrp.get_time_last_pps(b).get_real_secs() == edges[b]}
        unlocked = {b for b in unlocked if not usrp.get_mboard_sensor("ref_locked", b).to_bool()}
        if not (silent or unlocked) or usrp.get_time_now().get_real_secs() > deadline:
            break
        time.sleep(0.01)

    # One command time serves all boards only if their times agree, with or without a PPS.
    usrp.set_time_now(uhd.types.TimeSpec(0.0))
    gains, frequencies = call("get_{}_gain_range", 0), call("get_{}_freq_range", 0)
    is_timed = way == "tx" and model.timed_tuning
    without_lo = _without_lo_lock(usrp, call, request, is_timed) if request["frequency"] else []
    # Networked models give a fixed number here, of another type, whatever their link.
    knows_link = model is models.B210 or virtual.is_virtual(request["device"])
    link = usrp.get_tree().access_double("/mboards/0/link_max_rate") if knows_link else None
    channels = range(call("get_{}_num_channels"))
    has_n310_lo = way == "tx" and model is models.N310
    return {
        "model": name,
        "serials": [call("get_usrp_{}_info", each)["mboard_serial"] for each in channels],
        "boards": len(boards),
        "channels": len(channels),
        "master_clock": usrp.get_master_clock_rate(0),
        "samp_rate": call("get_{}_rate", 0),
        "gains": [gains.start(), gains.stop()],
        "nearest_gain": gains.clip(request["gain"] or 0, True),
        "frequencies": [frequencies.start(), frequencies.stop()],
        "clock_source": clock_source,
        "time_source": time_source,
        "unlocked": sorted(unlocked),
        "without_pps": sorted(silent),
        "antennas": list(call("get_{}_antennas", 0)),
        "without_lo": without_lo,
        "n310_lo": [
            usrp.get_tx_lo_source(model.shared_lo, each) for each in channels if has_n310_lo
        ],
        "lo_lock_advice": models.lo_lock_advice(call("get_{}_subdev_name", 0)) if is_timed else "",
        "link_bytes": link.get() if link else None,
    }


def _without_lo_lock(
    usrp: Any, call: Callable[..., Any], request: dict[str, Any], is_timed: bool
) -> list[int]:
    """The channels whose synthesiser doesn't lock, tuned as in a run but at the lowest gain."""
    import uhd

    channels = [each for each in request["channels"] if each < call("get_{}_num_channels")]
    for channel in channels:
        call("set_{}_gain", call("get_{}_gain_range", channel).start(), channel)
    frequency, offset = request["frequency"], request["lo_offset"]
    tuning = (
        uhd.types.TuneRequest(frequency, offset) if offset else uhd.types.TuneRequest(frequency)
    )
    lead = models.tuning_lead(len(channels)) if is_timed else 0
    if is_timed:
        usrp.set_command_time(uhd.types.TimeSpec(usrp.get_time_now().get_real_secs() + lead))
    for channel in channels:
        call("set_{}_freq", tuning, channel)
    if is_timed:
        usrp.clear_command_time()
    time.sleep(lead + 0.2)
    return [
        channel
        for channel in channels
        if "lo_locked" in call("get_{}_sensor_names", channel)
        and not call("get_{}_sensor", "lo_locked", channel).to_bool()
    ]


if __name__ == "__main__":
    try:
        answer = probe(json.load(sys.stdin))
    except Exception as error:
        answer = {"error": " ".join(str(error).split())}
    print(f"\n{json.dumps(answer)}")
