// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/spare_thread.h"
#include "tx/mixer.h"
#include "tx/noise_stream.h"
#include "tx/shaper.h"
#include "tx/stationary_noise.h"

#include <optional>

namespace dmsec {

// The transmitter's inner loop: generate the artificial noise (AN), precode it with the users'
// symbols, shape the pulses and clip.
//
// A long call is cut into stretches, which two threads take in turn. The key stream can be entered
// anywhere, so the samples don't depend on which thread made them.
class Modulator {
public:
    // The mixer's first `streams` inputs are the users'; the others get AN. Without
    // `noise_filters`, the AN is drawn once a symbol and shaped like the streams. With a filter for
    // each channel, it is drawn for every sample.
    Modulator(const Mixer& mixer, std::size_t streams, const std::string& key, const Shaper& shaper,
              float limit, const std::vector<Shaper::Taps>& noise_filters = {});

    std::size_t streams() const { return streams_; }
    std::size_t channels() const { return own_.mixer.outputs(); }
    std::size_t sps() const { return own_.shaper.sps(); }

    // Mix with another matrix of the same shape, from the next symbol on.
    void set_mixer(const Mixer& mixer);

    // Turn `count` symbols of each stream into count * sps samples of each channel.
    // Returns how many samples, over all channels, had I or Q clipped to the limit.
    std::size_t process(const Sample* const* symbols, Sample* const* samples, std::size_t count);

private:
    // One thread's state. `next` is the index in the stream of the symbol that it would make next.
    struct Pipeline {
        void set_mixer(const Mixer& whole, std::size_t streams);

        Mixer mixer;
        NoiseStream noise;
        Shaper shaper;
        std::optional<StationaryNoise> stationary;
        std::uint64_t next = 0;
    };

    // In these, `first` and `last` count from the start of the present call.
    void mix_tile(Pipeline& pipeline, const Sample* const* symbols, std::size_t first,
                  std::size_t count) const;
    void move_to(Pipeline& pipeline, const Sample* const* symbols, std::size_t first) const;
    std::size_t send(Pipeline& pipeline, const Sample* const* symbols, Sample* const* samples,
                     std::size_t first, std::size_t last) const;

    std::size_t streams_, columns_;
    float limit_;
    std::uint64_t sent_ = 0;
    Pipeline own_, spare_;
    SpareThread thread_;
};

} // namespace dmsec
