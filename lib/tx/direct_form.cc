// SPDX-License-Identifier: GPL-3.0-or-later
#include "tx/direct_form.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "tx/direct_form.cc"
#include <hwy/foreach_target.h>

#include "simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace dmsec::HWY_NAMESPACE {

using Line = DirectForm::Line;

constexpr std::size_t kPanel = 4, kVectors = 2, kGroup = kVectors * kLanes;

HWY_INLINE void store_parts(Complexes value, Line* lines, std::size_t at) {
    store(value.re + value.im, lines[0].values + at);
    store(value.im, lines[1].values + at);
    store(value.re, lines[2].values + at);
}

HWY_INLINE void store_parts(float re, float im, Line* lines, std::size_t at) {
    lines[0].values[at] = re + im;
    lines[1].values[at] = im;
    lines[2].values[at] = re;
}

void load_samples(const Sample* values, std::size_t count, Line* lines, std::size_t at) {
    std::size_t i = 0;
    for (; i + kLanes <= count; i += kLanes)
        store_parts(load(values + i), lines, at + i);
    for (; i < count; ++i)
        store_parts(values[i].real(), values[i].imag(), lines, at + i);
}

void load_planes(const float* re, const float* im, std::size_t count, Line* lines, std::size_t at) {
    std::size_t i = 0;
    for (; i + kLanes <= count; i += kLanes)
        store_parts(load(re + i, im + i), lines, at + i);
    for (; i < count; ++i)
        store_parts(re[i], im[i], lines, at + i);
}

struct Sums {
    Reals of[kPanel][kVectors];
};

HWY_INLINE void add_part(const Line* lines, std::size_t inputs, std::size_t at, std::size_t length,
                         const float*& weights, Sums& sums) {
    for (std::size_t t = 0; t < length; ++t)
        for (std::size_t input = 0; input < inputs; ++input, weights += kPanel) {
            Reals values[kVectors];
            for (std::size_t v = 0; v < kVectors; ++v)
                values[v] = load_once(lines[3 * input].values + at - t + v * kLanes);
            for (std::size_t row = 0; row < kPanel; ++row)
                for (std::size_t v = 0; v < kVectors; ++v)
                    sums.of[row][v] = hn::MulAdd(repeat(weights[row]), values[v], sums.of[row][v]);
        }
}

void filter_panel(const Line* lines, std::size_t inputs, std::size_t length, const float* panel,
                  Sample* const* outputs, std::size_t rows, std::size_t first, std::size_t count) {
    for (std::size_t done = 0; done < count; done += kGroup) {
        const float* weights = panel;
        Sums re;
        for (auto& row : re.of)
            for (Reals& sum : row)
                sum = repeat(0.0f);
        add_part(lines, inputs, kTile + done, length, weights, re);
        Sums im = re;
        add_part(lines + 1, inputs, kTile + done, length, weights, re);
        add_part(lines + 2, inputs, kTile + done, length, weights, im);
        for (std::size_t row = 0; row < kPanel && row < rows; ++row) {
            HWY_ALIGN float spare[2 * kGroup];
            Sample* out = outputs[row] + first + done;
            const bool is_whole = done + kGroup <= count;
            Sample* to = is_whole ? out : reinterpret_cast<Sample*>(spare);
            for (std::size_t v = 0; v < kVectors; ++v)
                store(Complexes{re.of[row][v], im.of[row][v]}, to + v * kLanes);
            if (!is_whole)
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

constexpr std::size_t kPanel = 4;

DirectForm::DirectForm(const Sample* taps, std::size_t length, std::size_t outputs,
                       std::size_t inputs)
    : length_(length), outputs_(outputs), inputs_(inputs),
      weights_(3 * length * inputs * round_up(outputs, kPanel)) {
    const std::size_t part = length * inputs * kPanel;
    for (std::size_t t = 0; t < length; ++t)
        for (std::size_t output = 0; output < outputs; ++output)
            for (std::size_t input = 0; input < inputs; ++input, ++taps) {
                float* weight = &weights_[output / kPanel * 3 * part +
                                          (t * inputs + input) * kPanel + output % kPanel];
                weight[0] = taps->real();
                weight[part] = -taps->imag() - taps->real();
                weight[2 * part] = taps->imag() - taps->real();
            }
}

void DirectForm::load(const Sample* values, std::size_t count, Line* lines, std::size_t at) {
    HWY_DYNAMIC_DISPATCH(load_samples)(values, count, lines, at);
}

void DirectForm::load(const float* re, const float* im, std::size_t count, Line* lines,
                      std::size_t at) {
    HWY_DYNAMIC_DISPATCH(load_planes)(re, im, count, lines, at);
}

void DirectForm::filter(const Line* lines, Sample* const* outputs, std::size_t first,
                        std::size_t count) const {
    for (std::size_t row = 0; row < outputs_; row += kPanel)
        HWY_DYNAMIC_DISPATCH(filter_panel)(lines, inputs_, length_,
                                           &weights_[3 * length_ * inputs_ * row], outputs + row,
                                           outputs_ - row, first, count);
}

} // namespace dmsec
#endif
