// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/tile.h"

#include <cstdint>
#include <optional>
#include <tuple>
#include <unordered_map>
#include <vector>

namespace dmsec {

// Finds the frames that carry a mark after their QPSK preamble, among symbols that have no noise.
// The symbols may have any gain and phase, and may turn by under 45 degrees a symbol.
//
// Only one short window in each `stride()` symbols is looked at, and every preamble holds a whole
// one. The quarter turns between its symbols are a signature, which names the user and the offset.
class MarkFinder {
public:
    // A frame's first symbol, its user, and its turn in radians a symbol.
    using Found = std::tuple<std::size_t, std::size_t, double>;

    // Each of the `users` rows of `heads` has `length` symbols: a preamble of `preamble`, and then
    // the mark. An I or a Q of the mark gives the sign to expect there, or is zero for any sign.
    MarkFinder(const Sample* heads, std::size_t users, std::size_t length, std::size_t preamble);

    std::size_t stride() const { return preamble_ - kWindow + 1; }
    // How many different signatures the preambles have.
    std::size_t signatures() const { return places_.size(); }

    // The marked frames that begin before the index `before`, a multiple of stride(). A whole head
    // must fit between that index and `count`.
    std::vector<Found> find(const Sample* symbols, std::size_t count, std::size_t before) const;

private:
    static constexpr std::size_t kWindow = 17;

    static std::uint32_t signature(const Sample* window);
    // The turn of a frame that begins at `symbols`, if it has the user's preamble and mark.
    std::optional<double> turn_if_marked(const Sample* symbols, std::size_t user) const;

    std::vector<Sample> heads_;
    std::size_t length_, preamble_;
    // For each signature, the user and the window's offset in the preamble.
    std::unordered_map<std::uint32_t, std::pair<std::size_t, std::size_t>> places_;
};

} // namespace dmsec
