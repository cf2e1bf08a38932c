// SPDX-License-Identifier: GPL-3.0-or-later
#include "codes/viterbi.h"

#include <bitset>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codes/viterbi.cc"
#include <hwy/foreach_target.h>

#include "simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace dmsec::HWY_NAMESPACE {

// Path metrics may wrap round, because only their differences count, and those stay small.
using Metric = std::int16_t;
constexpr std::size_t kStates = 64, kButterflies = kStates / 2;
constexpr float kUnit = 16, kLargestRatio = 20;
constexpr Metric kUnreachable = -12000;
constexpr hn::CappedTag<Metric, kButterflies> kMetrics;

// A butterfly leads from the states i and i + 32 to the states 2 i and 2 i + 1.
void run_viterbi(const float* ratios, std::size_t steps, std::array<unsigned, 2> polynomials,
                 std::uint8_t* bits) {
    alignas(64) Metric signs[2][kButterflies], metrics[2][kStates];
    for (std::size_t j = 0; j < 2; ++j)
        for (std::size_t i = 0; i < kButterflies; ++i)
            signs[j][i] = std::bitset<7>(2 * i & polynomials[j]).count() % 2 ? -1 : 1;
    std::fill_n(metrics[0], kStates, kUnreachable);
    metrics[0][0] = 0;

    // For each step, input bit and butterfly, a margin that is negative if the state i + 32 won.
    thread_local Aligned<Metric> scratch;
    scratch.resize(std::max(scratch.size(), steps * kStates));
    Metric* margins = scratch.data();
    const auto quantised = [](float ratio) HWY_ATTR {
        const float limited = std::min(std::max(-kLargestRatio, ratio), kLargestRatio);
        return hn::Set(kMetrics, Metric(limited * kUnit));
    };
    for (std::size_t step = 0; step < steps; ++step) {
        const auto first = quantised(ratios[2 * step]), second = quantised(ratios[2 * step + 1]);
        const Metric* before = metrics[step % 2];
        for (std::size_t i = 0; i < kButterflies; i += hn::Lanes(kMetrics)) {
            const auto branch = first * hn::Load(kMetrics, signs[0] + i) +
                                second * hn::Load(kMetrics, signs[1] + i);
            const auto low = hn::Load(kMetrics, before + i);
            const auto high = hn::Load(kMetrics, before + kButterflies + i);
            const auto zero = low - high + branch + branch, one = low - high - branch - branch;
            hn::Store(zero, kMetrics, margins + step * kStates + i);
            hn::Store(one, kMetrics, margins + step * kStates + kButterflies + i);
            hn::StoreInterleaved2(low + branch - hn::Min(zero, hn::Zero(kMetrics)),
                                  low - branch - hn::Min(one, hn::Zero(kMetrics)), kMetrics,
                                  metrics[1 - step % 2] + 2 * i);
        }
    }
    for (std::size_t step = steps, state = 0; step-- > 0;) {
        const std::size_t bit = state % 2, butterfly = state / 2;
        bits[step] = std::uint8_t(bit);
        const bool from_high = margins[step * kStates + bit * kButterflies + butterfly] < 0;
        state = butterfly + from_high * kButterflies;
    }
}

} // namespace dmsec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dmsec {

HWY_EXPORT(run_viterbi);

void viterbi(const float* ratios, std::size_t steps, std::array<unsigned, 2> polynomials,
             std::uint8_t* bits) {
    HWY_DYNAMIC_DISPATCH(run_viterbi)(ratios, steps, polynomials, bits);
}

} // namespace dmsec
#endif
