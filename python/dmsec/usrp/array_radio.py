# SPDX-License-Identifier: GPL-3.0-or-later
"""USRP bring-up: opens, times and tunes the array's radios so that they are coherent."""

import math
import time
import warnings
from collections.abc import Sequence

from gnuradio import uhd

from ..calibration.chains import Setup
from ..errors import InputError, RadioWarning, RunError
from ..scenario import Scenario
from ..scenario.estimates import is_drawn
from ..scenario.radio import device_arguments
from . import driver, models, sources, units
from .virtual import is_virtual

_B210_FASTEST_CLOCK = 30.72e6
_TUNING_TRIES = 3
_NO_PPS = "no PPS on motherboard {}. Check the PPS cable and its level"


class ArrayRadio:
    """An open, tuned `sink`, whose ports are the elements in order.

    Chain phases change when a device is opened, tuned or given another gain, so a calibration
    holds for one of these objects. `why_phase_changes` is empty if it holds for the next too.
    `lo_advice` says what an external LO must be set to, if it is not the carrier.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        radio = scenario.radio
        driver.required("radio.device", radio.device, "addr0=192.168.10.2,addr1=...")
        if not is_virtual(radio.device) and is_drawn(scenario):
            raise InputError(
                "radio.device: fading and csi_error_db describe a simulated channel, which real "
                "radios do not have. Leave them out, and measure the channel with `sound`"
            )
        device = units.device_of(radio, radio)
        self._frequency = driver.required("radio.frequency", radio.frequency, "2.45 GHz")
        self._channels = radio.channel_map(scenario.array)
        self._ports = range(len(self._channels))

        wanted = self._sources(units.boards_named(device))
        self.sink = driver.open_block(uhd.usrp_sink, device, wanted, len(self._channels))
        with driver.doing("setting up the array's radios"):
            self._boards = range(self.sink.get_num_mboards())
            self.model = self._find_model()
            subdev = radio.subdev or self.model.subdev
            driver.select_channels(self.sink, subdev, self._channels, "radio")
            # The gain comes first, because an idle transmitter leaks its LO at the last gain set.
            gains = [driver.set_gain(self.sink, port, radio.gain, "radio") for port in self._ports]
            wanted = self._sources(len(self._boards))
            driver.lock_to(self.sink, wanted, "radio")
            self.referenced_boards = driver.referenced_boards(self.sink)
            self._pin_master_clock(device)
            driver.set_rate(self.sink, scenario.waveform.samp_rate)
            # A UBX repeats its phase only if the time was set at a PPS edge, even an internal one.
            if "time_source" in wanted or self.model is models.X3X0:
                self._synchronise()
            self._lo_source = sources.lo_source(radio, self.model)
            self._share_lo()
            self.lo_advice = self._advise_on_lo()
            for port in self._ports:
                driver.set_antenna(self.sink, port, radio.antenna, "radio")
            tuned_in_time = self._tune()
            infos = [self.sink.get_usrp_info(port) for port in self._ports]

        self.setup = Setup(
            model=infos[0]["mboard_id"],
            ports=tuple(
                f"{info['mboard_serial']} {info['tx_subdev_spec']} #{channel} {info['tx_antenna']}"
                for info, channel in zip(infos, self._channels, strict=True)
            ),
            frequency=self._frequency,
            lo_offset=radio.lo_offset,
            gain=gains[0],
            samp_rate=scenario.waveform.samp_rate,
        )
        self.serials = {info["mboard_serial"] for info in infos}
        frontends = [info["tx_subdev_name"] for info in infos]
        self.why_phase_changes = models.why_phase_changes(
            self.model, frontends, self._frequency, device
        ) or ("" if tuned_in_time else "this time the timed tuning came too late")

    def now(self) -> float:
        """The boards' time in seconds."""
        return self.sink.get_time_now(0).get_real_secs()

    def check_reference(self, boards: Sequence[int]) -> None:
        """Raise if one of these `referenced_boards` has lost lock, and with it the calibration."""
        if boards := [board for board in boards if driver.lacks_reference(self.sink, board)]:
            raise RunError(
                f"motherboard {driver.listed(boards)} lost its reference lock, so the array is no "
                "longer calibrated. Check the 10 MHz cable, and start again"
            )

    def _find_model(self) -> models.Model:
        name = self.sink.get_usrp_info(0)["mboard_id"]
        model = models.find_model(name)
        if model is models.UNKNOWN:
            message = f"there are no defaults for a {name}; tuning it without timed commands"
            warnings.warn(message, RadioWarning, stacklevel=2)
        return model

    def _sources(self, boards: int) -> sources.Sources:
        radio = self.scenario.radio
        wanted = sources.for_boards(sources.chosen(radio, radio), boards)
        for name in sources.TIMING if boards > 1 else ():
            if wanted[name] != "external":
                raise InputError(
                    f"radio.{name}: {boards} motherboards are coherent only on a shared "
                    f"source. Set it to external, not {wanted[name]}"
                )
        return wanted

    def _pin_master_clock(self, device: str) -> None:
        """Left to itself, a B210 changes its clock when two channels start, and so its time."""
        if self.model is not models.B210 or "master_clock_rate" in device_arguments(device):
            return
        rate = self.scenario.waveform.samp_rate
        doublings = math.floor(math.log2(_B210_FASTEST_CLOCK / rate))
        self.sink.set_clock_rate(rate * 2 ** min(max(doublings, 0), 8), 0)

    def _synchronise(self) -> None:
        # The epoch is not zero, because a board that misses the edge may show zero from start-up.
        epoch = 1000.0 + int(time.time()) % 100_000
        try:
            self.sink.set_time_unknown_pps(uhd.time_spec(epoch))
        except RuntimeError as error:
            raise RunError(_NO_PPS.format(0) if "PPS" in str(error) else str(error)) from None

        # UHD has checked board 0 only. Read again if an edge comes between the readings.
        while True:
            edges = [self._last_pps(board) for board in self._boards]
            if self._last_pps(0) == edges[0]:
                break
        half_sample = 0.5 / self.scenario.waveform.samp_rate
        astray = [board for board in self._boards if abs(edges[board] - edges[0]) > half_sample]
        if astray:
            raise RunError(_NO_PPS.format(driver.listed(astray)))
        if self.model is models.B210:
            # Otherwise UHD waits for another PPS edge as two channels first start, and is late.
            self.sink.set_time_now(self.sink.get_time_now(0), 0)

    def _last_pps(self, board: int) -> float:
        return self.sink.get_time_last_pps(board).get_real_secs()

    def _share_lo(self) -> None:
        radio, lo = self.scenario.radio, self.model.shared_lo
        if self.model is models.N310:
            reported = [self.sink.get_lo_source(lo, port) for port in self._ports]
            sources.check_n310_lo(self._lo_source, reported)
            return
        for port, channel in enumerate(self._channels):
            if channel in radio.lo_export:
                self.sink.set_lo_export_enabled(True, lo, port)
            if radio.lo_source:
                self.sink.set_lo_source(radio.lo_source, lo, port)

    def _advise_on_lo(self) -> str:
        lo_frequency = self._frequency + self.scenario.radio.lo_offset
        advice = models.external_lo_advice(self.model, lo_frequency)
        if not (advice and self._lo_source == "external"):
            return ""
        warnings.warn(advice, RadioWarning, stacklevel=2)
        return advice

    def _tune(self) -> bool:
        """Returns whether every channel's commands came before their time."""
        radio, in_time = self.scenario.radio, True
        if self.model.timed_tuning:
            lead = models.tuning_lead(len(self._ports))
            in_time = any(self._tune_together(lead * 2**n) for n in range(_TUNING_TRIES))
        else:
            self._tune_each()

        for port in self._ports:
            driver.check_frequency(
                self.sink, port, self._frequency, self.scenario.waveform.symbol_rate
            )
        # The sensor watches a channel's own synthesiser, which an external LO replaces.
        synthesisers = [
            port
            for port, channel in enumerate(self._channels)
            if self._lo_source != "external" or channel in radio.lo_export
        ]
        if ports := driver.still_unlocked(self.sink, driver.lacks_lo_lock, synthesisers):
            channels = [self._channels[port] for port in ports]
            advice = models.lo_lock_advice(self.sink.get_usrp_info(ports[0])["tx_subdev_name"])
            raise RunError(
                f"no LO lock on channel {driver.listed(channels)} at this frequency{advice}"
            )
        return in_time

    def _tune_together(self, lead: float) -> bool:
        """Tune `lead` seconds from now. Returns whether every command was queued by then."""
        # The host's clock is used, because reading the device's waits behind the timed commands.
        deadline = time.monotonic() + lead
        when = self.now() + lead
        self.sink.set_command_time(uhd.time_spec(when), uhd.ALL_MBOARDS)
        try:
            self._tune_each()
        finally:
            self.sink.clear_command_time(uhd.ALL_MBOARDS)
        in_time = time.monotonic() < deadline
        self._wait_until(when)
        return in_time

    def _tune_each(self) -> None:
        for port in self._ports:
            driver.tune(self.sink, port, self._frequency, self.scenario.radio.lo_offset)

    def _wait_until(self, when: float) -> None:
        deadline = time.monotonic() + 10 + (when - self.now())
        while self.now() < when:
            if time.monotonic() > deadline:
                raise RunError("the device's clock is not running. Check its reference")
            time.sleep(0.005)
