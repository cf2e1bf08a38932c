# SPDX-License-Identifier: GPL-3.0-or-later
"""Brings up the measurement receiver's USRP."""

from gnuradio import uhd

from ..errors import RunError
from ..scenario import Scenario
from . import driver, models, sources, units, virtual

_SECTION = "radio.receiver"
_RECEIVE_TIMEOUT_SECONDS = 2.0


class MeasurementRadio:
    """An open, tuned `source`, whose first port has the signal.

    The source has `ports` outputs, all of which must be connected. It may share the array's device,
    so its time is never set.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        radio, settings = scenario.radio, scenario.radio.receiver
        driver.required(f"{_SECTION}.device", settings.device, "serial=30AD2C5")
        frequency = driver.required("radio.frequency", radio.frequency, "2.45 GHz")

        device, wanted = units.device_of(radio, settings), sources.chosen(radio, settings)
        source = driver.open_block(uhd.usrp_source, device, wanted, 1)
        with driver.doing("setting up the receiver"):
            model = models.find_model(source.get_usrp_info(0)["mboard_id"])
            channels = models.receive_channels(model, settings.channel, units.is_shared(radio))
            if len(channels) > 1:
                # A block's ports are fixed as it is made. The first one keeps the device open.
                source = driver.open_block(uhd.usrp_source, device, wanted, len(channels))
            self.source, self.ports = source, len(channels)
            subdev = models.receive_subdev(model, settings.subdev, channels)
            driver.select_channels(source, subdev, channels, _SECTION)
            driver.lock_to(source, wanted, _SECTION)
            driver.set_rate(source, scenario.waveform.samp_rate)
            driver.set_antenna(source, 0, settings.antenna, _SECTION)
            driver.tune(source, 0, frequency, settings.lo_offset)
            driver.check_frequency(source, 0, frequency, scenario.waveform.symbol_rate)
            driver.set_gain(source, 0, settings.gain, _SECTION)
            if driver.still_unlocked(source, driver.lacks_lo_lock, [0]):
                raise RunError("no LO lock on the receiver at this frequency")
            # After a timeout the scheduler lets a source sleep, and it would miss a timed start.
            source.set_recv_timeout(_RECEIVE_TIMEOUT_SECONDS, True)
            info, gain = source.get_usrp_info(0), source.get_gain(0)
        self.serial = info["mboard_serial"]
        self.hardware = (
            f"USRP {info['mboard_id']}, serial {self.serial}, {info['rx_subdev_name']}, "
            f"antenna {info['rx_antenna']}, gain {gain:g} dB"
        )
        virtual.settle_receiver(scenario)

    def drain(self) -> None:
        """Between runs, drop the packets that were still on their way as the last one ended."""
        # gr-uhd's stop empties the buffers, but doesn't wait for those.
        self.source.stop()

    def now(self) -> float:
        """The device's time in seconds."""
        return self.source.get_time_now(0).get_real_secs()
