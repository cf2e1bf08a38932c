// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tile.h"

#include <vector>

namespace dmsec {

// A real filter evaluated between samples: the matched filter, and the channel's resampler.
class PolyphaseFilter {
public:
    // `bank` is rows x taps. Row p serves positions p / (rows - 1) past a sample, and its first
    // tap weighs the sample (taps - 1) / 2 before that one.
    PolyphaseFilter(const float* bank, std::size_t rows, std::size_t taps);

    // The output at a position counted in samples. Beyond its ends the signal is zero.
    Sample at(const Sample* signal, std::ptrdiff_t length, double position) const;

private:
    std::size_t rows_;
    std::ptrdiff_t taps_;
    std::vector<float> bank_; // every tap twice, once for I and once for Q
};

} // namespace dmsec
