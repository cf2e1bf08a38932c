// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/tile.h"

#include <cstdint>

namespace dmsec {

constexpr std::size_t kMostDemapperPoints = 16;

// The 2^bits points that one value may be, indexed by their bits with the first most significant.
// With `per_axis` they are real, I and Q are one value each, and their bits alternate in a symbol.
struct Alphabet {
    const Sample* points;
    std::size_t bits;
    bool per_axis;

    std::size_t symbol_bits() const { return per_axis ? 2 * bits : bits; }
};

// Writes ln(P(0) / P(1)) for each bit of `count` symbols in complex Gaussian noise of the power
// `noise`. The sign is turned wherever `scrambler`, most significant bit first, has a one.
void demap(const Sample* symbols, std::size_t count, Alphabet alphabet, float noise,
           const std::uint8_t* scrambler, float* ratios);

} // namespace dmsec
