// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/spare_thread.h"
#include "tx/band_noise.h"
#include "tx/direct_form.h"

namespace dmsec {

class FilterMatrix {
public:
    static constexpr std::size_t kMostTaps = kTile;

    // length x outputs x columns
    struct Taps {
        const Sample* values;
        std::size_t length, outputs, columns;
    };

    FilterMatrix(const Taps& taps, std::size_t streams, const std::string& key,
                 const std::vector<BandNoise::Stage>& stages, float limit);

    std::size_t streams() const { return streams_; }
    std::size_t channels() const { return filters_.outputs(); }

    void set_taps(const Taps& taps);

    std::size_t process(const Sample* const* inputs, Sample* const* outputs, std::size_t count);

private:
    struct Pipeline {
        BandNoise noise;
        std::vector<DirectForm::Line> lines;
    };

    std::size_t send(Pipeline& pipeline, const Sample* const* inputs, Sample* const* outputs,
                     std::size_t first, std::size_t last) const;

    std::size_t streams_;
    float limit_;
    DirectForm filters_;
    std::vector<Sample> past_;
    std::uint64_t sent_ = 0;
    Pipeline own_, spare_;
    SpareThread thread_;
};

} // namespace dmsec
