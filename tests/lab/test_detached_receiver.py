# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver that is another program: its faults, and that each capture holds its own burst."""

import json
import os
import shlex
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import oracle
import pytest
import sigmf
from gnuradio import dmsec
from gnuradio.dmsec.errors import StreamFault
from gnuradio.dmsec.lab import child_process, detached_receiver
from gnuradio.dmsec.lab.child_process import StreamingProcess
from gnuradio.dmsec.lab.detached_receiver import DetachedReceiver
from gnuradio.dmsec.lab.receiver_command import check_receiver_command
from gnuradio.dmsec.phy.tx import sounding
from helpers import COMMAND, ROOT, SCENARIOS, TIMEOUT, invoke

SCENARIO = dmsec.Scenario(dmsec.LineArray(2), [70], radio=dmsec.Radio(frequency=915e6))
RATE = 1e6


def started(command, now=time.monotonic):
    array = SimpleNamespace(scenario=SCENARIO, now=now)
    return DetachedReceiver(array, check_receiver_command(SCENARIO.waveform, command, None, None))


def has_ended(pid_file):
    status = Path(f"/proc/{Path(pid_file).read_text().strip()}/stat")
    deadline = time.monotonic() + 5
    with suppress(FileNotFoundError, ProcessLookupError):
        while ") Z " not in status.read_text():
            if time.monotonic() > deadline:
                return False
            time.sleep(0.01)
    return True


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("no-such-program -", "'no-such-program -' is not a program"),
        ("sleep 100", "`sleep 100` wrote no samples in 0.5 s"),
        ("yes", "`yes` writes text, not samples: 'y'"),
        ("echo '$HOME; a'", r"writes text, not samples: '\$HOME; a'"),
        ("sh -c 'echo Welcome to the laptop; cat /dev/zero'", "not samples: 'Welcome to the"),
        (
            "sh -c 'seq 99 >&2; exit 3'",
            r"(?s)exited with status 3\. Its error output ends:\n +92\n.*99$",
        ),
        ("sh -c 'kill -9 $$'", "was killed by signal 9"),
    ],
)
def test_a_command_that_gives_no_samples_is_named(command, message, monkeypatch):
    if "sleep" in command:
        monkeypatch.setattr(detached_receiver, "START_SECONDS", 0.5)
    with pytest.raises((dmsec.RunError, dmsec.InputError), match=message):
        started(command)


def test_a_slow_start_is_waited_for_and_a_stall_is_not(monkeypatch):
    monkeypatch.setattr(child_process, "STALL_SECONDS", 0.2)
    script = "sleep 0.4; head -c 9000 /dev/zero; sleep 100 & echo $! >pid; wait"
    process = StreamingProcess(["sh", "-c", script], {})
    process.wait_for_start(TIMEOUT)
    with pytest.raises(dmsec.RunError, match="stalled"):
        process.wait_for(10_000, RATE)
    assert has_ended("pid")


def test_no_child_outlives_a_run_that_is_killed():
    script = "trap '' TERM; sleep 100 & echo $! >pid; kill -9 $PPID; wait"
    program = (
        "import time; from gnuradio.dmsec.lab.child_process import StreamingProcess\n"
        f"kept = StreamingProcess(['sh', '-c', {'sleep 0.3; ' + script!r}], {{}}); time.sleep(60)"
    )
    assert subprocess.run([sys.executable, "-c", program], timeout=TIMEOUT).returncode == -9
    assert has_ended("pid")


class LateAir:
    """Feeds a FIFO with the bursts that it is given, 0.7 s after their time on its own clock.

    That clock moves only as far as the receiver waits for, so the host's speed changes nothing.
    """

    def __init__(self, rng):
        os.mkfifo("air")
        self.pipe = os.open("air", os.O_RDWR)
        self.samples = (0.001 * oracle.noise(rng, 3_500_000)).astype(np.complex64)
        self.position = 0
        self.flow_until(1000)

    def now(self):
        return self.position / RATE

    def send(self, start, burst):
        first = round((start + 0.7) * RATE)
        self.samples[first : first + len(burst)] += burst

    def flow_until(self, position):
        os.write(self.pipe, self.samples[self.position : position].tobytes())
        self.position = max(position, self.position)


def test_each_capture_holds_all_of_its_own_burst_and_nothing_of_the_last(rng, monkeypatch):
    air, wait_for = LateAir(rng), StreamingProcess.wait_for

    def flow_and_wait(process, position, rate):
        air.flow_until(position // 8)
        wait_for(process, position, rate)

    def captured(burst, is_sounding):
        pieces = []
        start = receiver.arm(None, SimpleNamespace(append=pieces.extend), len(burst) / RATE, 0.05)
        air.send(start, burst)
        receiver.collect(is_sounding)
        return np.concatenate(pieces)

    monkeypatch.setattr(StreamingProcess, "wait_for", flow_and_wait)
    with closing(started("cat air", air.now)) as receiver:
        assert receiver.needs_sounding()
        captured(np.hstack(list(sounding.signal(2, SCENARIO.waveform))).sum(axis=0), True)
        for level in (0.5, -0.5):
            samples = captured(np.full(50_000, level), False)
            assert samples[np.abs(samples) > 0.01] == pytest.approx(
                np.full(50_000, level), abs=0.01
            )


def test_samples_of_another_type_are_named_at_once(rng):
    rng.normal(127.5, 10, 1 << 20).round().astype(np.uint8).tofile("a.cu8")
    with closing(started("sh -c 'while cat a.cu8; do sleep 0.05; done'")) as receiver:
        receiver.arm(None, None, 0.2, 0.05)
        with pytest.raises(dmsec.RunError, match="as cf32, but seems to write cu8") as caught:
            receiver.collect(is_sounding=True)
    assert not isinstance(caught.value, StreamFault), "that would be tried again"


def test_a_b210_is_measured_through_a_cheap_receiver_that_is_killed_midway():
    scenario = SCENARIOS / "b210.yaml"
    capture = [*COMMAND, "capture", scenario, "--virtual", "--format", "cu8", "--samp-rate", "1.2M"]
    capture += ["--seed", 2]
    relay = [sys.executable, ROOT / "tests/support/relay.py", "die", 4_000_000, *capture]
    receiver = f"--receiver-command {shlex.quote(shlex.join(map(str, relay)))}"
    result = invoke(
        f"experiment {scenario} --virtual --virtual-args ppm=30 --seed 1 --angles 75 "
        f"--symbols 20000 {receiver} --receiver-format cu8 --receiver-rate 1.2M "
        "--keep-captures --output out --json"
    )
    (row,) = result["results"]
    assert Path("relay-has-struck").exists()
    assert (row["frames"], row["ber"]) == (5, pytest.approx(row["ber_theory"], rel=0.3))
    assert abs(row["cfo_hz"]) == pytest.approx(30e-6 * 2.45e9, rel=0.01)
    assert "relay.py" not in Path("out/journal.jsonl").read_text()

    sigmf.sigmffile.fromfile("out/angle-75.sigmf-meta").validate()
    metadata = json.loads(Path("out/angle-75.sigmf-meta").read_text())
    assert metadata["global"]["core:sample_rate"] == 1.2e6
    assert "cu8" in metadata["global"]["core:hw"]
    assert metadata["captures"][0]["core:frequency"] == 2.45e9
    assert metadata["captures"][0]["core:datetime"].startswith(time.strftime("%Y-", time.gmtime()))
