// SPDX-License-Identifier: GPL-3.0-or-later
#include "tx/modulator.h"

#include "simd/peak.h"

#include <atomic>
#include <cmath>
#include <stdexcept>

namespace dmsec {
namespace {

// Symbols times channels in a stretch: long beside the cost of waking a thread or moving a
// pipeline.
constexpr std::size_t kStretchWork = 32768;
constexpr std::size_t kLeastStretch = 512;

} // namespace

Modulator::Modulator(const Mixer& mixer, std::size_t streams, const std::string& key,
                     const Shaper& shaper, float limit,
                     const std::vector<Shaper::Taps>& noise_filters)
    : streams_(streams), columns_(mixer.inputs()), limit_(limit),
      own_{mixer, NoiseStream(key), shaper, {}}, spare_{mixer, NoiseStream(key), shaper, {}} {
    if (streams == 0 || streams > mixer.inputs() || mixer.outputs() == 0)
        throw std::invalid_argument("the matrix needs a row, and a column for each stream");
    if (shaper.channels() != mixer.outputs())
        throw std::invalid_argument("each row of the matrix needs a pulse");
    if (noise_filters.empty())
        return;
    for (Pipeline* pipeline : {&own_, &spare_})
        pipeline->stationary.emplace(mixer.columns(streams, columns_), key, noise_filters);
    set_mixer(mixer);
}

void Modulator::set_mixer(const Mixer& mixer) {
    if (mixer.outputs() != channels() || mixer.inputs() != columns_)
        throw std::invalid_argument("the new matrix must be " + std::to_string(channels()) + " x " +
                                    std::to_string(columns_) + ", like the old");
    own_.set_mixer(mixer, streams_);
    spare_.set_mixer(mixer, streams_);
}

void Modulator::Pipeline::set_mixer(const Mixer& whole, std::size_t streams) {
    mixer = stationary ? whole.columns(0, streams) : whole;
    if (stationary)
        stationary->set_mixer(whole.columns(streams, whole.inputs()));
}

std::size_t Modulator::process(const Sample* const* symbols, Sample* const* samples,
                               std::size_t count) {
    for (std::size_t stream = 0; stream < streams_; ++stream)
        if (!std::isfinite(peak(symbols[stream], count)))
            throw std::domain_error("input " + std::to_string(stream) +
                                    " has a symbol that is NaN or infinite");

    const std::size_t stretch = round_up(
        std::max({kStretchWork / channels(), kLeastStretch, 16 * own_.shaper.memory()}), kTile);
    std::atomic<std::size_t> taken = stretch, clipped = 0;
    const auto take_stretches = [&](Pipeline& pipeline) {
        for (std::size_t first; (first = taken.fetch_add(stretch)) < count;) {
            move_to(pipeline, symbols, first);
            clipped += send(pipeline, symbols, samples, first, std::min(first + stretch, count));
        }
    };
    // Only this pipeline remembers the last call's symbols, so it has the first stretch and the
    // end.
    const auto lead = [&] {
        clipped += send(own_, symbols, samples, 0, std::min(stretch, count));
        take_stretches(own_);
        move_to(own_, symbols, count);
    };
    if (count >= 4 * stretch)
        thread_.share(lead, [&] { take_stretches(spare_); });
    else
        lead();
    sent_ += count;
    return clipped;
}

void Modulator::mix_tile(Pipeline& pipeline, const Sample* const* symbols, std::size_t first,
                         std::size_t count) const {
    for (std::size_t stream = 0; stream < streams_; ++stream)
        pipeline.mixer.load(stream, symbols[stream] + first, count);
    pipeline.noise.draw(pipeline.mixer.rows(streams_), pipeline.mixer.inputs() - streams_, count);
    pipeline.mixer.mix(pipeline.shaper.tile(0), pipeline.shaper.tile_stride(), count);
    pipeline.next = sent_ + first + count;
}

// Mix again the symbols whose pulses are still ringing at `first`.
void Modulator::move_to(Pipeline& pipeline, const Sample* const* symbols, std::size_t first) const {
    if (pipeline.next == sent_ + first)
        return;
    if (pipeline.stationary)
        pipeline.stationary->seek((sent_ + first) * sps());
    const std::size_t oldest = first - pipeline.shaper.memory();
    pipeline.noise.seek((sent_ + oldest) * (pipeline.mixer.inputs() - streams_));
    pipeline.next = sent_ + oldest;
    for (std::size_t start = oldest; start < first; start += kTile) {
        const std::size_t length = std::min(kTile, first - start);
        mix_tile(pipeline, symbols, start, length);
        for (std::size_t channel = 0; channel < channels(); ++channel)
            pipeline.shaper.skip(channel, length);
    }
}

std::size_t Modulator::send(Pipeline& pipeline, const Sample* const* symbols,
                            Sample* const* samples, std::size_t first, std::size_t last) const {
    std::size_t clipped = 0;
    for (std::size_t start = first; start < last; start += kTile) {
        const std::size_t length = std::min(kTile, last - start);
        mix_tile(pipeline, symbols, start, length);
        // The stationary AN is added to the shaped streams, and only their sum is clipped.
        const float limit = pipeline.stationary ? INFINITY : limit_;
        for (std::size_t channel = 0; channel < channels(); ++channel)
            clipped +=
                pipeline.shaper.shape(channel, samples[channel] + start * sps(), length, limit);
        if (pipeline.stationary)
            clipped += pipeline.stationary->add_to(samples, start * sps(), length * sps(), limit_);
    }
    return clipped;
}

} // namespace dmsec
