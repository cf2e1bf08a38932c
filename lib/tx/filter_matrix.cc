// SPDX-License-Identifier: GPL-3.0-or-later
#include "tx/filter_matrix.h"

#include "simd/peak.h"
#include "tx/shaper.h"

#include <atomic>
#include <cmath>
#include <stdexcept>

namespace dmsec {
namespace {

// Up to this length, the direct form is the faster for the AN.
constexpr std::size_t kMostDirectTaps = 4;

// A thread that skips a stretch makes a few tiles of AN again, so stretches are long beside that.
constexpr std::size_t kLeastStretch = 16 * kTile, kMostStretch = 64 * kTile;
// Samples times channels in a call that is worth waking a thread for.
constexpr std::size_t kSharedWork = 32768;

std::size_t checked_streams(const MatrixTaps& taps, std::size_t streams) {
    if (streams == 0 || streams > taps.inputs || taps.outputs == 0)
        throw std::invalid_argument("the matrix needs a row, and a column for each stream");
    return streams;
}

} // namespace

FilterMatrix::Pipeline::Pipeline(const MatrixTaps& taps, std::size_t streams,
                                 const std::string& key,
                                 const std::vector<BandNoise::Stage>& stages)
    : parts(DirectForm::kParts * taps.inputs), noise(taps.inputs - streams, key, stages),
      filtered_noise(taps.outputs, taps.inputs - streams, key, stages) {}

FilterMatrix::FilterMatrix(const MatrixTaps& taps, std::size_t streams, const std::string& key,
                           const std::vector<BandNoise::Stage>& stages, float limit)
    : streams_(checked_streams(taps, streams)), channels_(taps.outputs), columns_(taps.inputs),
      limit_(limit), own_(taps, streams, key, stages), spare_(taps, streams, key, stages),
      past_(streams * kTile) {
    if (!(limit > 0))
        throw std::invalid_argument("the limit must be positive");
    set_taps(taps);
}

void FilterMatrix::set_taps(const MatrixTaps& taps) {
    if (taps.outputs != channels_ || taps.inputs != columns_)
        throw std::invalid_argument("the new matrix must be " + std::to_string(channels_) + " x " +
                                    std::to_string(columns_) + ", like the old");
    if (taps.length == 0 || taps.length > kMostTaps)
        throw std::invalid_argument("a filter needs 1 to " + std::to_string(kMostTaps) + " taps");
    if (!std::isfinite(peak(taps.values, taps.length * channels_ * columns_)))
        throw std::invalid_argument("a tap is NaN or infinite");

    const std::size_t direct = taps.length <= kMostDirectTaps ? columns_ : streams_;
    const auto responses =
        direct < columns_ ? own_.filtered_noise.responses(taps.columns(direct, columns_)) : nullptr;
    direct_ = DirectForm(taps.columns(0, direct));
    own_.filtered_noise.set_responses(responses);
    spare_.filtered_noise.set_responses(responses);
}

std::size_t FilterMatrix::process(const Sample* const* inputs, Sample* const* outputs,
                                  std::size_t count) {
    for (std::size_t stream = 0; stream < streams_; ++stream)
        if (!std::isfinite(peak(inputs[stream], count)))
            throw std::domain_error("input " + std::to_string(stream) +
                                    " has a sample that is NaN or infinite");

    const std::size_t stretch = std::clamp(round_up(count / 8, kTile), kLeastStretch, kMostStretch);
    std::atomic<std::size_t> taken = 0, clipped = 0;
    const auto take_stretches = [&](Pipeline& pipeline) {
        for (std::size_t first; (first = taken.fetch_add(stretch)) < count;)
            clipped += send(pipeline, inputs, outputs, first, std::min(first + stretch, count));
    };
    if (count >= 2 * stretch && count * channels_ >= kSharedWork)
        thread_.share([&] { take_stretches(own_); }, [&] { take_stretches(spare_); });
    else
        take_stretches(own_);
    remember(inputs, count);
    return clipped;
}

void FilterMatrix::load_streams(Pipeline& pipeline, const Sample* const* inputs, std::size_t first,
                                std::size_t count) const {
    // The filters reach back over `recent` samples of this call, and `old` ones of earlier calls.
    const std::size_t memory = direct_->memory();
    const std::size_t recent = std::min(memory, first), old = memory - recent;
    for (std::size_t stream = 0; stream < streams_; ++stream) {
        Window* parts = &pipeline.parts[DirectForm::kParts * stream];
        DirectForm::load(past_.data() + (stream + 1) * kTile - old, old, parts, kTile - memory);
        DirectForm::load(inputs[stream] + first - recent, recent + count, parts, kTile - recent);
    }
}

void FilterMatrix::load_noise(Pipeline& pipeline, std::size_t first, std::size_t count) const {
    const std::size_t memory = direct_->memory();
    const std::uint64_t index = BandNoise::kOrigin + sent_ + first;
    const std::size_t oldest = kTile + index % kTile - memory;
    const Window* noise = pipeline.noise.windows(index / kTile - 1);
    for (std::size_t column = streams_; column < columns_; ++column, noise += 2)
        DirectForm::load(noise[0].values + oldest, noise[1].values + oldest, memory + count,
                         &pipeline.parts[DirectForm::kParts * column], kTile - memory);
}

std::size_t FilterMatrix::send(Pipeline& pipeline, const Sample* const* inputs,
                               Sample* const* outputs, std::size_t first, std::size_t last) const {
    std::size_t clipped = 0;
    for (std::size_t count; first < last; first += count) {
        count = std::min<std::size_t>(kTile - (sent_ + first) % kTile, last - first);
        load_streams(pipeline, inputs, first, count);
        if (is_all_direct())
            load_noise(pipeline, first, count);
        direct_->filter(pipeline.parts.data(), outputs, first, count);
        if (!is_all_direct())
            pipeline.filtered_noise.add_to(sent_ + first, outputs, first, count);
        for (std::size_t channel = 0; channel < channels_; ++channel)
            clipped += clip(outputs[channel] + first, count, limit_);
    }
    return clipped;
}

void FilterMatrix::remember(const Sample* const* inputs, std::size_t count) {
    if (count == 0)
        return;
    const std::size_t fresh = std::min(count, kTile);
    for (std::size_t stream = 0; stream < streams_; ++stream) {
        Sample* past = &past_[stream * kTile];
        std::copy_n(inputs[stream] + count - fresh, fresh,
                    std::copy(past + fresh, past + kTile, past));
    }
    sent_ += count;
}

} // namespace dmsec
