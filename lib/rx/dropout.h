// SPDX-License-Identifier: GPL-3.0-or-later
// Tells a frame that was cut by a gap from one that is merely noisy.
#pragma once

#include "rx/symbol_blocks.h"

namespace dmsec {

// The least correlation strength of any stretch of blocks in which the other stretches predict a
// high strength, or infinity if there is no such stretch. A low result shows a dropout. Strong
// noise lowers the prediction too, so a noisy frame shows no dropout and its errors still count.
double weakest_part(const std::vector<Match>& matches);

} // namespace dmsec
