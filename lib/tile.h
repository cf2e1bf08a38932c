// SPDX-License-Identifier: GPL-3.0-or-later
// The unit of work that the kernels share, and the one inner loop that runs on it.
#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>

namespace dmsec {

using Sample = std::complex<float>;

// Symbols handled at a time: few enough for every row of a tile to stay in cache.
constexpr std::size_t kTile = 256;

// out[i] = sum over r of weights[r] * rows[r * stride + i], for i below `count`.
//
// It rounds `count` up to a whole group, so rows and `out` must have room for a full tile.
// Every element thus takes the same instructions, and the result is the same to the last bit
// wherever a stream is cut.
inline void weighted_sum(const Sample* rows, std::size_t stride, const float* weights,
                         std::size_t terms, Sample* out, std::size_t count) {
    constexpr std::size_t kGroup = 16;
    static_assert(kTile % kGroup == 0);
    // Two samples: the width that every supported processor has registers for.
    using Pair = float __attribute__((vector_size(16), aligned(4), may_alias));
    for (std::size_t first = 0; first < count; first += kGroup) {
        Pair sums[kGroup / 2] = {};
        for (std::size_t r = 0; r < terms; ++r) {
            const auto* row = reinterpret_cast<const Pair*>(rows + r * stride + first);
            for (std::size_t i = 0; i < kGroup / 2; ++i)
                sums[i] += weights[r] * row[i];
        }
        for (std::size_t i = 0; i < kGroup / 2; ++i)
            reinterpret_cast<Pair*>(out + first)[i] = sums[i];
    }
}

} // namespace dmsec
