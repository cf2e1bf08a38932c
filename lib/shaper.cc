// SPDX-License-Identifier: GPL-3.0-or-later
#include "shaper.h"

#include <stdexcept>

namespace dmsec {

Shaper::Shaper(const std::vector<float>& taps, std::size_t sps) : sps_(sps) {
    if (taps.empty() || sps == 0)
        throw std::invalid_argument("a pulse needs at least one tap and one sample a symbol");
    span_ = (taps.size() + sps - 1) / sps;
    branches_.resize(sps * span_);
    for (std::size_t i = 0; i < taps.size(); ++i)
        branches_[(i % sps) * span_ + (span_ - 1 - i / sps)] = taps[i];
    symbols_.resize(span_ - 1 + kTile);
}

void Shaper::shape(Sample* samples, std::size_t count) {
    Sample branch[kTile];
    for (std::size_t phase = 0; phase < sps_; ++phase) {
        weighted_sum(symbols_.data(), 1, &branches_[phase * span_], span_, branch, count);
        for (std::size_t i = 0; i < count; ++i)
            samples[i * sps_ + phase] = branch[i];
    }
    std::copy_n(symbols_.data() + count, span_ - 1, symbols_.data());
}

} // namespace dmsec
