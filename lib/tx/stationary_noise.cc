// SPDX-License-Identifier: GPL-3.0-or-later
#include "tx/stationary_noise.h"

#include <stdexcept>

namespace dmsec {

StationaryNoise::StationaryNoise(const Mixer& mixer, const std::string& key,
                                 const std::vector<Shaper::Taps>& filters)
    : mixer_(mixer), noise_(key), filters_(filters, 1) {
    if (filters.size() != mixer.outputs())
        throw std::invalid_argument("each row of the matrix needs a noise filter");
    seek(0);
}

void StationaryNoise::seek(std::uint64_t sample) {
    noise_.seek(sample * mixer_.inputs());
    for (std::size_t filled = 0; filled < filters_.memory(); filled += kTile) {
        const std::size_t length = std::min(kTile, filters_.memory() - filled);
        mix_tile(length);
        for (std::size_t channel = 0; channel < filters_.channels(); ++channel)
            filters_.skip(channel, length);
    }
}

std::size_t StationaryNoise::add_to(Sample* const* channels, std::size_t first, std::size_t count,
                                    float limit) {
    std::size_t clipped = 0;
    for (std::size_t done = 0; done < count; done += kTile) {
        const std::size_t length = std::min(kTile, count - done);
        mix_tile(length);
        for (std::size_t channel = 0; channel < filters_.channels(); ++channel)
            clipped += filters_.filter_tile(channel, channels[channel] + first + done, length,
                                            limit, true);
    }
    return clipped;
}

void StationaryNoise::mix_tile(std::size_t count) {
    noise_.draw(mixer_.rows(0), mixer_.inputs(), count);
    mixer_.mix(filters_.tile(0), filters_.tile_stride(), count);
}

} // namespace dmsec
