// SPDX-License-Identifier: GPL-3.0-or-later
#include "polyphase_filter.h"

#include <cmath>
#include <stdexcept>

namespace dmsec {

PolyphaseFilter::PolyphaseFilter(const float* bank, std::size_t rows, std::size_t taps)
    : rows_(rows), taps_(static_cast<std::ptrdiff_t>(taps)), bank_(2 * rows * taps) {
    if (rows < 2 || taps == 0)
        throw std::invalid_argument("a filter bank needs at least two rows and one tap");
    for (std::size_t i = 0; i < bank_.size(); ++i)
        bank_[i] = bank[i / 2];
}

Sample PolyphaseFilter::at(const Sample* signal, std::ptrdiff_t length, double position) const {
    // Written so that NaN fails it too.
    if (!(position > static_cast<double>(-taps_) && position < static_cast<double>(length + taps_)))
        return {};
    const double whole = std::floor(position);
    const auto row =
        static_cast<std::ptrdiff_t>((position - whole) * static_cast<double>(rows_ - 1) + 0.5);
    const std::ptrdiff_t origin = static_cast<std::ptrdiff_t>(whole) - (taps_ - 1) / 2;
    const std::ptrdiff_t first = std::max<std::ptrdiff_t>(0, -origin);
    const std::ptrdiff_t parts = 2 * (std::min(taps_, length - origin) - first);
    if (parts <= 0)
        return {};

    const float* weights = bank_.data() + 2 * (row * taps_ + first);
    const auto* values = reinterpret_cast<const float*>(signal + origin + first);
    // Separate running sums let the compiler vectorise without reordering the arithmetic.
    constexpr std::ptrdiff_t kLanes = 8;
    float sums[kLanes] = {};
    std::ptrdiff_t i = 0;
    for (; i + kLanes <= parts; i += kLanes)
        for (std::ptrdiff_t lane = 0; lane < kLanes; ++lane)
            sums[lane] += weights[i + lane] * values[i + lane];
    Sample total{sums[0] + sums[2] + sums[4] + sums[6], sums[1] + sums[3] + sums[5] + sums[7]};
    for (; i < parts; i += 2)
        total += weights[i] * Sample{values[i], values[i + 1]};
    return total;
}

} // namespace dmsec
