// SPDX-License-Identifier: GPL-3.0-or-later
// Loads that straddle cache lines would limit a plain FIR loop to half the multipliers' speed. But
// taps that lie a whole vector apart weigh the same vectors, for neighbouring outputs. So those
// taps are taken together, and each load serves them all.
#include "tx/same_rate_filter.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "tx/same_rate_filter.cc"
#include <hwy/foreach_target.h>

#include "simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace dmsec::HWY_NAMESPACE {

// The taps are real, so I and Q are just neighbouring lanes. A run of samples fills the sums.
constexpr std::size_t kSums = 8, kRun = kSums * kLanes / 2;
// Taps that are kApart samples apart are kShift vectors apart.
constexpr std::size_t kApart = (kLanes + 1) / 2, kShift = 2 * kApart / kLanes;

template <std::size_t kTaps>
HWY_INLINE void weigh(const float* values, const float* taps, Reals (&sums)[kSums]) {
    Reals weights[kTaps];
    for (std::size_t t = 0; t < kTaps; ++t)
        weights[t] = repeat(taps[t * kApart]);
#pragma GCC unroll 16
    for (std::size_t v = 0; v < kSums + kShift * (kTaps - 1); ++v) {
        const Reals value = load_once(values + v * kLanes);
#pragma GCC unroll 8
        for (std::size_t t = 0; t < kTaps; ++t)
            if (const std::size_t sum = v - t * kShift; sum < kSums)
                sums[sum] = hn::MulAdd(weights[t], value, sums[sum]);
    }
}

HWY_INLINE Reals filter_run(const float* values, const float* taps, std::size_t span, float* out,
                            bool adds) {
    Reals sums[kSums];
    for (std::size_t v = 0; v < kSums; ++v)
        sums[v] = adds ? load(out + v * kLanes) : repeat(0.0f);
    for (std::size_t first = 0; first < std::min(kApart, span); ++first) {
        std::size_t t = first;
        for (; t + 3 * kApart < span; t += 4 * kApart)
            weigh<4>(values + 2 * t, taps + t, sums);
        if (t + 2 * kApart < span)
            weigh<3>(values + 2 * t, taps + t, sums);
        else if (t + kApart < span)
            weigh<2>(values + 2 * t, taps + t, sums);
        else if (t < span)
            weigh<1>(values + 2 * t, taps + t, sums);
    }
    Reals most = repeat(0.0f);
    for (std::size_t v = 0; v < kSums; ++v) {
        store(sums[v], out + v * kLanes);
        most = hn::Max(most, hn::Abs(sums[v]));
    }
    return most;
}

float filter_runs(const Sample* values, const float* taps, std::size_t span, Sample* out,
                  std::size_t count, bool adds) {
    Reals most = repeat(0.0f);
    for (std::size_t first = 0; first < count; first += kRun) {
        // A last, short run is padded, so that every sample is rounded alike.
        HWY_ALIGN float padded[2 * kRun];
        const std::size_t length = 2 * std::min(kRun, count - first);
        const bool is_short = length < 2 * kRun;
        float* run = parts(out + first);
        if (is_short)
            std::fill(std::copy_n(run, adds ? length : 0, padded), padded + 2 * kRun, 0.0f);
        else if (!adds)
            prefetch_output(out + first, 4 * kTile, kRun);
        most = hn::Max(
            most, filter_run(parts(values + first), taps, span, is_short ? padded : run, adds));
        if (is_short)
            std::copy_n(padded, length, run);
    }
    return hn::GetLane(hn::MaxOfLanes(kFloats, most));
}

} // namespace dmsec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dmsec {

HWY_EXPORT(filter_runs);

float filter_same_rate(const Sample* values, const std::vector<float>& taps, Sample* out,
                       std::size_t count, bool adds) {
    return HWY_DYNAMIC_DISPATCH(filter_runs)(values, taps.data(), taps.size(), out, count, adds);
}

} // namespace dmsec
#endif
