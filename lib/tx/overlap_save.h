// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "rx/fft.h"
#include "tx/band_noise.h"
#include "tx/matrix_taps.h"

namespace dmsec {

// Band-limited artificial noise (AN) through a matrix of FIR filters, by overlap-save.
//
// Unlike a stream, the AN is known ahead. So whole blocks are filtered at fixed places, which costs
// no latency and rounds alike wherever a stream is cut. A last noise filter that doesn't
// interpolate becomes part of the matrix, and then takes no time.
class OverlapSave {
public:
    // A block fills a window.
    static constexpr std::size_t kSize = 2 * kTile;

    // The filters' frequency responses, which the threads share.
    struct Responses {
        std::size_t overlap;   // of one block of input with the last
        std::size_t oldest;    // the index in the AN at which block 0 starts
        Aligned<float> values; // panel x run of bins x input x row x (I, Q) x bin
    };

    OverlapSave(std::size_t outputs, std::size_t inputs, const std::string& key,
                const std::vector<BandNoise::Stage>& stages);

    // `taps` has a column for each of the AN's, and a length of at most kTile.
    std::shared_ptr<const Responses> responses(const MatrixTaps& taps) const;
    void set_responses(std::shared_ptr<const Responses> responses);

    // Add `count` samples, from the one with index `sample` on, to each output from `first` on.
    void add_to(std::uint64_t sample, Sample* const* outputs, std::size_t first, std::size_t count);

private:
    void load(std::uint64_t block);
    void filter();

    const Fft& fft_ = Fft::of(kSize);
    std::vector<float> last_filter_;
    BandNoise noise_; // as it is before `last_filter_`
    std::shared_ptr<const Responses> responses_;
    std::optional<std::uint64_t> block_; // the one that these hold
    // Each of these has the I and then the Q of each column or row.
    std::vector<Window> inputs_, spectra_, panel_, outputs_;
};

} // namespace dmsec
