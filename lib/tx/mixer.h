// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/tile.h"

#include <array>

namespace dmsec {

// Precoding: a complex matrix times one tile of input columns.
class Mixer {
public:
    // Gauss's complex product takes three multiplications, not four: these by I + Q, Q and I.
    using Weight = std::array<float, 3>;

    // `matrix` is outputs x inputs, row by row. Zeros at the ends of its rows take no time.
    Mixer(const Sample* matrix, std::size_t outputs, std::size_t inputs);

    std::size_t outputs() const { return outputs_; }
    std::size_t inputs() const { return rows_.size(); }

    // A mixer for the columns from `first` to before `last`.
    Mixer columns(std::size_t first, std::size_t last) const;

    // Set one input from `count` values, at most kTile.
    void load(std::size_t input, const Sample* values, std::size_t count);

    // The inputs from this one on, to be written in place.
    Row* rows(std::size_t input) { return rows_.data() + input; }

    // Compute each output into a tile, with room for kTile values. The tiles start `stride` apart.
    void mix(Sample* tiles, std::size_t stride, std::size_t count);

private:
    Mixer(std::size_t outputs, std::size_t inputs);
    void count_used();

    std::size_t outputs_;
    std::vector<Weight> weights_;   // with a row of zeros to make the outputs even
    std::vector<std::size_t> used_; // the inputs that each pair of outputs needs
    std::vector<Row> rows_;
    Aligned<float> group_; // I + Q, Q and I of each input, for the symbols in hand
};

} // namespace dmsec
