// SPDX-License-Identifier: GPL-3.0-or-later
// The analogue faults of a direct-conversion radio. Levels are in dB over `tx_level` or `rx_level`.
#pragma once

#include "hardware.h"

namespace dmsec::virtual_usrp {

// The passband droop of the FPGA's fourth-order CIC filter, when no half-band filter runs beside
// it.
class CicDroop {
public:
    // Take the next sample, and return the filtered one before it.
    Sample next(Sample input) {
        // These taps sample the filter's impulse response, a cubic B-spline.
        const Sample output = (input + 4.0f * last_ + before_last_) / 6.0f;
        before_last_ = last_;
        last_ = input;
        return output;
    }

private:
    Sample last_, before_last_;
};

// I/Q imbalance, LO leakage, and then the amplifier's compression (the Rapp model with p = 2).
class TxFrontEnd {
public:
    explicit TxFrontEnd(const uhd::device_addr_t& args);

    // Distort one chain's samples, which start at `time`.
    void apply(std::vector<Sample>& samples, const Chain& chain, double time) const;
    // The gain from a chain into the device's own receivers, over that of its path through the air.
    std::complex<double> crosstalk(const Chain& chain) const;

private:
    std::complex<double> image_;
    double leakage_, saturation_, crosstalk_;
};

// Phase noise, thermal noise, DC offset, gain, droop, and then the converter's limit.
class RxFrontEnd {
public:
    explicit RxFrontEnd(const uhd::device_addr_t& args);

    // Turn the signal at the antenna, from `time` on, into the chain's samples. `noise` is an rms.
    void apply(Sample* samples, std::size_t count, const Chain& chain, double time, double noise,
               Hardware& hardware);

private:
    double linewidth_, dc_offset_, loss_;
    double phase_ = 0; // cycles
    std::normal_distribution<float> normal_;
    CicDroop droop_;
};

} // namespace dmsec::virtual_usrp
