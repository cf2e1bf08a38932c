// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/tile.h"

namespace dmsec {

// Complex values with I and Q in separate arrays.
struct Planes {
    const float *re, *im;
};

// The forward FFT, for lengths that are a power of four from 256 up. A search takes hundreds of
// transforms and keeps only their peaks, so the steps before and after are fused into it.
class Fft {
public:
    struct Peak {
        float power;
        std::size_t bin, shift;
    };

    // The transform of this length, which is made once.
    static const Fft& of(std::size_t size);

    explicit Fft(std::size_t size);

    std::size_t size() const { return size_; }

    void spectrum(const Sample* values, float* re, float* im) const;
    void spectrum(Planes values, float* re, float* im) const;

    // |spectrum|^2
    void powers(const Sample* values, float* out) const;

    // Each bin of the transform of a[n] b[n] whose power is above `least`.
    std::vector<Peak> peaks(Planes a, Planes b, float least) const;

    // The same for a[n + 2 shift] b[n], at each shift from `first` up to `end`. Each shift takes
    // half the time. `even` and `odd` hold a's even and odd values, and a spare vector's length.
    std::vector<Peak> shifted_peaks(Planes even, Planes odd, Planes b, std::size_t first,
                                    std::size_t end, float least) const;

    struct Twiddles {
        Aligned<float> first, second;   // for each of the two radix-4 passes: all I, then all Q
        std::vector<Sample> all, lanes; // each one, and each sixteenth
    };

private:
    std::size_t size_;
    Twiddles twiddles_;
};

} // namespace dmsec
