// SPDX-License-Identifier: GPL-3.0-or-later
// gr-fec has this decoder too, but only a flowgraph or raw pointers can reach it from Python.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace dmsec {

// Writes the likeliest input bit for each of `steps` steps of a code of rate 1/2 and constraint
// length 7, which starts and ends in the state zero. Each step has two log-likelihood ratios, which
// are positive for 0. Both polynomials must have their lowest and their seventh bit set.
void viterbi(const float* ratios, std::size_t steps, std::array<unsigned, 2> polynomials,
             std::uint8_t* bits);

} // namespace dmsec
