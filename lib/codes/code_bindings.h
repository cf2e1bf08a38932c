// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels of the error-correcting codes and of the wiretap code.
#pragma once

#include "codes/carryless.h"
#include "codes/demapper.h"
#include "codes/ldpc.h"
#include "codes/viterbi.h"
#include "numpy_arrays.h"

namespace dmsec {

using Bits = Writable<std::uint8_t>;

inline LdpcCode make_ldpc(const Array<std::int32_t>& edges, std::size_t size,
                          std::size_t message_bits, const Array<std::int32_t>& sent) {
    if (extent(edges, 1, 2) != 3)
        throw py::value_error("expected a row, a column and a shift for each edge");
    return {edges.data(), extent(edges, 0, 2), size, message_bits,
            std::vector<std::int32_t>(sent.data(), sent.data() + extent(sent))};
}

inline Bits encode_ldpc(const LdpcCode& code, const Array<std::uint8_t>& messages) {
    if (extent(messages, 1, 2) != code.message_bits())
        throw py::value_error("expected a whole message in each row");
    const std::size_t blocks = extent(messages, 0, 2);
    Bits sent({blocks, code.sent_bits()});
    for (std::size_t i = 0; i < blocks; ++i)
        code.encode(messages.data() + i * code.message_bits(),
                    sent.mutable_data() + i * code.sent_bits());
    return sent;
}

inline py::tuple decode_ldpc(const LdpcCode& code, const Array<float>& ratios,
                             int most_iterations) {
    if (extent(ratios, 1, 2) != code.sent_bits())
        throw py::value_error("expected a ratio for every sent bit in each row");
    const std::size_t blocks = extent(ratios, 0, 2);
    Bits messages({blocks, code.message_bits()}), sent({blocks, code.sent_bits()});
    std::uint8_t *out = messages.mutable_data(), *sent_out = sent.mutable_data();
    std::vector<int> iterations;
    {
        py::gil_scoped_release unlocked;
        for (std::size_t i = 0; i < blocks; ++i)
            iterations.push_back(code.decode(ratios.data() + i * code.sent_bits(), most_iterations,
                                             out + i * code.message_bits(),
                                             sent_out + i * code.sent_bits()));
    }
    return py::make_tuple(messages, sent, iterations);
}

inline Bits decode_convolutional(const Array<float>& ratios, std::array<unsigned, 2> polynomials) {
    if (extent(ratios) % 2 != 0)
        throw py::value_error("expected two ratios for each step");
    const std::size_t steps = extent(ratios) / 2;
    Bits bits(static_cast<py::ssize_t>(steps));
    std::uint8_t* out = bits.mutable_data();
    {
        py::gil_scoped_release unlocked;
        viterbi(ratios.data(), steps, polynomials, out);
    }
    return bits;
}

inline Writable<float> demap_array(const Array<Sample>& symbols, const Array<Sample>& points,
                                   bool per_axis, float noise, const std::string& scrambler) {
    Alphabet alphabet{points.data(), 1, per_axis};
    while (std::size_t(1) << alphabet.bits < std::min(extent(points), kMostDemapperPoints))
        ++alphabet.bits;
    if (std::size_t(1) << alphabet.bits != extent(points))
        throw py::value_error("expected 2, 4, 8 or 16 points");
    const std::size_t count = extent(symbols), bits = count * alphabet.symbol_bits();
    if (8 * scrambler.size() < bits || !(noise > 0))
        throw py::value_error("expected a scrambler for every bit, and some noise");
    Writable<float> ratios(static_cast<py::ssize_t>(bits));
    demap(symbols.data(), count, alphabet, noise,
          reinterpret_cast<const std::uint8_t*>(scrambler.data()), ratios.mutable_data());
    return ratios;
}

inline void bind_codes(py::module_& module) {
    py::class_<LdpcCode>(module, "LdpcCode", py::module_local())
        .def(py::init(&make_ldpc), "edges"_a, "size"_a, "message_bits"_a, "sent"_a)
        .def("encode", &encode_ldpc, "messages"_a)
        .def("decode", &decode_ldpc, "ratios"_a, "most_iterations"_a);
    module.def("viterbi", &decode_convolutional, "ratios"_a, "polynomials"_a);
    module.def("demap", &demap_array, "symbols"_a, "points"_a, "per_axis"_a, "noise"_a,
               "scrambler"_a);
    module.def(
        "carryless_product",
        [](const std::string& a, const std::string& b) {
            return py::bytes(carryless_product(a, b));
        },
        "a"_a, "b"_a);
}

} // namespace dmsec
