// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tile.h"

#include <vector>

namespace dmsec {

// An interpolating pulse filter for one channel, which remembers its symbols between tiles.
class Shaper {
public:
    Shaper(const std::vector<float>& taps, std::size_t sps);

    // Where the next tile of symbols is to be written; room for kTile.
    Sample* tile() { return &symbols_[span_ - 1]; }

    // Turn the first `count` symbols of the tile into count * sps samples.
    void shape(Sample* samples, std::size_t count);

private:
    std::size_t sps_;
    std::size_t span_;
    std::vector<float> branches_; // sps x span, oldest symbol first
    std::vector<Sample> symbols_; // span - 1 earlier symbols, then the tile
};

} // namespace dmsec
