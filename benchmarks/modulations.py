# SPDX-License-Identifier: GPL-3.0-or-later
"""Each modulation's loss against theory at a BER of 1e-3, on test frames and on data.

The signal passes the whole receiver, with carrier and clock offsets.
"""

import numpy as np
from gnuradio import blocks, dmsec
from gnuradio.dmsec.phy.framing import frame
from gnuradio.dmsec.phy.framing.frame import Header, Kind
from gnuradio.dmsec.phy.rx.receiver import Receiver
from gnuradio.dmsec.scenario.constellation import CONSTELLATIONS
from scipy.optimize import brentq
from speed_report import print_table

FRAMES = 60
OFFSETS = dmsec.Impairments(cfo_hz=12_500, clock_ppm=20, delay=2.3)


def matched_beam(sinr_db: float, modulation: str) -> dmsec.Scenario:
    """One user with a matched beam, so that the SINR is the SNR."""
    waveform = dmsec.Waveform(modulation=modulation)
    return dmsec.Scenario(dmsec.LineArray(2), [90], method="op", snr_db=sinr_db, waveform=waveform)


def sinr_for(ber: float, modulation: str) -> float:
    def excess(sinr_db: float) -> float:
        scenario = matched_beam(sinr_db, modulation)
        return dmsec.ber(scenario, dmsec.design_precoder(scenario), [90]).item() - ber

    return brentq(excess, 0, 40, xtol=1e-3)


def connected(scenario: dmsec.Scenario, source, sink, seed: int = 1) -> dmsec.Flowgraph:
    array = dmsec.transmitter(scenario, seed=seed)
    air = dmsec.array_channel(scenario, [90], OFFSETS, seed=seed)
    flowgraph = dmsec.Flowgraph()
    flowgraph.connect(source, array)
    flowgraph.connect_ports(array, air, 2)
    flowgraph.connect(air, sink)
    return flowgraph


def ber_on_data(scenario: dmsec.Scenario) -> float:
    """Idle frames are scrambled, so the receiver knows as little of them as of any data."""
    source, sink = (
        dmsec.frame_source(scenario, FRAMES * frame.SYMBOLS, [b""]),
        blocks.vector_sink_c(),
    )
    connected(scenario, source, sink).run()
    receiver = Receiver(scenario.waveform, 0)
    frames = receiver.push(np.array(sink.data(), np.complex64)) + receiver.finish()
    assert len(frames) == FRAMES
    decide, wrong = scenario.waveform.constellation.decide, []
    for counter, received in enumerate(frames[1:], 1):
        header = Header(Kind.IDLE, counter, modcod=received.header.modcod)
        data = frame.reference(0, header) == 0
        wrong.append(decide(received.symbols[data]) != decide(frame.build(0, header)[data]))
    return float(np.mean(wrong))


def losses_db(modulation: str) -> list[str]:
    sinr_db = sinr_for(1e-3, modulation)
    scenario = matched_beam(sinr_db, modulation)
    (result,) = dmsec.simulate(scenario, [90], FRAMES * frame.SYMBOLS, impairments=OFFSETS, seed=1)
    assert result.report.frames == FRAMES
    losses = [
        sinr_db - sinr_for(ber, modulation) for ber in (result.report.ber, ber_on_data(scenario))
    ]
    return [CONSTELLATIONS[modulation].label, f"{sinr_db:.1f}", *(f"{each:.2f}" for each in losses)]


if __name__ == "__main__":
    heading = ["Modulation", "SINR, dB", "Loss on test frames, dB", "Loss on data, dB"]
    print_table(heading, map(losses_db, CONSTELLATIONS))
