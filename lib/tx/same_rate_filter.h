// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/tile.h"

namespace dmsec {

// A real FIR filter that doesn't interpolate: out[i] is the sum of taps[t] values[i + t], plus the
// old out[i] if it `adds`. There must be values for a whole tile, and `count` is at most kTile.
// Returns a bound on the I and Q that it wrote.
float filter_same_rate(const Sample* values, const std::vector<float>& taps, Sample* out,
                       std::size_t count, bool adds);

} // namespace dmsec
