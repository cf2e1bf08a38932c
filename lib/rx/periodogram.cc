// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/periodogram.h"

#include "rx/fft.h"
#include "rx/symbol_blocks.h"
#include "simd/peak.h"

#include <cmath>
#include <limits>
#include <numeric>

namespace dmsec {
namespace {

// Anything weaker than this beside the strongest band may be only its sidelobes.
constexpr float kFloor = 1e-5f;

// A Tukey window with a value for each of I and Q. It confines a tone to a few bins, and wastes
// fewer samples than a Hann window does.
const Aligned<float>& taper(std::size_t size) {
    thread_local Aligned<float> window;
    if (window.size() != 2 * size) {
        window.assign(2 * size, 1);
        const std::size_t edge = size / 8;
        for (std::size_t i = 0; i < 2 * edge; ++i) {
            const double into = static_cast<double>(i / 2) / static_cast<double>(edge);
            window[i] = window[2 * size - 1 - i] =
                static_cast<float>(0.5 - 0.5 * std::cos(kTwoPi / 2 * into));
        }
    }
    return window;
}

// A circular running median. The sort has no branches, so the compiler vectorises it.
std::vector<float> running_median(const double* values, std::size_t count) {
    constexpr std::size_t kWidth = 7;
    std::vector<float> wrapped(count + kWidth), medians(count);
    for (std::size_t i = 0, from = count * kWidth - kWidth / 2; i < wrapped.size(); ++i, ++from)
        wrapped[i] = static_cast<float>(values[from %= count]);
    for (std::size_t i = 0; i < count; ++i) {
        float around[kWidth];
        for (std::size_t k = 0; k < kWidth; ++k)
            around[k] = wrapped[i + k];
        for (std::size_t end = kWidth - 1; end >= kWidth / 2; --end)
            for (std::size_t k = 0; k < end; ++k) {
                const float low = std::min(around[k], around[k + 1]);
                around[k + 1] = std::max(around[k], around[k + 1]);
                around[k] = low;
            }
        medians[i] = around[kWidth / 2];
    }
    return medians;
}

} // namespace

SpectralPeak periodogram_peak(const Sample* values, std::size_t count, std::size_t size,
                              double limit) {
    const Fft& fft = Fft::of(size);
    thread_local Aligned<Sample> padded;
    thread_local Aligned<float> powers;
    padded.resize(std::max(padded.size(), size));
    powers.resize(padded.size());
    std::fill_n(std::copy_n(values, count, padded.begin()), size - count, Sample{});
    fft.powers(padded.data(), powers.data());

    const float* by_bin = powers.data();
    const auto power = [=](std::ptrdiff_t bin) {
        return by_bin[static_cast<std::size_t>(bin) & (size - 1)];
    };
    const auto reach = static_cast<std::ptrdiff_t>(limit * static_cast<double>(size));
    std::ptrdiff_t top = 0;
    float most = power(0);
    for (std::ptrdiff_t bin = -reach; bin <= reach; ++bin)
        if (power(bin) > most)
            most = power(top = bin);
    const double below = std::sqrt(power(top - 1)), above = std::sqrt(power(top + 1));
    const double curvature = 2 * std::sqrt(most) - below - above;
    const double vertex =
        curvature > std::abs(above - below) ? (above - below) / (2 * curvature) : 0;
    return {(static_cast<double>(top) + vertex) / static_cast<double>(size), most};
}

void band_powers(const Sample* samples, std::size_t count, std::size_t size, float* out) {
    const Fft& fft = Fft::of(size);
    const std::size_t bands = size / kBlock;
    const float* window = taper(size).data();
    Aligned<float> segment(2 * size), powers(size);
    std::fill_n(out, bands, 0.0f);
    for (; count >= size; count -= size, samples += size) {
        const float gain = 1 / std::max(peak(samples, size), std::numeric_limits<float>::min());
        for (std::size_t i = 0; i < 2 * size; ++i)
            segment[i] = parts(samples)[i] * gain * window[i];
        fft.powers(reinterpret_cast<const Sample*>(segment.data()), powers.data());
        sum_blocks_in_place(powers.data(), bands);
        const float total = std::accumulate(&powers[0], &powers[bands], 1e-30f);
        for (std::size_t band = 0; band < bands; ++band)
            out[band] += powers[band] / total;
    }
}

void band_contrast(const double* spectrum, std::size_t bands, const float* filters,
                   std::size_t count, float* out) {
    const std::vector<float> smooth = running_median(spectrum, bands);
    const float floor = kFloor * *std::max_element(smooth.begin(), smooth.end()) + 1e-30f;
    // Twice over, so that a circular delay is only an offset.
    std::vector<float> levels(2 * bands);
    for (std::size_t i = 0; i < bands; ++i)
        levels[i] = levels[bands + i] = std::log(smooth[i] + floor);
    std::fill_n(out, bands, std::numeric_limits<float>::infinity());
    for (; count > 0; --count, filters += bands) {
        std::vector<float> sums(bands);
        for (std::size_t tap = 0; tap < bands; ++tap)
            if (const float weight = filters[tap]; weight != 0)
                for (std::size_t i = 0; i < bands; ++i)
                    sums[i] += weight * levels[bands + i - tap];
        for (std::size_t i = 0; i < bands; ++i)
            out[i] = std::min(out[i], sums[i]);
    }
}

} // namespace dmsec
