// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/tile.h"

namespace dmsec {

// Outputs that are summed side by side, so that they share each load of an input.
constexpr std::size_t kPanel = 4;

// A view of the taps of a matrix of FIR filters: length x outputs x inputs.
struct MatrixTaps {
    Sample at(std::size_t t, std::size_t output, std::size_t input) const {
        return values[(t * outputs + output) * stride + input];
    }

    // The columns from `first` to before `last`.
    MatrixTaps columns(std::size_t first, std::size_t last) const {
        return {values + first, length, outputs, last - first, stride};
    }

    const Sample* values;
    std::size_t length, outputs, inputs;
    std::size_t stride = inputs; // from one row to the next
};

} // namespace dmsec
