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

// Eight sums keep the multipliers busy.
template <std::size_t kPhases> using Sums = Reals[8 / kPhases][kPhases];

// Add the terms of `kTaps` taps of each phase, which lie a vector's length apart. They can then
// share their loads, which straddle cache lines and so are what runs short.
template <std::size_t kTaps, std::size_t kPhases>
HWY_INLINE void add_taps(const float* in, const float* taps, Sums<kPhases>& sums) {
    constexpr std::size_t kVectors = 8 / kPhases;
#pragma GCC unroll 16
    for (std::size_t v = 0; v < kVectors + kTaps - 1; ++v) {
        const Reals value = load_once(in + v * kLanes);
        for (std::size_t t = 0; t < kTaps; ++t)
            for (std::size_t phase = 0; phase < kPhases; ++phase)
                if (t <= v && v - t < kVectors)
                    sums[v - t][phase] = hn::MulAdd(repeat(taps[t * kLanes * kPhases + phase]),
                                                    value, sums[v - t][phase]);
    }
}

// One tile of a polyphase filter's output.
template <std::size_t kPhases>
HWY_INLINE void filter_tile(const float* in, const std::vector<float>& taps, float* out) {
    const std::size_t span = taps.size() / kPhases;
    for (const float* const end = out + kTile; out < end; in += 8 / kPhases * kLanes) {
        Sums<kPhases> sums;
        for (auto& phases : sums)
            for (Reals& sum : phases)
                sum = repeat(0.0f);
        for (std::size_t first = 0; first < std::min(span, kLanes); ++first) {
            std::size_t t = first;
            for (; t + kLanes < span; t += 2 * kLanes)
                add_taps<2, kPhases>(in + t, &taps[t * kPhases], sums);
            if (t < span)
                add_taps<1, kPhases>(in + t, &taps[t * kPhases], sums);
        }
#pragma GCC unroll 8
        for (const auto& phases : sums) {
            if constexpr (kPhases == 2)
                hn::StoreInterleaved2(phases[0], phases[1], kFloats, out);
            else
                store(phases[0], out);
            out += kPhases * kLanes;
        }
    }
}

void filter_windows(const Window* in, std::size_t first, std::size_t factor,
                    const std::vector<float>& taps, std::vector<Window>& out) {
    for (std::size_t i = 0; i < out.size(); ++i)
        if (factor == 2)
            filter_tile<2>(in[i].values + first, taps, out[i].values + kTile);
        else
            filter_tile<1>(in[i].values + first, taps, out[i].values + kTile);
}

void slide(std::vector<Window>& windows) {
    for (Window& window : windows)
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
        if (taps.empty() || taps.size() > factor * kMostSpan)
            throw std::invalid_argument("a noise filter needs 1 to " + std::to_string(kMostSpan) +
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

const Window* BandNoise::windows(std::size_t level, std::uint64_t tile) {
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
    Level& made = levels_[level];
    HWY_DYNAMIC_DISPATCH(slide)(made.windows);
    if (level > 0) {
        const std::uint64_t first = tile * kTile / made.factor;
        const Window* in = windows(level - 1, first / kTile);
        HWY_DYNAMIC_DISPATCH(filter_windows)(in, first % kTile, made.factor, made.taps,
                                             made.windows);
        return;
    }
    // The key stream runs tile by tile, and within a tile column by column.
    if (tile != next_white_)
        white_.seek(tile * columns_ * kTile);
    white_.draw(made.windows.data(), columns_);
    next_white_ = tile + 1;
}

} // namespace dmsec
#endif
