// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "rx/fft.h"

namespace dmsec {

// The inner loop of frame sync: circular correlation with known sequences, at every lag and at
// a range of frequency shifts.
class Correlator {
public:
    struct Peak {
        float power; // |sum over n of signal[n + lag] conj(sequence[n]) exp(-2 pi j shift n / N)|^2
        std::size_t sequence, lag;
        std::ptrdiff_t shift;
    };

    // `sequences` is count x size, and `size` is a length that Fft takes.
    Correlator(const Sample* sequences, std::size_t count, std::size_t size);

    std::size_t size() const { return fft_.size(); }

    // The 16 strongest peaks above `least`, strongest first, for shifts of up to `reach` bins.
    std::vector<Peak> peaks(const Sample* signal, std::size_t reach, float least) const;

    // The strongest match with the first sequence within `reach` bins, found with half the work.
    // Half of the signal needs only every second shift. The best peaks of that half, above
    // `least`, are then measured on the whole signal, each at its own best frequency.
    struct Best {
        double power;
        std::size_t lag;
        double frequency; // cycles a value
    };
    Best search(const Sample* signal, std::size_t reach, float least) const;

private:
    // The strongest peaks with the first sequence, at every second shift.
    std::vector<Peak> scan(const Sample* signal, std::size_t reach, float least) const;

    // Measures one of the scan's peaks on the whole signal, at the peak's best frequency.
    Best measure(const Sample* signal, const Peak& peak) const;

    // The spectrum from bin -reach up to size + reach, so that a shift is only an offset into it.
    // The result is valid until this thread's next call.
    Planes continued_spectrum(const Sample* signal, std::size_t reach) const;

    Planes weights(std::size_t row) const { return {&weights_[row][0], &weights_[row][size()]}; }

    // A forward transform stands in for the inverse, which reverses the lags.
    std::size_t lag_of(const Fft::Peak& peak) const { return (size() - peak.bin) % size(); }

    const Fft& fft_;
    std::vector<Aligned<float>> weights_; // each conjugate spectrum over its size: all I, all Q
    Aligned<Sample> repeated_;            // the first sequence twice, so that a lag is an offset
};

} // namespace dmsec
