// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"

#include <algorithm>
#include <uhd/exception.hpp>

namespace dmsec::virtual_usrp {
namespace {

constexpr double kPathLoss = 0.1; // amplitude, so that a whole array's beam fits the converter
constexpr double kGoldenRatio = 0.6180339887498949;

double setting(const uhd::device_addr_t& args, const std::string& key, int low, int high) {
    const double value = args.cast<double>(key, 0);
    if (!(low <= value && value <= high))
        throw uhd::value_error("virtual USRP: " + key + " must be from " + std::to_string(low) +
                               " to " + std::to_string(high));
    return value;
}

double amplitude(double decibels) {
    return std::pow(10, decibels / 20);
}

// The amplitude that `key` gives in dB over the setting `level`, or zero without it.
double relative(const uhd::device_addr_t& args, const char* key, const char* level) {
    return args.has_key(key)
               ? args.cast<double>(level, 1) * amplitude(setting(args, key, -200, 100))
               : 0;
}

// A tone at `frequency` Hz, sample by sample. The filters remove one that is outside the band.
class Spur {
public:
    Spur(std::complex<double> gain, double frequency, double time, double rate)
        : value_(std::abs(frequency) < rate / 2 ? gain * phasor(frequency * time) : 0.0),
          step_(phasor(frequency / rate)) {}

    Sample next() {
        const Sample present(value_);
        value_ *= step_;
        return present;
    }

private:
    std::complex<double> value_, step_;
};

} // namespace

TxFrontEnd::TxFrontEnd(const uhd::device_addr_t& args)
    : leakage_(relative(args, "lo_leakage", "tx_level")),
      saturation_(relative(args, "saturation", "tx_level")),
      crosstalk_(amplitude(setting(args, "crosstalk", -200, 100))) {
    const auto quadrature = amplitude(setting(args, "iq_gain", -20, 20)) *
                            phasor(setting(args, "iq_phase", -45, 45) / 360);
    image_ = (1.0 - quadrature) / (1.0 + quadrature);
}

void TxFrontEnd::apply(std::vector<Sample>& samples, const Chain& chain, double time) const {
    if (leakage_ > 0 || image_ != 0.0) {
        // Both belong to the LO, so an LO offset moves them away from the signal.
        const double lo = -chain.dsp_frequency, port = double(chain.port);
        Spur leakage(leakage_ * phasor(kGoldenRatio * port * port), lo, time, chain.rate);
        Spur image(image_, 2 * lo, time, chain.rate);
        for (Sample& x : samples)
            x += image.next() * std::conj(x) + leakage.next();
    }
    if (saturation_ > 0)
        for (Sample& x : samples) {
            const double load = std::norm(x) / (saturation_ * saturation_);
            x /= float(std::sqrt(std::sqrt(1 + load * load)));
        }
}

std::complex<double> TxFrontEnd::crosstalk(const Chain& chain) const {
    return crosstalk_ * phasor(kGoldenRatio * double(chain.port + 1));
}

RxFrontEnd::RxFrontEnd(const uhd::device_addr_t& args)
    : linewidth_(setting(args, "linewidth", 0, 1000000)),
      dc_offset_(relative(args, "dc_offset", "rx_level")), loss_(args.cast<double>("rx_loss", 0)) {}

void RxFrontEnd::apply(Sample* samples, std::size_t count, const Chain& chain, double time,
                       double noise, Hardware& hardware) {
    std::mt19937_64& random = hardware.random;
    const bool droops = hardware.lacks_half_band(chain);
    const auto gain = float(kPathLoss * amplitude(chain.gain - loss_));
    const auto deviation = float(noise / std::sqrt(2));
    // A Wiener process, whose steps have a variance of 2 pi linewidth / rate in radians squared.
    const double step = std::sqrt(linewidth_ / (2 * kPi * chain.rate));
    Spur dc_offset(dc_offset_, chain.dsp_frequency, time, chain.rate);
    for (std::size_t i = 0; i < count; ++i) {
        if (step > 0)
            samples[i] *= Sample(phasor(phase_ += step * normal_(random)));
        const Sample thermal{normal_(random), normal_(random)};
        Sample x = gain * (samples[i] + deviation * thermal + dc_offset.next());
        if (droops)
            x = droop_.next(x);
        samples[i] = {std::clamp(x.real(), -1.0f, 1.0f), std::clamp(x.imag(), -1.0f, 1.0f)};
    }
}

} // namespace dmsec::virtual_usrp
