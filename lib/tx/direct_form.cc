// SPDX-License-Identifier: GPL-3.0-or-later
#include "tx/direct_form.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "tx/direct_form.cc"
#include <hwy/foreach_target.h>

#include "simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace dmsec::HWY_NAMESPACE {

HWY_INLINE void store_parts(Complexes value, Window* parts, std::size_t at) {
    store(value.re + value.im, parts[0].values + at);
    store(value.im, parts[1].values + at);
    store(value.re, parts[2].values + at);
}

HWY_INLINE void store_parts(Sample value, Window* parts, std::size_t at) {
    parts[0].values[at] = value.real() + value.imag();
    parts[1].values[at] = value.imag();
    parts[2].values[at] = value.real();
}

void load_samples(const Sample* values, std::size_t count, Window* parts, std::size_t at) {
    std::size_t i = 0;
    for (; i + kLanes <= count; i += kLanes)
        store_parts(load(values + i), parts, at + i);
    for (; i < count; ++i)
        store_parts(values[i], parts, at + i);
}

void load_planes(const float* re, const float* im, std::size_t count, Window* parts,
                 std::size_t at) {
    std::size_t i = 0;
    for (; i + kLanes <= count; i += kLanes)
        store_parts(load(re + i, im + i), parts, at + i);
    for (; i < count; ++i)
        store_parts(Sample(re[i], im[i]), parts, at + i);
}

// A panel by two vectors at a time: enough separate sums to keep the multipliers busy, and few
// enough to stay in registers.
constexpr std::size_t kVectors = 2, kGroup = kVectors * kLanes;
using Sums = Reals[kPanel][kVectors];

HWY_INLINE void add_terms(const float* part, const std::vector<std::uint32_t>& offsets,
                          const float*& weights, Sums& sums) {
    for (const std::uint32_t offset : offsets) {
        Reals values[kVectors];
        for (std::size_t v = 0; v < kVectors; ++v)
            values[v] = load_once(part + offset + v * kLanes);
        for (std::size_t row = 0; row < kPanel; ++row, ++weights)
            for (std::size_t v = 0; v < kVectors; ++v)
                sums[row][v] = hn::MulAdd(repeat(*weights), values[v], sums[row][v]);
    }
}

void filter_panel(const Window* parts, const std::vector<std::uint32_t>& offsets,
                  const float* panel, Sample* const* outputs, std::size_t rows, std::size_t first,
                  std::size_t count) {
    for (std::size_t done = 0; done < count; done += kGroup) {
        const float* weights = panel;
        Sums re, im;
        for (auto& row : re)
            for (Reals& sum : row)
                sum = repeat(0.0f);
        add_terms(parts[0].values + done, offsets, weights, re);
        for (std::size_t row = 0; row < kPanel; ++row)
            for (std::size_t v = 0; v < kVectors; ++v)
                im[row][v] = re[row][v];
        add_terms(parts[1].values + done, offsets, weights, re);
        add_terms(parts[2].values + done, offsets, weights, im);

        const bool is_whole = done + kGroup <= count;
#pragma GCC unroll 4
        for (std::size_t row = 0; row < kPanel; ++row) {
            if (row >= rows)
                break;
            HWY_ALIGN float spare[2 * kGroup];
            Sample* const out = outputs[row] + first + done;
            Sample* const to = is_whole ? out : reinterpret_cast<Sample*>(spare);
            prefetch_output(out, kTile, kGroup);
            for (std::size_t v = 0; v < kVectors; ++v)
                store(Complexes{re[row][v], im[row][v]}, to + v * kLanes);
            if (HWY_UNLIKELY(!is_whole))
                std::copy_n(to, count - done, out);
        }
    }
}

} // namespace dmsec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dmsec {

HWY_EXPORT(load_samples);
HWY_EXPORT(load_planes);
HWY_EXPORT(filter_panel);

DirectForm::DirectForm(const MatrixTaps& taps)
    : outputs_(taps.outputs), inputs_(taps.inputs), offsets_(taps.inputs * taps.length),
      weights_(round_up(outputs_, kPanel) * kParts * offsets_.size()) {
    const std::size_t part = offsets_.size() * kPanel;
    for (std::size_t term = 0; term < offsets_.size(); ++term) {
        const std::size_t input = term / taps.length, t = term % taps.length;
        offsets_[term] =
            static_cast<std::uint32_t>(input * kParts * sizeof(Window) / sizeof(float) + kTile - t);
        for (std::size_t row = 0; row < outputs_; ++row) {
            const Sample tap = taps.at(t, row, input);
            float* weight = &weights_[row / kPanel * kParts * part + term * kPanel + row % kPanel];
            weight[0] = tap.real();
            weight[part] = -tap.imag() - tap.real();
            weight[2 * part] = tap.imag() - tap.real();
        }
    }
}

void DirectForm::load(const Sample* values, std::size_t count, Window* parts, std::size_t at) {
    HWY_DYNAMIC_DISPATCH(load_samples)(values, count, parts, at);
}

void DirectForm::load(const float* re, const float* im, std::size_t count, Window* parts,
                      std::size_t at) {
    HWY_DYNAMIC_DISPATCH(load_planes)(re, im, count, parts, at);
}

void DirectForm::filter(const Window* parts, Sample* const* outputs, std::size_t first,
                        std::size_t count) const {
    for (std::size_t row = 0; row < outputs_; row += kPanel)
        HWY_DYNAMIC_DISPATCH(filter_panel)(parts, offsets_,
                                           &weights_[row * kParts * offsets_.size()], outputs + row,
                                           outputs_ - row, first, count);
}

} // namespace dmsec
#endif
