// SPDX-License-Identifier: GPL-3.0-or-later
// Phase estimators. Most take `products`: symbols of about unit power with their modulation
// removed, which leaves the carrier in noise.
#pragma once

#include "rx/slicer.h"
#include "rx/symbol_blocks.h"

namespace dmsec {

// Sums over the symbols y that make the products y conj(r): of |y|^2, of |r|^2, and their number.
struct Energies {
    double symbols = 0, reference = 0, count = 0;
};

// Write the factor that derotates each symbol, estimated from the other symbols' products. Returns
// the smoother's time constant in symbols, which is short only if phase noise calls for that.
// `sums` holds the sum of each block of `products`.
float track_phase(const Sample* products, const Symbols& sums, Energies energies, Sample* factors);

// The variance that a random walk adds to the phase with each symbol, in square radians. It comes
// from how the coherence of the blocks' sums falls with their distance, which noise does not
// change.
double phase_walk(const Symbols& sums);

// Turn factors that derotate QPSK's fourth powers into factors that derotate its symbols, apart
// from one 90-degree ambiguity for the whole frame.
void unwrap_fourth_roots(Sample* factors, std::size_t blocks);

// Decisions for a constellation that a fourth power cannot strip, from a decision-directed
// phase-locked loop. `known` starts with `preamble` symbols, and is zero where one is to be
// decided: by `header` before the symbol `payload_start`, and by `payload` from there on.
struct Layout {
    const Sample* known;
    std::size_t preamble, payload_start;
    const Slicer &header, &payload;

    Sample decide(Sample value, std::size_t n) const {
        return known[n] != 0.0f ? known[n] : (n < payload_start ? header : payload)(value);
    }
};
void decide_in_loop(const Sample* symbols, std::size_t count, const Layout& layout,
                    Sample* decisions);

} // namespace dmsec
