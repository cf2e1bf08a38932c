// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tile.h"

#include <cstdint>

namespace dmsec {

// Wherever |values[i]|^2 is above power[i], raise that to it and set labels[i] to `label`.
inline void keep_stronger(const Sample* values, std::int32_t label, float* power,
                          std::int32_t* labels, std::size_t count) {
    const auto* parts = reinterpret_cast<const float*>(values);
    for (std::size_t i = 0; i < count; ++i) {
        const float candidate = parts[2 * i] * parts[2 * i] + parts[2 * i + 1] * parts[2 * i + 1];
        // A mask, not a branch, so that the loop vectorises.
        const std::int32_t stronger = -static_cast<std::int32_t>(candidate > power[i]);
        labels[i] = (labels[i] & ~stronger) | (label & stronger);
        power[i] = std::max(power[i], candidate);
    }
}

} // namespace dmsec
