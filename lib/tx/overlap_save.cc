// SPDX-License-Identifier: GPL-3.0-or-later
#include "tx/overlap_save.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "tx/overlap_save.cc"
#include <hwy/foreach_target.h>

#include "simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace dmsec::HWY_NAMESPACE {

// In each bin, a panel of the matrix times the inputs' spectra.
void multiply_spectra(const float* responses, const Window* spectra, std::size_t inputs,
                      Window* panel) {
    constexpr std::size_t kRun = 2 * kMostLanes;
    for (std::size_t bin = 0; bin < OverlapSave::kSize; bin += kLanes) {
        const float* response =
            responses + bin / kMostLanes * inputs * kPanel * kRun + bin % kMostLanes;
        Complexes sums[kPanel];
        for (Complexes& sum : sums)
            sum = repeat(Sample());
        for (const Window* in = spectra; in < spectra + 2 * inputs; in += 2) {
            const Complexes value{load_once(in[0].values + bin), load_once(in[1].values + bin)};
            for (std::size_t row = 0; row < kPanel; ++row, response += kRun)
                sums[row] = multiply_add({load_once(response), load_once(response + kMostLanes)},
                                         value, sums[row]);
        }
        for (std::size_t row = 0; row < kPanel; ++row)
            store(sums[row], panel[2 * row].values + bin, panel[2 * row + 1].values + bin);
    }
}

void add_planes(const float* re, const float* im, std::size_t count, Sample* out) {
    std::size_t i = 0;
    for (; i + kLanes <= count; i += kLanes)
        store(load(out + i) + load(re + i, im + i), out + i);
    for (; i < count; ++i)
        out[i] += Sample(re[i], im[i]);
}

} // namespace dmsec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dmsec {

HWY_EXPORT(multiply_spectra);
HWY_EXPORT(add_planes);

namespace {

bool ends_at_full_rate(const std::vector<BandNoise::Stage>& stages) {
    return !stages.empty() && stages.back().first == 1;
}

} // namespace

OverlapSave::OverlapSave(std::size_t outputs, std::size_t inputs, const std::string& key,
                         const std::vector<BandNoise::Stage>& stages)
    : last_filter_(ends_at_full_rate(stages) ? stages.back().second : std::vector{1.0f}),
      noise_(inputs, key, {stages.begin(), stages.end() - ends_at_full_rate(stages)}),
      inputs_(2 * inputs), spectra_(2 * inputs), panel_(2 * kPanel), outputs_(2 * outputs) {}

std::shared_ptr<const OverlapSave::Responses> OverlapSave::responses(const MatrixTaps& taps) const {
    // The AN's filter looks ahead. Whole vectors of overlap keep every block's samples aligned.
    const std::size_t ahead = last_filter_.size() - 1;
    const std::size_t overlap = round_up(taps.length - 1 + ahead, kMostLanes);
    Responses made{overlap, BandNoise::kOrigin + ahead - overlap,
                   Aligned<float>(round_up(taps.outputs, kPanel) * taps.inputs * 2 * kSize)};
    Window common[2], own[2];
    std::vector<Sample> padded(last_filter_.begin(), last_filter_.end());
    padded.resize(kSize);
    fft_.spectrum(padded.data(), common[0].values, common[1].values);
    padded.assign(kSize, 0);
    for (std::size_t output = 0; output < taps.outputs; ++output)
        for (std::size_t input = 0; input < taps.inputs; ++input) {
            // The inverse transform's factor is put in here.
            for (std::size_t t = 0; t < taps.length; ++t)
                padded[t] = taps.at(t, output, input) / float{kSize};
            fft_.spectrum(padded.data(), own[0].values, own[1].values);
            for (std::size_t bin = 0; bin < kSize; bin += kMostLanes) {
                const std::size_t run = (output / kPanel * kSize + bin) / kMostLanes;
                float* to = &made.values[((run * taps.inputs + input) * kPanel + output % kPanel) *
                                         2 * kMostLanes];
                for (std::size_t i = 0; i < kMostLanes; ++i) {
                    const Sample product =
                        times<float>({own[0].values[bin + i], own[1].values[bin + i]},
                                     {common[0].values[bin + i], common[1].values[bin + i]});
                    to[i] = product.real();
                    to[kMostLanes + i] = product.imag();
                }
            }
        }
    return std::make_shared<const Responses>(std::move(made));
}

void OverlapSave::set_responses(std::shared_ptr<const Responses> responses) {
    responses_ = std::move(responses);
    block_.reset();
}

void OverlapSave::add_to(std::uint64_t sample, Sample* const* outputs, std::size_t first,
                         std::size_t count) {
    const std::size_t overlap = responses_->overlap, hop = kSize - overlap;
    for (std::size_t done = 0, length; done < count; done += length) {
        if (const std::uint64_t block = (sample + done) / hop; block != block_) {
            load(block);
            filter();
        }
        const std::size_t at = overlap + (sample + done) % hop;
        length = std::min(kSize - at, count - done);
        for (std::size_t i = 0; i < outputs_.size(); i += 2)
            HWY_DYNAMIC_DISPATCH(add_planes)(outputs_[i].values + at, outputs_[i + 1].values + at,
                                             length, outputs[i / 2] + first + done);
    }
}

// The block after the last one keeps their overlap, so that the AN is only ever read forward.
void OverlapSave::load(std::uint64_t block) {
    const std::size_t overlap = responses_->overlap;
    const std::size_t saved = block_ && *block_ + 1 == block ? overlap : 0;
    for (Window& input : inputs_)
        std::copy(input.values + kSize - saved, input.values + kSize, input.values);
    const std::uint64_t start = responses_->oldest + block * (kSize - overlap);
    for (std::size_t filled = saved, length; filled < kSize; filled += length) {
        const std::size_t at = (start + filled) % kTile;
        const Window* noise = noise_.windows((start + filled) / kTile);
        length = std::min(kTile - at, kSize - filled);
        for (std::size_t i = 0; i < inputs_.size(); ++i)
            std::copy_n(noise[i].values + at, length, inputs_[i].values + filled);
    }
    block_ = block;
}

void OverlapSave::filter() {
    const float* values = responses_->values.data();
    for (std::size_t i = 0; i < inputs_.size(); i += 2)
        fft_.spectrum({inputs_[i].values, inputs_[i + 1].values}, spectra_[i].values,
                      spectra_[i + 1].values);
    for (std::size_t row = 0; row < outputs_.size() / 2; ++row) {
        if (row % kPanel == 0)
            HWY_DYNAMIC_DISPATCH(multiply_spectra)(&values[row * spectra_.size() * kSize],
                                                   spectra_.data(), spectra_.size() / 2,
                                                   panel_.data());
        // With I and Q exchanged on both sides, the transform is its own inverse.
        const Window* product = &panel_[2 * (row % kPanel)];
        fft_.spectrum({product[1].values, product[0].values}, outputs_[2 * row + 1].values,
                      outputs_[2 * row].values);
    }
}

} // namespace dmsec
#endif
