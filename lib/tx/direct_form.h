// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/tile.h"

namespace dmsec {

// A matrix of complex FIR filters in direct form, for one tile at a time.
//
// Gauss's complex product turns it into three real matrix products, not four: of the inputs' I + Q,
// Q and I. Those are their three parts.
class DirectForm {
public:
    // `taps` is length x outputs x inputs.
    DirectForm(const Sample* taps, std::size_t length, std::size_t outputs, std::size_t inputs);

    std::size_t length() const { return length_; }
    std::size_t outputs() const { return outputs_; }
    std::size_t inputs() const { return inputs_; }

    // One part of one input: the tile before, and then the tile to be filtered.
    struct alignas(64) Line {
        float values[2 * kTile + kMostLanes];
    };

    // Put `count` values of an input into its lines, from place `at` on.
    static void load(const Sample* values, std::size_t count, Line* lines, std::size_t at);
    static void load(const float* re, const float* im, std::size_t count, Line* lines,
                     std::size_t at);

    // Write `count` samples, at most kTile, to each output from its sample `first` on. `lines` has
    // three for each input.
    void filter(const Line* lines, Sample* const* outputs, std::size_t first,
                std::size_t count) const;

private:
    std::size_t length_, outputs_, inputs_;
    std::vector<float> weights_; // in the order of their use
};

} // namespace dmsec
