// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/tile.h"

#include <cstdint>

namespace dmsec {

// A real filter evaluated between samples: the matched filter, and the channel's resampler.
class PolyphaseFilter {
public:
    // `bank` is rows x taps. Row p serves positions p / (rows - 1) past a sample, and its first
    // tap weighs the sample (taps - 1) / 2 before that one.
    PolyphaseFilter(const float* bank, std::size_t rows, std::size_t taps);

    // The output at `count` positions, in samples. Beyond its ends the signal is zero. The signal
    // is first multiplied by `gain`, and moved up by `frequency` in cycles a sample.
    void at(const Sample* signal, std::size_t length, float gain, double frequency,
            const double* positions, Sample* out, std::size_t count) const;

    // Rows of `count` evenly spaced positions. Each of the `phases` is later by its share of a
    // step.
    struct Grid {
        double start, step;
        std::size_t count, phases;
    };

    // The same on a grid, with the signal scaled to a peak of one so that no level overflows.
    void along(const Sample* signal, std::size_t length, double frequency, Grid grid,
               Sample* out) const;

    // Positions are in fixed point, with this many ticks to a sample.
    static constexpr std::int64_t kTicks = std::int64_t{1} << 32;
    static std::int64_t to_ticks(double samples);

    // What the vector code works on.
    struct Operands {
        const float *re, *im, *bank;
        std::size_t steps, width;
        std::int64_t lead;    // from a position to its first tap's place in `re` and `im`
        std::int64_t highest; // the last such place
    };

private:
    Operands prepare(const Sample* signal, std::size_t length, float gain, double frequency) const;

    std::size_t rows_;
    std::size_t taps_;
    std::size_t width_; // of a row, with zeros up to whole vectors
    Aligned<float> bank_;
};

} // namespace dmsec
