// SPDX-License-Identifier: GPL-3.0-or-later
// The receiver's kernels.
#pragma once

#include "numpy_arrays.h"
#include "rx/carrier_recovery.h"
#include "rx/correlator.h"
#include "rx/hard_decisions.h"
#include "rx/polyphase_filter.h"
#include "rx/symbol_blocks.h"
#include "rx/tone_canceller.h"
#include "simd/peak.h"

namespace dmsec {

inline Buffer filter_at(const PolyphaseFilter& filter, const Array<Sample>& signal,
                        const Array<double>& positions, float gain, double frequency) {
    const std::size_t length = extent(signal), count = extent(positions);
    Buffer result = empty(count);
    Sample* out = result.mutable_data();
    {
        py::gil_scoped_release unlocked;
        filter.at(signal.data(), length, gain, frequency, positions.data(), out, count);
    }
    return result;
}

inline Buffer filter_along(const PolyphaseFilter& filter, const Array<Sample>& signal, double start,
                           double step, std::size_t count, std::size_t phases, double frequency) {
    const std::size_t length = extent(signal);
    Buffer result({phases, count});
    Sample* out = result.mutable_data();
    {
        py::gil_scoped_release unlocked;
        filter.along(signal.data(), length, frequency, {start, step, count, phases}, out);
    }
    return result;
}

inline std::tuple<double, std::size_t, double>
search(const Correlator& correlator, const Array<Sample>& signal, std::size_t reach, float least) {
    if (extent(signal) != correlator.size())
        throw py::value_error("expected a signal as long as the sequences");
    py::gil_scoped_release unlocked;
    const auto [power, lag, frequency] = correlator.search(signal.data(), reach, least);
    return {power, lag, frequency};
}

inline py::list correlation_peaks(const Correlator& correlator, const Array<Sample>& signal,
                                  std::size_t reach, float least) {
    if (extent(signal) != correlator.size())
        throw py::value_error("expected a signal as long as the sequences");
    std::vector<Correlator::Peak> peaks;
    {
        py::gil_scoped_release unlocked;
        peaks = correlator.peaks(signal.data(), reach, least);
    }
    py::list found;
    for (const auto [power, sequence, lag, shift] : peaks)
        found.append(py::make_tuple(power, sequence, lag, shift));
    return found;
}

inline CarrierRecovery make_recovery(const Array<Sample>& test, const Array<Sample>& pilots,
                                     const Array<Sample>& points, std::size_t preamble_end,
                                     std::size_t payload_start) {
    if (extent(pilots) != extent(test) || extent(points) == 0)
        throw py::value_error("expected two frames of one length, and a constellation");
    return {test.data(),  pilots.data(), extent(test),
            preamble_end, payload_start, Slicer(points.data(), extent(points))};
}

inline py::tuple align(const CarrierRecovery& recovery, const Array<Sample>& symbols,
                       double least_strength) {
    const std::size_t size = recovery.size();
    if (extent(symbols) != size || !std::isfinite(peak(symbols.data(), size)))
        throw py::value_error("expected a whole frame of finite symbols");
    Buffer aligned = empty(size), reference = empty(size), factors = empty(size),
           levelled = empty(size);
    const CarrierRecovery::Buffers out{aligned.mutable_data(), reference.mutable_data(),
                                       factors.mutable_data(), levelled.mutable_data()};
    CarrierRecovery::Result result;
    {
        py::gil_scoped_release unlocked;
        result = recovery.align(symbols.data(), least_strength, out);
    }
    return py::make_tuple(aligned, reference, factors, result.has_loud_blocks ? levelled : aligned,
                          result.frequency, result.sinr, result.strength, result.levelled_sinr,
                          result.fit, result.phase_walk, result.weakest_part, result.gain_steps,
                          result.is_test, result.by_pilots);
}

inline py::tuple find_frequency(const Array<Sample>& values, std::size_t size, double limit) {
    if (extent(values) > size || !(limit >= 0 && limit <= 0.5))
        throw py::value_error("expected no more values than the size, and a limit up to 0.5");
    const auto [frequency, power] = periodogram_peak(values.data(), extent(values), size, limit);
    return py::make_tuple(frequency, power);
}

inline Writable<float> measure_bands(const Array<Sample>& samples, std::size_t size) {
    Writable<float> powers(static_cast<py::ssize_t>(Fft::of(size).size() / kBlock));
    band_powers(samples.data(), extent(samples), size, powers.mutable_data());
    return powers;
}

inline Writable<float> measure_contrast(const Array<double>& spectrum,
                                        const Array<float>& filters) {
    const std::size_t bands = extent(spectrum);
    if (bands == 0 || extent(filters, 1, 2) != bands)
        throw py::value_error("expected filters as long as the spectrum");
    Writable<float> contrast(static_cast<py::ssize_t>(bands));
    band_contrast(spectrum.data(), bands, filters.data(), extent(filters, 0, 2),
                  contrast.mutable_data());
    return contrast;
}

inline py::list remove_tones(Buffer rows) {
    const std::size_t count = extent(rows, 1, 2);
    if (extent(rows, 0, 2) == 0 || count < kToneWindow || count % kBlock != 0)
        throw py::value_error("expected rows of at least 4096 symbols, in whole blocks");
    py::list tones;
    for (const auto [frequency, power] :
         cancel_tones(rows.mutable_data(), extent(rows, 0, 2), count))
        tones.append(py::make_tuple(frequency, power));
    return tones;
}

inline std::size_t count_blocks(const Array<Sample>& symbols) {
    if (extent(symbols) == 0 || extent(symbols) % kBlock != 0)
        throw py::value_error("expected whole blocks of symbols");
    return extent(symbols) / kBlock;
}

inline Buffer differentiate(const Array<Sample>& symbols) {
    Buffer steps = empty(extent(symbols));
    phase_steps(symbols.data(), count_blocks(symbols), steps.mutable_data());
    return steps;
}

inline py::tuple measure_timing(const Array<Sample>& symbols, const Array<Sample>& reference) {
    if (extent(reference) != extent(symbols))
        throw py::value_error("expected a reference for each symbol");
    const auto [sum, pairs] = timing_error(symbols.data(), reference.data(), count_blocks(symbols));
    return py::make_tuple(sum, pairs);
}

inline py::bytes decide_bytes(const Array<Sample>& symbols, std::string scrambler) {
    if (extent(symbols) != 4 * scrambler.size())
        throw py::value_error("expected four symbols for each byte");
    xor_qpsk_bits(symbols.data(), scrambler.size(), scrambler.data());
    return scrambler;
}

inline void bind_receiver(py::module_& module) {
    py::class_<PolyphaseFilter>(module, "PolyphaseFilter", py::module_local())
        .def(py::init([](const Array<float>& bank) {
                 return PolyphaseFilter(bank.data(), extent(bank, 0, 2), extent(bank, 1, 2));
             }),
             "bank"_a)
        .def("at", &filter_at, "signal"_a, "positions"_a, "gain"_a = 1.0, "frequency"_a = 0.0)
        .def("along", &filter_along, "signal"_a, "start"_a, "step"_a, "count"_a, "phases"_a,
             "frequency"_a);

    py::class_<Correlator>(module, "Correlator", py::module_local())
        .def(py::init([](const Array<Sample>& sequences) {
                 return Correlator(sequences.data(), extent(sequences, 0, 2),
                                   extent(sequences, 1, 2));
             }),
             "sequences"_a)
        .def("peaks", &correlation_peaks, "signal"_a, "reach"_a, "least"_a)
        .def("search", &search, "signal"_a, "reach"_a, "least"_a);

    py::class_<CarrierRecovery>(module, "CarrierRecovery", py::module_local())
        .def(py::init(&make_recovery), "test"_a, "pilots"_a, "points"_a, "preamble_end"_a,
             "payload_start"_a)
        .def("align", &align, "symbols"_a, "least_strength"_a);

    module.def(
        "peak", [](const Array<Sample>& values) { return peak(values.data(), extent(values)); },
        "values"_a);
    module.def("periodogram_peak", &find_frequency, "values"_a, "size"_a, "limit"_a);
    module.def("band_powers", &measure_bands, "samples"_a, "size"_a);
    module.def("band_contrast", &measure_contrast, "spectrum"_a, "filters"_a);
    module.def("cancel_tones", &remove_tones, "rows"_a.noconvert());
    module.def("phase_steps", &differentiate, "symbols"_a);
    module.def("decide_bytes", &decide_bytes, "symbols"_a, "scrambler"_a);
    module.def("timing_error", &measure_timing, "symbols"_a, "reference"_a);
}

} // namespace dmsec
