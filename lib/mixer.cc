// SPDX-License-Identifier: GPL-3.0-or-later
#include "mixer.h"

namespace dmsec {

Mixer::Mixer(const Sample* matrix, std::size_t outputs, std::size_t inputs)
    : outputs_(outputs), inputs_(inputs), matrix_(matrix, matrix + outputs * inputs),
      rows_(2 * inputs * kTile) {}

void Mixer::load(std::size_t input, const Sample* values, std::size_t count, std::size_t stride) {
    Sample* plain = &rows_[2 * input * kTile];
    Sample* turned = plain + kTile;
    for (std::size_t i = 0; i < count; ++i) {
        const Sample value = values[i * stride];
        plain[i] = value;
        turned[i] = {-value.imag(), value.real()};
    }
}

void Mixer::mix(std::size_t output, Sample* tile, std::size_t count) const {
    const auto* weights = reinterpret_cast<const float*>(matrix_.data() + output * inputs_);
    weighted_sum(rows_.data(), kTile, weights, 2 * inputs_, tile, count);
}

} // namespace dmsec
