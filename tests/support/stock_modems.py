# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's own modems, and measurements on samples. None of it uses the package."""

import numpy as np
from gnuradio import analog, blocks, digital, dtv, fft, gr
from scipy import signal


def through(values, *chain):
    """What a chain of stock blocks makes of these values."""
    kinds = {1: "b", 4: "f", 8: "c"}
    first, last = (
        kinds[each.sizeof_stream_item(0)]
        for each in (chain[0].input_signature(), chain[-1].output_signature())
    )
    top, sink = gr.top_block(), getattr(blocks, f"vector_sink_{last}")()
    top.connect(getattr(blocks, f"vector_source_{first}")(values.tolist()), *chain, sink)
    top.run()
    return np.array(sink.data())


def unit_power(samples):
    return (samples / np.sqrt(np.mean(np.abs(samples) ** 2))).astype(np.complex64)


class Ofdm:
    """Packets with a CRC. `quality` is the share of them that come whole."""

    samp_rate, bandwidth = 20e6, 17e6
    bears_noise = True
    SIZE = 96

    def send(self, rng):
        self.packets = rng.integers(256, size=(60, self.SIZE))
        tagger = blocks.stream_to_tagged_stream(1, 1, self.SIZE, "length")
        modem = digital.ofdm_tx(packet_length_tag_key="length", bps_payload=2, scramble_bits=True)
        # The stock receiver misses some of the packets that follow each other with no gap.
        gaps = digital.burst_shaper_cc([], 0, 16, False, "length")
        return np.pad(unit_power(through(self.packets.ravel(), tagger, modem, gaps)), (500, 3000))

    def quality(self, heard):
        modem = digital.ofdm_rx(packet_length_tag_key="length", bps_payload=2, scramble_bits=True)
        got = set(map(tuple, through(unit_power(heard), modem).reshape(-1, self.SIZE)))
        return np.mean([tuple(packet) in got for packet in self.packets])


class Dvbt:
    """2k, 16-QAM, rate 2/3. `quality` is the share of the transport stream that comes whole."""

    samp_rate, bandwidth = 64e6 / 7, 7.61e6
    # The stock receiver may corrupt its memory when it finds no signal.
    bears_noise = False
    MODE = (dtv.MOD_16QAM, dtv.NH)
    CODE = (2, 8, 0x11D, 255, 239, 8, 51, 8)
    FRAME = (*MODE, dtv.C2_3, dtv.C2_3, dtv.GI_1_32, dtv.T2k, 1, 0)

    def send(self, rng):
        self.packets = rng.integers(256, size=(1200, 188))
        self.packets[:, 0] = 0x47
        chain = [
            dtv.dvbt_energy_dispersal(1),
            dtv.dvbt_reed_solomon_enc(*self.CODE),
            dtv.dvbt_convolutional_interleaver(136, 12, 17),
            dtv.dvbt_inner_coder(1, 1512, *self.MODE, dtv.C2_3),
            dtv.dvbt_bit_inner_interleaver(1512, *self.MODE, dtv.T2k),
            dtv.dvbt_symbol_inner_interleaver(1512, dtv.T2k, 1),
            dtv.dvbt_map(1512, *self.MODE, dtv.T2k, 1),
            dtv.dvbt_reference_signals(8, 1512, 2048, *self.FRAME),
            digital.ofdm_cyclic_prefixer(2048, 2048 + 64, 0, ""),
        ]
        return unit_power(through(self.packets.ravel(), *chain))

    def quality(self, heard):
        chain = [
            dtv.dvbt_ofdm_sym_acquisition(1, 2048, 1705, 64, 30),
            fft.fft_vcc(2048, True, [1.0] * 2048, True),
            dtv.dvbt_demod_reference_signals(8, 2048, 1512, *self.FRAME),
            dtv.dvbt_demap(1512, *self.MODE, dtv.T2k, 1),
            dtv.dvbt_symbol_inner_interleaver(1512, dtv.T2k, 0),
            dtv.dvbt_bit_inner_deinterleaver(1512, *self.MODE, dtv.T2k),
            blocks.vector_to_stream(1, 1512),
            dtv.dvbt_viterbi_decoder(*self.MODE, dtv.C2_3, 768),
            dtv.dvbt_convolutional_deinterleaver(136, 12, 17),
            dtv.dvbt_reed_solomon_dec(*self.CODE),
            dtv.dvbt_energy_descramble(8),
        ]
        got = set(map(tuple, through(unit_power(heard), *chain).reshape(-1, 188)))
        return np.mean([tuple(packet) in got for packet in self.packets])


class Gmsk:
    """32 samples a bit. `quality` is 1 - 2 BER, after the receiver's first 200 bits."""

    samp_rate, bandwidth = 1e6, 1.25e6 / 32
    bears_noise = True

    def send(self, rng):
        data = rng.integers(256, size=500, dtype=np.uint8)
        self.bits = 2.0 * np.unpackbits(data) - 1
        return unit_power(through(data, digital.gmsk_mod(32)))

    def quality(self, heard):
        narrow = signal.resample_poly(in_band(heard, self.bandwidth / self.samp_rate), 1, 8)
        got = 2.0 * through(unit_power(narrow), digital.gmsk_demod(4))[200:3900] - 1
        return signal.correlate(self.bits, got, "valid").max() / len(got)


class Nbfm:
    """A tone. `quality` is the share of the audio's power that is that tone."""

    samp_rate, bandwidth = 960e3, 16e3
    bears_noise = True
    AUDIO_RATE = 16_000

    def send(self, rng):
        cycles = rng.integers(700, 1300) * np.arange(self.AUDIO_RATE // 4) / self.AUDIO_RATE
        self.tone = cycles[1]
        modem = analog.nbfm_tx(self.AUDIO_RATE, 6 * self.AUDIO_RATE, max_dev=5e3)
        return unit_power(
            signal.resample_poly(
                through(0.3 * np.sin(2 * np.pi * cycles), modem), 10, 1, window=("kaiser", 9)
            )
        )

    def quality(self, heard):
        narrow = signal.resample_poly(in_band(heard, self.bandwidth / self.samp_rate), 1, 10)
        modem = analog.nbfm_rx(self.AUDIO_RATE, 6 * self.AUDIO_RATE, max_dev=5e3)
        audio = through(narrow, modem)[300:-300]
        tone = np.exp(2j * np.pi * self.tone * np.arange(len(audio)))
        return 2 * abs(audio @ tone / len(audio)) ** 2 / audio.var()


MODEMS = {"OFDM": Ofdm, "DVB-T": Dvbt, "GMSK": Gmsk, "NBFM": Nbfm}


def in_band(samples, share):
    """The samples after an ideal filter that passes this share of the sample rate."""
    spectra = np.fft.fft(samples)
    return np.fft.ifft(spectra * (np.abs(np.fft.fftfreq(spectra.shape[-1])) <= share / 2))


def share_outside(samples, share):
    """The share of the power, over all rows, that lies outside this share of the sample rate."""
    length = min(samples.shape[-1], 1 << 15)
    cycles, powers = signal.welch(
        samples, window="blackmanharris", nperseg=length, detrend=False, return_onesided=False
    )
    return powers[..., np.abs(cycles) > share / 2].sum() / powers.sum()


def flat_sinr_db(heard, sent, share):
    """The SINR within the band, if one gain explains what is heard of `sent`."""
    heard, sent = in_band(heard, share), in_band(sent[: len(heard)], share)
    wanted = sent * np.vdot(sent, heard) / np.vdot(sent, sent)
    return 20 * np.log10(np.linalg.norm(wanted) / np.linalg.norm(heard - wanted))


def spectral_powers(heard, sent, share, length=512):
    """Frequencies within the band, the power at each that a filter of `sent` explains, the rest."""
    sent = sent[: len(heard)]
    options = {"window": "hann", "nperseg": length, "return_onesided": False, "detrend": False}
    cycles = np.fft.fftfreq(length)
    taps = _fitted_filter(heard, sent)
    wanted = signal.fftconvolve(sent, taps, "same")
    inside = np.abs(cycles) <= share / 2
    powers = (
        signal.welch(each[200:-200], **options)[1][inside] for each in (wanted, heard - wanted)
    )
    return cycles[inside], *powers


def _fitted_filter(heard, sent, reach=64):
    rows = np.lib.stride_tricks.sliding_window_view(sent[:20_000].astype(complex), 2 * reach + 1)
    rows, target = rows[:, ::-1], heard[reach : reach + len(rows)]
    gram = rows.conj().T @ rows
    return np.linalg.solve(gram + 1e-9 * gram[0, 0] * np.eye(len(gram)), rows.conj().T @ target)
