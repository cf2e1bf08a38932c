// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/spare_thread.h"
#include "tx/direct_form.h"
#include "tx/overlap_save.h"

namespace dmsec {

// The Waveform Precoder's inner loop: the users' samples and band-limited artificial noise (AN) go
// through a matrix of FIR filters, and are clipped.
//
// The streams take the direct form, which has no latency. So does the AN if the filters are very
// short; otherwise it takes overlap-save. A long call is cut into stretches, which two threads take
// in turn. The samples depend neither on the cuts nor on which thread made them.
class FilterMatrix {
public:
    static constexpr std::size_t kMostTaps = kTile;

    // The first `streams` columns are the users'; the others get AN, shaped by `stages`.
    FilterMatrix(const MatrixTaps& taps, std::size_t streams, const std::string& key,
                 const std::vector<BandNoise::Stage>& stages, float limit);

    std::size_t streams() const { return streams_; }
    std::size_t channels() const { return channels_; }

    // Filter with other taps, of any length, from the next sample on.
    void set_taps(const MatrixTaps& taps);

    // Turn `count` samples of each stream into as many of each channel.
    // Returns how many samples, over all channels, had I or Q clipped to the limit.
    std::size_t process(const Sample* const* inputs, Sample* const* outputs, std::size_t count);

private:
    // One thread's state.
    struct Pipeline {
        Pipeline(const MatrixTaps& taps, std::size_t streams, const std::string& key,
                 const std::vector<BandNoise::Stage>& stages);

        std::vector<Window> parts; // the direct form's inputs
        BandNoise noise;
        OverlapSave filtered_noise;
    };

    bool is_all_direct() const { return direct_->inputs() == columns_; }

    // In these, `first` and `last` count from the start of the present call.
    void load_streams(Pipeline& pipeline, const Sample* const* inputs, std::size_t first,
                      std::size_t count) const;
    void load_noise(Pipeline& pipeline, std::size_t first, std::size_t count) const;
    std::size_t send(Pipeline& pipeline, const Sample* const* inputs, Sample* const* outputs,
                     std::size_t first, std::size_t last) const;
    void remember(const Sample* const* inputs, std::size_t count);

    std::size_t streams_, channels_, columns_;
    float limit_;
    Pipeline own_, spare_;
    std::optional<DirectForm> direct_;
    std::vector<Sample> past_; // each stream's last kTile samples
    std::uint64_t sent_ = 0;
    SpareThread thread_;
};

} // namespace dmsec
