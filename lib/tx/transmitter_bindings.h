// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels of the transmitter and of the simulated channel.
#pragma once

#include "numpy_arrays.h"
#include "tx/corrector.h"
#include "tx/filter_matrix.h"
#include "tx/mark_finder.h"
#include "tx/modulator.h"

namespace dmsec {

inline Mixer make_mixer(const Array<Sample>& matrix) {
    return {matrix.data(), extent(matrix, 0, 2), extent(matrix, 1, 2)};
}

inline MatrixTaps matrix_taps(const Array<Sample>& taps) {
    return {taps.data(), extent(taps, 0, 3), extent(taps, 1, 3), extent(taps, 2, 3)};
}

// The data of `streams` equally long buffers.
inline std::vector<const Sample*> input_data(const std::vector<Buffer>& buffers,
                                             std::size_t streams) {
    if (buffers.empty() || buffers.size() != streams)
        throw py::value_error("expected " + std::to_string(streams) + " input streams");
    std::vector<const Sample*> data;
    for (const Buffer& buffer : buffers) {
        if (extent(buffer) != extent(buffers[0]))
            throw py::value_error("the input streams differ in length");
        data.push_back(buffer.data());
    }
    return data;
}

// The data of `channels` buffers that have room for `count` samples.
inline std::vector<Sample*> output_data(std::vector<Buffer>& buffers, std::size_t channels,
                                        std::size_t count) {
    if (buffers.size() != channels)
        throw py::value_error("expected " + std::to_string(channels) + " outputs");
    std::vector<Sample*> data;
    for (Buffer& buffer : buffers) {
        if (extent(buffer) < count)
            throw py::value_error("an output is too short for the input given");
        data.push_back(buffer.mutable_data());
    }
    return data;
}

inline std::size_t modulate(Modulator& modulator, const std::vector<Buffer>& symbols,
                            std::vector<Buffer> samples) {
    const auto inputs = input_data(symbols, modulator.streams());
    const std::size_t count = extent(symbols[0]);
    const auto outputs = output_data(samples, modulator.channels(), count * modulator.sps());
    py::gil_scoped_release unlocked;
    return modulator.process(inputs.data(), outputs.data(), count);
}

inline std::size_t filter_streams(FilterMatrix& matrix, const std::vector<Buffer>& streams,
                                  std::vector<Buffer> channels) {
    const auto inputs = input_data(streams, matrix.streams());
    const std::size_t count = extent(streams[0]);
    const auto outputs = output_data(channels, matrix.channels(), count);
    py::gil_scoped_release unlocked;
    return matrix.process(inputs.data(), outputs.data(), count);
}

inline std::size_t correct(Corrector& corrector, const std::vector<Buffer>& samples,
                           std::vector<Buffer> corrected) {
    const auto inputs = input_data(samples, corrector.channels());
    const std::size_t count = extent(samples[0]);
    const auto outputs = output_data(corrected, corrector.channels(), count);
    py::gil_scoped_release unlocked;
    return corrector.process(inputs.data(), outputs.data(), count);
}

inline Buffer mix(const Array<Sample>& matrix, const std::vector<Buffer>& streams) {
    Mixer mixer = make_mixer(matrix);
    const auto inputs = input_data(streams, mixer.inputs());
    const std::size_t count = extent(streams[0]);
    Buffer result({mixer.outputs(), count});
    Sample* out = result.mutable_data();
    {
        py::gil_scoped_release unlocked;
        Aligned<Sample> tiles(mixer.outputs() * kTile);
        for (std::size_t first = 0; first < count; first += kTile) {
            const std::size_t length = std::min(kTile, count - first);
            for (std::size_t input = 0; input < mixer.inputs(); ++input)
                mixer.load(input, inputs[input] + first, length);
            mixer.mix(tiles.data(), kTile, length);
            for (std::size_t output = 0; output < mixer.outputs(); ++output)
                std::copy_n(&tiles[output * kTile], length, out + output * count + first);
        }
    }
    return result;
}

inline void add_noise(NoiseStream& noise, Buffer samples, float amplitude) {
    const std::size_t count = extent(samples);
    Sample* out = samples.mutable_data();
    py::gil_scoped_release unlocked;
    noise.add_to(out, count, amplitude);
}

inline void bind_transmitter(py::module_& module) {
    py::class_<Modulator>(module, "Modulator", py::module_local())
        .def(py::init([](const Array<Sample>& matrix, std::size_t streams, const py::bytes& key,
                         const std::vector<Shaper::Taps>& pulses, std::size_t sps, float limit,
                         const std::vector<Shaper::Taps>& noise_filters) {
                 return std::make_unique<Modulator>(make_mixer(matrix), streams, key,
                                                    Shaper(pulses, sps), limit, noise_filters);
             }),
             "matrix"_a, "streams"_a, "key"_a, "pulses"_a, "sps"_a, "limit"_a,
             "noise_filters"_a = std::vector<Shaper::Taps>{})
        .def(
            "set_matrix",
            [](Modulator& modulator, const Array<Sample>& matrix) {
                modulator.set_mixer(make_mixer(matrix));
            },
            "matrix"_a)
        .def("process", &modulate, "symbols"_a, "samples"_a.noconvert());

    py::class_<FilterMatrix>(module, "FilterMatrix", py::module_local())
        .def(py::init([](const Array<Sample>& taps, std::size_t streams, const py::bytes& key,
                         const std::vector<BandNoise::Stage>& stages, float limit) {
                 return std::make_unique<FilterMatrix>(matrix_taps(taps), streams, key, stages,
                                                       limit);
             }),
             "taps"_a, "streams"_a, "key"_a, "stages"_a, "limit"_a)
        .def(
            "set_taps",
            [](FilterMatrix& matrix, const Array<Sample>& taps) {
                matrix.set_taps(matrix_taps(taps));
            },
            "taps"_a)
        .def("process", &filter_streams, "inputs"_a, "outputs"_a.noconvert());

    py::class_<Corrector>(module, "Corrector", py::module_local())
        .def(py::init([](const Array<Sample>& gains, const std::vector<Shaper::Taps>& filters) {
                 return Corrector({gains.data(), gains.data() + extent(gains)}, filters);
             }),
             "gains"_a, "filters"_a)
        .def("process", &correct, "samples"_a, "corrected"_a.noconvert());

    py::class_<NoiseStream>(module, "NoiseStream", py::module_local())
        .def(py::init([](const py::bytes& key) { return NoiseStream(key); }), "key"_a)
        .def("add_to", &add_noise, "samples"_a.noconvert(), "amplitude"_a);

    py::class_<MarkFinder>(module, "MarkFinder", py::module_local())
        .def(py::init([](const Array<Sample>& heads, std::size_t preamble) {
                 return MarkFinder(heads.data(), extent(heads, 0, 2), extent(heads, 1, 2),
                                   preamble);
             }),
             "heads"_a, "preamble"_a)
        .def_property_readonly("stride", &MarkFinder::stride)
        .def_property_readonly("signatures", &MarkFinder::signatures)
        .def(
            "find",
            [](const MarkFinder& finder, const Array<Sample>& symbols, std::size_t before) {
                return finder.find(symbols.data(), extent(symbols), before);
            },
            "symbols"_a, "before"_a);

    module.def("mix", &mix, "matrix"_a, "streams"_a);
}

} // namespace dmsec
