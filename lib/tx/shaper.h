// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/tile.h"

namespace dmsec {

// Limit I and Q to plus or minus `limit`. Returns how many samples that changed.
std::size_t clip(Sample* samples, std::size_t count, float limit);

// Pulse shaping: a polyphase interpolating FIR filter for each channel, which remembers that
// channel's symbols between tiles.
class Shaper {
public:
    using Taps = std::vector<float>;

    // `pulses` has the taps of each channel. Zeros at their ends take no time.
    Shaper(const std::vector<Taps>& pulses, std::size_t sps);

    std::size_t channels() const { return filters_.size(); }
    std::size_t sps() const { return sps_; }

    // How many earlier symbols a sample depends on.
    std::size_t memory() const { return memory_; }

    // Where a channel's next tile of symbols is to be written; room for kTile.
    Sample* tile(std::size_t channel) { return &symbols_[channel * tile_stride() + history_]; }
    std::size_t tile_stride() const { return history_ + kTile; }

    // Turn the first `count` symbols of the tile into count * sps samples, and clip their I and Q
    // to plus or minus `limit`. Returns how many samples were clipped.
    std::size_t shape(std::size_t channel, Sample* samples, std::size_t count, float limit);

    // The same at one sample a symbol. If it `adds` to the samples, it clips the sums.
    std::size_t filter_tile(std::size_t channel, Sample* samples, std::size_t count, float limit,
                            bool adds);

    // Remember those symbols, and make no samples of them.
    void skip(std::size_t channel, std::size_t count);

private:
    struct Filter {
        Filter(const Taps& pulse, std::size_t sps);

        std::size_t age;  // of the oldest symbol that it weighs
        std::size_t span; // symbols that it weighs
        float most_gain;
        Taps taps;   // span x sps, oldest symbol first
        Taps spread; // at four samples a symbol: each tap twice, newest symbol first, between zeros
        Taps folded; // for a symmetric pulse at four samples a symbol; else empty
    };

    std::size_t sps_;
    std::vector<Filter> filters_;
    std::size_t memory_ = 0;
    std::size_t history_;     // at least `memory_` symbols, and whole vectors
    Aligned<Sample> symbols_; // for each channel, the history and then the tile
    Aligned<Sample> phases_;  // a group of symbols at each phase
};

} // namespace dmsec
