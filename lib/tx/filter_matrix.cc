// SPDX-License-Identifier: GPL-3.0-or-later
#include "tx/filter_matrix.h"

#include "simd/peak.h"
#include "tx/shaper.h"

#include <atomic>
#include <cmath>
#include <stdexcept>

namespace dmsec {
namespace {

DirectForm checked(const FilterMatrix::Taps& taps, std::size_t streams) {
    if (streams == 0 || streams > taps.columns || taps.outputs == 0)
        throw std::invalid_argument("the matrix needs a row, and a column for each stream");
    if (taps.length == 0 || taps.length > FilterMatrix::kMostTaps)
        throw std::invalid_argument("a filter needs 1 to " +
                                    std::to_string(FilterMatrix::kMostTaps) + " taps");
    if (!std::isfinite(peak(taps.values, taps.length * taps.outputs * taps.columns)))
        throw std::invalid_argument("a tap is NaN or infinite");
    return {taps.values, taps.length, taps.outputs, taps.columns};
}

} // namespace

FilterMatrix::FilterMatrix(const Taps& taps, std::size_t streams, const std::string& key,
                           const std::vector<BandNoise::Stage>& stages, float limit)
    : streams_(streams), limit_(limit), filters_(checked(taps, streams)), past_(streams * kTile),
      own_{{taps.columns - streams, key, stages}, std::vector<DirectForm::Line>(3 * taps.columns)},
      spare_{{taps.columns - streams, key, stages}, own_.lines} {
    if (!(limit > 0))
        throw std::invalid_argument("the limit must be positive");
}

void FilterMatrix::set_taps(const Taps& taps) {
    if (taps.outputs != channels() || taps.columns != filters_.inputs())
        throw std::invalid_argument("the new matrix must be " + std::to_string(channels()) + " x " +
                                    std::to_string(filters_.inputs()) + ", like the old");
    filters_ = checked(taps, streams_);
}

std::size_t FilterMatrix::process(const Sample* const* inputs, Sample* const* outputs,
                                  std::size_t count) {
    for (std::size_t stream = 0; stream < streams_; ++stream)
        if (!std::isfinite(peak(inputs[stream], count)))
            throw std::domain_error("input " + std::to_string(stream) +
                                    " has a sample that is NaN or infinite");

    const std::size_t stretch = 2048;
    std::atomic<std::size_t> taken = 0, clipped = 0;
    const auto take_stretches = [&](Pipeline& pipeline) {
        for (std::size_t first; (first = taken.fetch_add(stretch)) < count;)
            clipped += send(pipeline, inputs, outputs, first, std::min(first + stretch, count));
    };
    if (count >= 2 * stretch)
        thread_.share([&] { take_stretches(own_); }, [&] { take_stretches(spare_); });
    else
        take_stretches(own_);

    const std::size_t fresh = std::min(count, kTile);
    for (std::size_t stream = 0; stream < streams_; ++stream) {
        Sample* past = &past_[stream * kTile];
        std::copy_n(inputs[stream] + count - fresh, fresh,
                    std::copy(past + fresh, past + kTile, past));
    }
    sent_ += count;
    return clipped;
}

std::size_t FilterMatrix::send(Pipeline& pipeline, const Sample* const* inputs,
                               Sample* const* outputs, std::size_t first, std::size_t last) const {
    const std::size_t memory = filters_.length() - 1;
    std::size_t clipped = 0;
    for (std::size_t count; first < last; first += count) {
        const std::size_t offset = (sent_ + first) % kTile;
        count = std::min(kTile - offset, last - first);
        DirectForm::Line* lines = pipeline.lines.data();
        const std::size_t recent = std::min(memory, first), old = memory - recent;
        for (std::size_t stream = 0; stream < streams_; ++stream, lines += 3) {
            DirectForm::load(past_.data() + (stream + 1) * kTile - old, old, lines, kTile - memory);
            DirectForm::load(inputs[stream] + first - recent, recent + count, lines,
                             kTile - recent);
        }
        const BandNoise::Window* noise = pipeline.noise.windows((sent_ + first) / kTile);
        const std::size_t oldest = kTile + offset - memory;
        for (std::size_t column = streams_; column < filters_.inputs();
             ++column, lines += 3, noise += 2)
            DirectForm::load(noise[0].values + oldest, noise[1].values + oldest, memory + count,
                             lines, kTile - memory);
        filters_.filter(pipeline.lines.data(), outputs, first, count);
        if (std::isfinite(limit_))
            for (std::size_t channel = 0; channel < channels(); ++channel)
                clipped += clip(outputs[channel] + first, count, limit_);
    }
    return clipped;
}

} // namespace dmsec
