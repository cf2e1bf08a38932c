# SPDX-License-Identifier: GPL-3.0-or-later
"""What a newcomer does with the examples: send a file, change a number, make a slip."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from companion import EXAMPLES, compile_flowgraph, python
from gnuradio import dmsec
from helpers import ROOT


def compile_changed(name, **changes):
    flowgraph = yaml.safe_load((EXAMPLES / f"{name}.grc").read_bytes())
    blocks = {block["name"]: block for block in flowgraph["blocks"]}
    for block, parameters in changes.items():
        blocks[block]["parameters"].update(parameters)
    Path(f"{name}.grc").write_text(yaml.safe_dump(flowgraph))
    done = compile_flowgraph(f"{name}.grc")
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_megabyte_goes_from_a_file_source_to_a_file_sink(rng):
    Path("sent.bin").write_bytes(rng.bytes(1_000_003))
    # These settings only make the simulation quicker.
    scenario = {"elements": "4", "lobe_width": "10", "snr_db": "25", "sps": "2"}
    compile_changed("file_transfer", scenario=scenario, framer={"coded": "False"})
    done = python("file_transfer.py", "--send", "sent.bin", "--save", "got.bin")
    assert (done.returncode, done.stdout) == (0, "1,000,003 bytes delivered, 0 lost, ended\n")
    assert Path("got.bin").read_bytes() == Path("sent.bin").read_bytes()


def test_the_showcase_takes_other_numbers_of_elements_and_users_from_two_variables():
    compile_changed("live_link", elements={"value": "24"}, users={"value": "3"})
    done = python(
        ROOT / "tests" / "support" / "run_example.py",
        "live_link.py",
        "flowgraph.user.report().locked",
        "flowgraph.array.design()[1].beams.shape",
        "{}",
    )
    assert (done.returncode, Path("result.json").read_text()) == (0, "[24, 3]"), done.stderr


SLIDING = """
import json, runpy, sys

support = runpy.run_path(sys.argv[1])
with support["running"]("live_link.py") as top:
    top._snr_win.d_widget.slider.setValue(15)
    top._an_percent_win.d_widget.slider.setValue(60)
    support["run_until"](lambda: top.array.design()[0] == top.scenario)
    frames = top.array.symbols() // 4096 + 6
    support["run_until"](lambda: (top.user.report().first_frame or 0) >= frames)
    top.pattern.widget.grab().save("pattern.png")
    drawn = top.pattern.widget._design
    powers = (abs(drawn.precoder.beams) ** 2).sum(axis=0).tolist()
    seen = [top.user.report().sinr_db, drawn.scenario.noise_power, powers]
open("result.json", "w").write(json.dumps(seen))
"""


@pytest.mark.filterwarnings("ignore::gnuradio.dmsec.DesignWarning")
def test_the_showcase_under_fading_follows_sliders_for_the_total_snr_and_the_users_power():
    fields = {"total_snr_db": "snr", "user_power": "an_percent + 1, 20", "an_fraction": "auto"}
    fields |= {"k_factor": "'5 dB'", "csi_error_db": "-20", "user_gain_db": "[-2, 0]"}
    compile_changed("live_link", elements={"value": "6"}, scenario=fields)
    done = python("-c", SLIDING, ROOT / "tests" / "support" / "run_example.py")
    assert done.returncode == 0, done.stderr
    assert "update ignored" not in done.stdout + done.stderr

    sinr_db, drawn_noise, drawn_powers = json.loads(Path("result.json").read_text())
    power = {"total_snr_db": 15, "an_fraction": "auto", "user_power": [61, 20]}
    channel = {"user_gain_db": [-2, 0], "fading": dmsec.Fading("5 dB"), "csi_error_db": -20}
    scenario = dmsec.Scenario(dmsec.LineArray(6), [60, 120], **power, **channel)
    theory = dmsec.sinr(scenario, dmsec.design_precoder(scenario), [60])[0, 0]
    assert sinr_db == pytest.approx(10 * np.log10(theory), abs=0.5)
    assert drawn_noise == pytest.approx(10**-1.5)
    assert drawn_powers[0] / drawn_powers[1] == pytest.approx(61 / 20, rel=1e-4)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.grc")), ids=lambda path: path.stem)
def test_a_canvas_leaves_room_for_its_last_blocks_within_1600_pixels(path):
    blocks = yaml.safe_load(path.read_bytes())["blocks"]
    assert max(block["states"]["coordinate"][0] for block in blocks) <= 1600 - 200


def test_each_assertion_starts_with_what_to_do():
    """GRC shows a failed assertion's code, so the advice has to be part of that."""
    for path in (ROOT / "grc").glob("*.block.yml"):
        for code in yaml.safe_load(path.read_bytes()).get("asserts", []):
            assert re.match(r"\$\{ '[A-Z][^']+' and ", code), f"{path.name}: {code}"
