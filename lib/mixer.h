// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tile.h"

#include <vector>

namespace dmsec {

// A complex matrix times one tile of input columns.
class Mixer {
public:
    // `matrix` is outputs x inputs, row by row.
    Mixer(const Sample* matrix, std::size_t outputs, std::size_t inputs);

    std::size_t outputs() const { return outputs_; }
    std::size_t inputs() const { return inputs_; }

    // Set one input from `count` (at most kTile) values that lie `stride` apart.
    void load(std::size_t input, const Sample* values, std::size_t count, std::size_t stride = 1);

    // Compute one output into `tile`, which has room for kTile values.
    void mix(std::size_t output, Sample* tile, std::size_t count) const;

private:
    std::size_t outputs_;
    std::size_t inputs_;
    std::vector<Sample> matrix_;
    // Each input x is followed by j x, so that w x = Re(w) x + Im(w) j x needs real weights only.
    std::vector<Sample> rows_;
};

} // namespace dmsec
