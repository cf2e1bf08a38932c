// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tx/mixer.h"
#include "tx/noise_stream.h"
#include "tx/shaper.h"

namespace dmsec {

// The secret mode's artificial noise (AN): new Gaussian values for every sample, through the AN
// matrix and then through each channel's low-pass filter.
//
// The filters start full, so the AN has its whole power from the first sample on.
class StationaryNoise {
public:
    StationaryNoise(const Mixer& mixer, const std::string& key,
                    const std::vector<Shaper::Taps>& filters);

    // Mix with another matrix of the same shape. The filters keep the values that they hold.
    void set_mixer(const Mixer& mixer) { mixer_ = mixer; }

    // Go on from the sample with this index.
    void seek(std::uint64_t sample);

    // Add the next `count` samples to each channel, from its sample `first` on, and clip the sums'
    // I and Q to plus or minus `limit`. Returns how many samples were clipped.
    std::size_t add_to(Sample* const* channels, std::size_t first, std::size_t count, float limit);

private:
    void mix_tile(std::size_t count);

    Mixer mixer_;
    NoiseStream noise_;
    Shaper filters_;
};

} // namespace dmsec
