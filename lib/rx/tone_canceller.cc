// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/tone_canceller.h"

#include "rx/fft.h"
#include "rx/smoother.h"
#include "rx/symbol_blocks.h"
#include "simd/peak.h"

#include <optional>

namespace dmsec {
namespace {

constexpr std::size_t kBlocks = kToneWindow / kBlock;
constexpr std::size_t kMostTones = 12;
// A bin's power over the level around it. Noise passes this in one window of a million.
constexpr float kContrast = 24;
// The level around a bin is the higher of two medians, over this many blocks of bins on each side.
// The wide median is steadier, and the narrow one follows the ripple that echoes make.
constexpr std::size_t kWide = 12, kNarrow = 2;
// In symbols. A faster canceller would take away a noticeable part of the signal.
constexpr float kLeastMemory = 24;

float median_around(const float* sums, std::size_t block, std::size_t reach) {
    float around[2 * kWide + 1];
    for (std::size_t i = 0; i <= 2 * reach; ++i)
        around[i] = sums[(block + kBlocks + i - reach) % kBlocks];
    std::nth_element(around, around + reach, around + 2 * reach + 1);
    return around[reach];
}

// The frequency of the strongest bin, if it is a tone.
std::optional<double> detect(const Sample* symbols) {
    thread_local Aligned<float> powers(kToneWindow);
    Fft::of(kToneWindow).powers(symbols, powers.data());
    const float* first = powers.data();
    const float most = peak(reinterpret_cast<const Sample*>(first), kToneWindow / 2);
    const auto bin = static_cast<std::size_t>(std::find(first, first + kToneWindow, most) - first);

    sum_blocks_in_place(powers.data(), kBlocks);
    const float level = std::max(median_around(first, bin / kBlock, kWide),
                                 median_around(first, bin / kBlock, kNarrow));
    if (!(most > kContrast * level / kBlock))
        return std::nullopt;
    return static_cast<double>(bin) / kToneWindow;
}

Symbols block_sums_at(const Sample* symbols, std::size_t blocks, double frequency, Symbols& work) {
    rotate_blocks(symbols, blocks, -frequency, nullptr, work.data());
    return sum_blocks(work.data(), blocks);
}

// Subtract the tone at `frequency`, whose amplitude may wander, and return its mean power.
double subtract(Sample* symbols, std::size_t blocks, double frequency, Symbols& work) {
    const Symbols sums = block_sums_at(symbols, blocks, frequency, work);
    const Scores scores = mean_scores(sums.data(), blocks, kBlock);
    const double noise =
        -*std::max_element(scores.begin(), scores.end()) / static_cast<double>(blocks);
    const float memory = std::max(longest_memory(scores, 3 * noise), kLeastMemory) / kBlock;

    // Beyond the ends of the stream there are zeros, which say nothing of the tone.
    Symbols present(blocks), weights(blocks), amplitudes(blocks);
    for (std::size_t block = 0; block < blocks; ++block)
        present[block] = sums[block] == 0.0f ? 0 : kBlock;
    smooth(sums.data(), blocks, memory, amplitudes.data());
    smooth(present.data(), blocks, memory, weights.data());
    double power = 0;
    for (std::size_t block = 0; block < blocks; ++block) {
        amplitudes[block] *= sums[block] == 0.0f ? 0 : 1 / weights[block].real();
        power += std::norm(amplitudes[block]);
    }
    std::fill(work.begin(), work.end(), Sample(1));
    rotate_blocks(work.data(), blocks, frequency, amplitudes.data(), work.data());
    for (std::size_t n = 0; n < blocks * kBlock; ++n)
        symbols[n] -= work[n];
    return power / static_cast<double>(blocks);
}

} // namespace

std::vector<SpectralPeak> cancel_tones(Sample* symbols, std::size_t rows, std::size_t count) {
    std::vector<SpectralPeak> tones;
    Symbols work;
    while (tones.size() < kMostTones) {
        const std::optional<double> bin = detect(symbols);
        if (!bin)
            break;
        work.resize(count);
        // The parabola's own error would matter for a strong tone, and vanishes on a second pass.
        double frequency = *bin;
        for (int pass = 0; pass < 2; ++pass) {
            const Symbols sums = block_sums_at(symbols, kBlocks, frequency, work);
            frequency +=
                periodogram_peak(sums.data(), kBlocks, 4 * kBlocks, 1.0 / kBlocks).frequency /
                kBlock;
        }
        tones.push_back({frequency, subtract(symbols, count / kBlock, frequency, work)});
        for (std::size_t row = 1; row < rows; ++row)
            subtract(symbols + row * count, count / kBlock, frequency, work);
    }
    return tones;
}

} // namespace dmsec
