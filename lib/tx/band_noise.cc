// SPDX-License-Identifier: GPL-3.0-or-later
#include "tx/band_noise.h"

#include <cmath>
#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "tx/band_noise.cc"
#include <hwy/foreach_target.h>

#include "simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace dmsec::HWY_NAMESPACE {

// One tile of a polyphase filter's output. Eight sums keep the multipliers busy.
template <std::size_t kPhases>
HWY_INLINE void filter_tile(const float* in, const std::vector<float>& taps, float* out) {
    constexpr std::size_t kVectors = 8 / kPhases;
    for (std::size_t first = 0; first < kTile / kPhases; first += kVectors * kLanes) {
        Reals sums[kVectors][kPhases];
        for (auto& phases : sums)
            for (Reals& sum : phases)
                sum = repeat(0.0f);
        for (std::size_t t = 0; t < taps.size() / kPhases; ++t)
            for (std::size_t v = 0; v < kVectors; ++v) {
                const Reals value = load_once(in + first + t + v * kLanes);
                for (std::size_t phase = 0; phase < kPhases; ++phase)
                    sums[v][phase] =
                        hn::MulAdd(repeat(taps[t * kPhases + phase]), value, sums[v][phase]);
            }
        for (std::size_t v = 0; v < kVectors; ++v, out += kPhases * kLanes)
            if constexpr (kPhases == 2)
                hn::StoreInterleaved2(sums[v][0], sums[v][1], kFloats, out);
            else
                store(sums[v][0], out);
    }
}

void filter_windows(const BandNoise::Window* in, std::size_t first, std::size_t factor,
                    const std::vector<float>& taps, std::vector<BandNoise::Window>& out) {
    for (std::size_t i = 0; i < out.size(); ++i)
        if (factor == 2)
            filter_tile<2>(in[i].values + first, taps, out[i].values + kTile);
        else
            filter_tile<1>(in[i].values + first, taps, out[i].values + kTile);
}

void slide(std::vector<BandNoise::Window>& windows) {
    for (BandNoise::Window& window : windows)
        for (std::size_t i = 0; i < kTile; i += kLanes)
            store(load(window.values + kTile + i), window.values + i);
}

} // namespace dmsec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dmsec {

HWY_EXPORT(filter_windows);
HWY_EXPORT(slide);

BandNoise::BandNoise(std::size_t columns, const std::string& key, const std::vector<Stage>& stages)
    : columns_(columns), white_(key) {
    const std::vector<Window> blank(2 * columns);
    levels_.push_back({1, {}, blank, {}});
    for (const auto& [factor, taps] : stages) {
        if (factor != 1 && factor != 2)
            throw std::invalid_argument("a noise filter must interpolate by 1 or 2");
        if (taps.empty() || taps.size() > factor * kTile)
            throw std::invalid_argument("a noise filter needs 1 to " + std::to_string(kTile) +
                                        " taps for each phase");
        if (!std::all_of(taps.begin(), taps.end(), [](float tap) { return std::isfinite(tap); }))
            throw std::invalid_argument("a noise filter has a tap that is NaN or infinite");
        const std::size_t span = round_up(taps.size(), factor) / factor;
        std::vector<float> reversed(span * factor);
        for (std::size_t i = 0; i < taps.size(); ++i)
            reversed[(span - 1 - i / factor) * factor + i % factor] = taps[i];
        levels_.push_back({factor, reversed, blank, {}});
    }
}

const BandNoise::Window* BandNoise::windows(std::size_t level, std::uint64_t tile) {
    std::optional<std::uint64_t>& held = levels_[level].tile;
    if (held != tile) {
        if (!held || *held + 1 != tile)
            append(level, tile);
        append(level, tile + 1);
        held = tile;
    }
    return levels_[level].windows.data();
}

// Move the level's later tile into the earlier's place, and make `tile` behind it.
void BandNoise::append(std::size_t level, std::uint64_t tile) {
    auto& [factor, taps, out, held] = levels_[level];
    HWY_DYNAMIC_DISPATCH(slide)(out);
    if (level > 0) {
        const std::uint64_t first = tile * kTile / factor;
        const Window* in = windows(level - 1, first / kTile);
        HWY_DYNAMIC_DISPATCH(filter_windows)(in, first % kTile, factor, taps, out);
        return;
    }
    // The key stream runs tile by tile, and within a tile column by column.
    if (tile != next_white_)
        white_.seek(tile * columns_ * kTile);
    for (std::size_t i = 0; i < out.size(); i += 2)
        white_.draw_tile(out[i].values + kTile, out[i + 1].values + kTile);
    next_white_ = tile + 1;
}

} // namespace dmsec
#endif
