// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tx/matrix_taps.h"

#include <cstdint>

namespace dmsec {

// A matrix of complex FIR filters in direct form, for one tile at a time.
//
// Gauss's complex product makes it three real matrix products, not four: by the inputs' I + Q, Q
// and I. So each input has three windows, with its past in the first tile and the new values in
// the second.
class DirectForm {
public:
    static constexpr std::size_t kParts = 3;

    explicit DirectForm(const MatrixTaps& taps);

    std::size_t inputs() const { return inputs_; }

    // How many earlier values an output depends on.
    std::size_t memory() const { return offsets_.size() / inputs_ - 1; }

    // Put `count` values of an input into its windows, from place `at` on.
    static void load(const Sample* values, std::size_t count, Window* parts, std::size_t at);
    static void load(const float* re, const float* im, std::size_t count, Window* parts,
                     std::size_t at);

    // Write `count` samples, at most kTile, to each output from its sample `first` on.
    void filter(const Window* parts, Sample* const* outputs, std::size_t first,
                std::size_t count) const;

private:
    std::size_t outputs_, inputs_;
    // A term is one tap of one input.
    std::vector<std::uint32_t> offsets_; // of each term's values, in floats from the first window
    std::vector<float> weights_;         // panel x part x term x row
};

} // namespace dmsec
