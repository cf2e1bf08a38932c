// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "codes/ldpc.h"

namespace dmsec {

// The log-likelihood ratio of a bit that is known to be 0.
constexpr float kCertainRatio = 120;

// Belief propagation from a ratio for each bit of a codeword. It writes the likeliest bits, and
// returns the iterations that it ran. It stops as soon as every parity check holds.
int decode_in_layers(const LdpcGraph& graph, const float* ratios, int most_iterations,
                     std::uint8_t* bits);

} // namespace dmsec
