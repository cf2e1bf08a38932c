// SPDX-License-Identifier: GPL-3.0-or-later
#include "tx/shaper.h"

#include "simd/peak.h"
#include "tx/same_rate_filter.h"

#include <cmath>
#include <cstdint>
#include <cstring>
#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "tx/shaper.cc"
#include <hwy/foreach_target.h>

#include "simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace dmsec::HWY_NAMESPACE {

// Symbols filtered at a time. The taps are real, so I and Q are just neighbouring lanes.
constexpr std::size_t kGroup = kLanes;

// A group of symbols through `kPhases` phases of the pulse, which share each load.
template <std::size_t kPhases>
HWY_INLINE void filter_group(const Sample* symbols, const float* taps, std::size_t span,
                             std::size_t sps, Sample* phases) {
    constexpr std::size_t kVectors = 2;
    Reals sums[kPhases][kVectors];
    for (auto& phase : sums)
        for (Reals& sum : phase)
            sum = repeat(0.0f);
    for (const Sample* const end = symbols + span; symbols < end; ++symbols, taps += sps) {
        Reals values[kVectors];
        for (std::size_t v = 0; v < kVectors; ++v)
            values[v] = load(parts(symbols) + v * kLanes);
        for (std::size_t phase = 0; phase < kPhases; ++phase)
            for (std::size_t v = 0; v < kVectors; ++v)
                sums[phase][v] = hn::MulAdd(repeat(taps[phase]), values[v], sums[phase][v]);
    }
    for (std::size_t phase = 0; phase < kPhases; ++phase)
        for (std::size_t v = 0; v < kVectors; ++v)
            store(sums[phase][v], parts(phases) + (phase * kVectors + v) * kLanes);
}

// The same for the usual pulse, symmetric and at four samples a symbol, in half the products.
// Phases 0 and 2 mirror themselves, and 1 and 3 each other, so symbols are weighed in pairs.
HWY_INLINE void filter_folded(const Sample* symbols, const float* folded, std::size_t span,
                              Sample* phases) {
    Reals sums[2][4], outer[2];
    for (std::size_t v = 0; v < 2; ++v) {
        sums[v][0] = sums[v][1] = sums[v][2] = sums[v][3] = repeat(0.0f);
        outer[v] = load(parts(symbols) + v * kLanes);
    }
    for (std::size_t term = 0; term < span / 2; ++term, folded += 4)
        for (std::size_t v = 0; v < 2; ++v) {
            const Reals older = load_once(parts(symbols + term + 1) + v * kLanes);
            const Reals newer = load_once(parts(symbols + span - 1 - term) + v * kLanes);
            const Reals both = newer + older;
            sums[v][0] = hn::MulAdd(repeat(folded[0]), newer + outer[v], sums[v][0]);
            sums[v][1] = hn::MulAdd(repeat(folded[1]), both, sums[v][1]);
            sums[v][2] = hn::MulAdd(repeat(folded[2]), both, sums[v][2]);
            sums[v][3] = hn::MulAdd(repeat(folded[3]), newer - older, sums[v][3]);
            outer[v] = older;
        }
    for (std::size_t v = 0; v < 2; ++v) {
        const Reals out[] = {sums[v][0], sums[v][1] + sums[v][3], sums[v][2],
                             sums[v][1] - sums[v][3]};
        for (std::size_t phase = 0; phase < 4; ++phase)
            store(out[phase], parts(phases + phase * kGroup) + v * kLanes);
    }
}

// From sps x kGroup to count x sps.
HWY_INLINE void interleave(const Sample* phases, std::size_t sps, Sample* samples,
                           std::size_t count) {
    if (count < kGroup || sps > 4) {
        for (std::size_t phase = 0; phase < sps; ++phase)
            for (std::size_t i = 0; i < count; ++i)
                samples[i * sps + phase] = phases[phase * kGroup + i];
        return;
    }
    // A sample moves as one 64-bit lane.
    constexpr hn::CappedTag<std::uint64_t, kGroup> words;
    for (std::size_t i = 0; i < kGroup; i += hn::MaxLanes(words)) {
        const auto* in = reinterpret_cast<const std::uint64_t*>(phases + i);
        auto* out = reinterpret_cast<std::uint64_t*>(samples + i * sps);
        const auto phase = [&](std::size_t p)
                               HWY_ATTR { return hn::LoadU(words, in + p * kGroup); };
        if (sps == 4)
            hn::StoreInterleaved4(phase(0), phase(1), phase(2), phase(3), words, out);
        else if (sps == 3)
            hn::StoreInterleaved3(phase(0), phase(1), phase(2), words, out);
        else
            hn::StoreInterleaved2(phase(0), phase(1), words, out);
    }
}

void interpolate(const Sample* symbols, const float* taps, std::size_t span, std::size_t sps,
                 Sample* phases, Sample* samples, std::size_t count) {
    for (std::size_t first = 0; first < count; first += kGroup) {
        const Sample* in = symbols + first;
        prefetch_output(samples + first * sps, sps * kTile, sps * kGroup);
        std::size_t p = 0;
        for (; p + 4 <= sps; p += 4)
            filter_group<4>(in, taps + p, span, sps, phases + p * kGroup);
        for (; p + 2 <= sps; p += 2)
            filter_group<2>(in, taps + p, span, sps, phases + p * kGroup);
        if (p < sps)
            filter_group<1>(in, taps + p, span, sps, phases + p * kGroup);
        interleave(phases, sps, samples + first * sps, std::min(kGroup, count - first));
    }
}

#if HWY_MAX_BYTES >= 32
// At four samples a symbol, a wide vector holds the samples of whole symbols. It is then a sum of
// tap vectors, each times one symbol in all its lanes, and takes no shuffles.
constexpr std::size_t kSymbolsAtOnce = kLanes / 8;

template <std::size_t kTerms>
HWY_INLINE void weigh_symbols(const Sample* symbols, const float* spread, Reals (&sums)[8]) {
    constexpr hn::Repartition<double, decltype(kFloats)> pairs;
    Reals taps[kTerms];
    for (std::size_t t = 0; t < kTerms; ++t)
        taps[t] = load_once(spread - 8 * t);
#pragma GCC unroll 32
    for (std::size_t i = 0; i < 7 * kSymbolsAtOnce + kTerms; ++i) {
        double pair;
        std::memcpy(&pair, parts(symbols + i), sizeof pair);
        const Reals symbol = hn::BitCast(kFloats, hn::Set(pairs, pair));
#pragma GCC unroll 8
        for (std::size_t v = 0; v < 8; ++v)
            if (const std::size_t t = i - v * kSymbolsAtOnce; t < kTerms)
                sums[v] = hn::MulAdd(taps[t], symbol, sums[v]);
    }
}

void interpolate_by_four(const Sample* symbols, const float*, const float* spread, std::size_t span,
                         Sample* phases, Sample* samples, std::size_t count) {
    const std::size_t terms = span + kSymbolsAtOnce - 1;
    for (std::size_t first = 0; first < count; first += kGroup) {
        prefetch_output(samples + first * 4, 4 * kTile, 4 * kGroup);
        Reals sums[8];
        for (Reals& sum : sums)
            sum = repeat(0.0f);
        std::size_t t = 0;
        for (; t + 4 <= terms; t += 4)
            weigh_symbols<4>(symbols + first + t, spread + 8 * (span - t), sums);
        for (; t < terms; ++t)
            weigh_symbols<1>(symbols + first + t, spread + 8 * (span - t), sums);
        const bool is_whole = first + kGroup <= count;
        for (std::size_t v = 0; v < 8; ++v)
            store(sums[v], parts(is_whole ? samples + first * 4 : phases) + v * kLanes);
        if (!is_whole)
            std::copy_n(phases, 4 * (count - first), samples + first * 4);
    }
}
#else
void interpolate_by_four(const Sample* symbols, const float* taps, const float*, std::size_t span,
                         Sample* phases, Sample* samples, std::size_t count) {
    interpolate(symbols, taps, span, 4, phases, samples, count);
}
#endif

void interpolate_folded(const Sample* symbols, const float* folded, std::size_t span,
                        Sample* samples, std::size_t count) {
    for (std::size_t first = 0; first < count; first += kGroup) {
        HWY_ALIGN float storage[2 * 4 * kGroup];
        auto* phases = reinterpret_cast<Sample*>(storage);
        prefetch_output(samples + first * 4, 4 * kTile, 4 * kGroup);
        filter_folded(symbols + first, folded, span, phases);
        interleave(phases, 4, samples + first * 4, std::min(kGroup, count - first));
    }
}

} // namespace dmsec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dmsec {

HWY_EXPORT(interpolate);
HWY_EXPORT(interpolate_by_four);
HWY_EXPORT(interpolate_folded);

namespace {

// For each pair of symbols: phase 0, the even part of phase 1, phase 2, and phase 1's odd part.
std::vector<float> fold(const std::vector<float>& taps) {
    std::vector<float> folded;
    const std::size_t last = taps.size() - 1;
    for (std::size_t i = 0; i < last / 2; i += 4) {
        // The middle symbol is paired with itself.
        const float share = i + 2 == last / 2 ? 0.5f : 1.0f;
        folded.insert(folded.end(), {taps[i], share * (taps[i + 1] + taps[i + 3]) / 2,
                                     share * taps[i + 2], (taps[i + 1] - taps[i + 3]) / 2});
    }
    return folded;
}

} // namespace

std::size_t clip(Sample* samples, std::size_t count, float limit) {
    if (peak(samples, count) <= limit)
        return 0;
    std::size_t clipped = 0;
    for (std::size_t i = 0; i < count; ++i) {
        const Sample limited{std::clamp(samples[i].real(), -limit, limit),
                             std::clamp(samples[i].imag(), -limit, limit)};
        clipped += limited != samples[i];
        samples[i] = limited;
    }
    return clipped;
}

Shaper::Filter::Filter(const Taps& pulse, std::size_t sps) {
    std::size_t first = 0, end = pulse.size();
    while (end > 1 && pulse[end - 1] == 0)
        --end;
    while (first + 1 < end && pulse[first] == 0)
        ++first;
    age = (end - 1) / sps;
    span = age + 1 - first / sps;
    taps.resize(span * sps);
    Taps gains(sps);
    for (std::size_t i = first; i < end; ++i) {
        taps[(age - i / sps) * sps + i % sps] = pulse[i];
        gains[i % sps] += std::abs(pulse[i]);
    }
    if (sps == 4) {
        spread.resize(8 * (span + 2));
        for (std::size_t i = 0; i < 8 * span; ++i)
            spread[8 * (span - i / 8) + i % 8] = taps[i / 2];
    }
    // With a margin for rounding.
    most_gain = 1.0005f * *std::max_element(gains.begin(), gains.end());
    if (sps == 4 && pulse.size() % 8 == 5 && first == 0 &&
        std::equal(pulse.begin(), pulse.end(), pulse.rbegin()))
        folded = fold(pulse);
}

Shaper::Shaper(const std::vector<Taps>& pulses, std::size_t sps) : sps_(sps) {
    for (const Taps& pulse : pulses) {
        if (pulse.empty() || sps == 0)
            throw std::invalid_argument("a pulse needs at least one tap and one sample a symbol");
        memory_ = std::max(memory_, filters_.emplace_back(pulse, sps).age);
    }
    history_ = round_up(memory_, kMostLanes);
    symbols_.resize(channels() * tile_stride());
    phases_.resize(sps * kMostLanes);
}

std::size_t Shaper::shape(std::size_t channel, Sample* samples, std::size_t count, float limit) {
    if (sps_ == 1)
        return filter_tile(channel, samples, count, limit, false);
    const Filter& filter = filters_[channel];
    const Sample* oldest = tile(channel) - filter.age;
    if (sps_ != 4)
        HWY_DYNAMIC_DISPATCH(interpolate)(oldest, filter.taps.data(), filter.span, sps_,
                                          phases_.data(), samples, count);
    else if (filter.folded.empty())
        HWY_DYNAMIC_DISPATCH(interpolate_by_four)(oldest, filter.taps.data(), filter.spread.data(),
                                                  filter.span, phases_.data(), samples, count);
    else
        HWY_DYNAMIC_DISPATCH(interpolate_folded)(oldest, filter.folded.data(), filter.span, samples,
                                                 count);
    // A bound from the symbols is cheaper to find than the samples' own peak.
    const bool is_safe =
        std::isinf(limit) ||
        filter.most_gain * peak(tile(channel) - history_, history_ + count) <= limit;
    skip(channel, count);
    return is_safe ? 0 : clip(samples, count * sps_, limit);
}

std::size_t Shaper::filter_tile(std::size_t channel, Sample* samples, std::size_t count,
                                float limit, bool adds) {
    const Filter& filter = filters_[channel];
    const float bound =
        filter_same_rate(tile(channel) - filter.age, filter.taps, samples, count, adds);
    skip(channel, count);
    return bound <= limit ? 0 : clip(samples, count, limit);
}

void Shaper::skip(std::size_t channel, std::size_t count) {
    Sample* oldest = tile(channel) - memory();
    std::copy_n(oldest + count, memory(), oldest);
}

} // namespace dmsec
#endif
