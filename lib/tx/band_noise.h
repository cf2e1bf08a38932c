// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tx/noise_stream.h"

#include <optional>

namespace dmsec {

// Columns of band-limited artificial noise (AN): the key stream's Gaussian values, drawn at a low
// rate and raised to the sample rate by a cascade of real low-pass filters.
//
// Each tile is a pure function of its index, so any thread can make any stretch. The filters look
// ahead, not back, so the AN has its whole power from the first sample on.
class BandNoise {
public:
    // A filter that interpolates by 1 or by 2, and its taps at its output's rate.
    using Stage = std::pair<std::size_t, std::vector<float>>;

    // The index of the value that goes with sample 0. Those before it fill the matrix's filters.
    static constexpr std::size_t kOrigin = 2 * kTile;
    // Taps in each phase of a filter.
    static constexpr std::size_t kMostSpan = kTile / 2;

    BandNoise(std::size_t columns, const std::string& key, const std::vector<Stage>& stages);

    // The I and then the Q of each column, in this tile and the next. Going forward by one tile is
    // cheapest.
    const Window* windows(std::uint64_t tile) { return windows(levels_.size() - 1, tile); }

private:
    // What a stage has made. The first level has no filter: it holds the white noise.
    struct Level {
        std::size_t factor;
        std::vector<float> taps; // reversed, and with as many for each phase
        std::vector<Window> windows;
        std::optional<std::uint64_t> tile;
    };

    const Window* windows(std::size_t level, std::uint64_t tile);
    void append(std::size_t level, std::uint64_t tile);

    std::size_t columns_;
    NoiseStream white_;
    std::uint64_t next_white_ = 0; // the tile at which the key stream stands
    std::vector<Level> levels_;
};

} // namespace dmsec
