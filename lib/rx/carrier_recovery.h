// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "rx/gain_control.h"
#include "rx/phase_tracking.h"

namespace dmsec {

// Brings one frame of symbols to zero phase and unit gain: data-aided on a test frame, and
// decision-directed on any other.
class CarrierRecovery {
public:
    // `Alignment` in phy/rx/carrier_recovery.py describes these.
    struct Buffers {
        Sample *symbols, *reference, *factors, *levelled;
    };
    struct Result {
        double frequency, sinr, strength, levelled_sinr, fit, phase_walk, weakest_part;
        int gain_steps;
        bool is_test, by_pilots;
        bool has_loud_blocks; // `levelled` is written only if it has loud blocks
    };

    // `test` is a test frame and `pilots` any other frame, with zeros for the unknown symbols.
    // The preamble and the header are QPSK, and `slicer` has the payload's constellation.
    CarrierRecovery(const Sample* test, const Sample* pilots, std::size_t size,
                    std::size_t preamble_end, std::size_t payload_start, Slicer slicer);

    std::size_t size() const { return test_.size(); }

    // The frame counts as a test frame if that sequence shows with more than `least_strength`.
    Result align(const Sample* symbols, double least_strength, Buffers out) const;

private:
    double frequency_by(const Sample* reference, const Sample* symbols) const;
    double decide_qpsk(const Sample* levelled, Sample* work, Buffers out) const;
    std::vector<Segment> correct(const Sample* symbols, const Levelling& levelling, Sample* work,
                                 Buffers out, Result& result) const;
    Layout layout() const { return {pilots_.data(), preamble_, payload_start_, qpsk_, slicer_}; }

    Symbols test_, pilots_;
    std::size_t blocks_, preamble_, payload_start_;
    Slicer qpsk_, slicer_;
    bool has_pilots_;
};

} // namespace dmsec
