// SPDX-License-Identifier: GPL-3.0-or-later
#include "tx/mixer.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "tx/mixer.cc"
#include <hwy/foreach_target.h>

#include "simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace dmsec::HWY_NAMESPACE {

void split(const Sample* values, std::size_t count, Row& row) {
    std::size_t i = 0;
    for (; i + kLanes <= count; i += kLanes)
        store(load(values + i), row.re + i, row.im + i);
    for (; i < count; ++i) {
        row.re[i] = values[i].real();
        row.im[i] = values[i].imag();
    }
}

// Two outputs by two vectors at a time: enough separate sums to keep the multipliers busy, and few
// enough to stay in registers.
constexpr std::size_t kGroup = 2 * kLanes;

HWY_INLINE void mix_two(const float* group, const Mixer::Weight* weights, std::size_t inputs,
                        std::size_t used, Complexes (&out)[2][2]) {
    Reals sums[2][2][3];
    for (auto& output : sums)
        for (auto& parts : output)
            parts[0] = parts[1] = parts[2] = repeat(0.0f);
    for (std::size_t input = 0; input < used; ++input)
        for (std::size_t part = 0; part < 3; ++part, group += kGroup) {
            const Reals early = load_once(group), late = load_once(group + kLanes);
            for (std::size_t output = 0; output < 2; ++output) {
                const Reals weight = repeat(weights[output * inputs + input][part]);
                sums[output][0][part] = hn::MulAdd(weight, early, sums[output][0][part]);
                sums[output][1][part] = hn::MulAdd(weight, late, sums[output][1][part]);
            }
        }
    for (std::size_t output = 0; output < 2; ++output)
        for (std::size_t v = 0; v < 2; ++v) {
            const auto& parts = sums[output][v];
            out[output][v] = {parts[0] - parts[1], parts[0] + parts[2]};
        }
}

void multiply(const Mixer::Weight* weights, const std::size_t* used, std::size_t outputs,
              const Row* rows, std::size_t inputs, float* group, Sample* tiles, std::size_t stride,
              std::size_t count) {
    for (std::size_t first = 0; first < count; first += kGroup) {
        for (std::size_t input = 0; input < inputs; ++input)
            for (std::size_t i = 0; i < kGroup; i += kLanes) {
                const Complexes value =
                    load(rows[input].re + first + i, rows[input].im + first + i);
                float* parts = group + 3 * input * kGroup + i;
                store(value.re + value.im, parts);
                store(value.im, parts + kGroup);
                store(value.re, parts + 2 * kGroup);
            }
        for (std::size_t output = 0; output < outputs; output += 2) {
            Complexes out[2][2];
            mix_two(group, weights + output * inputs, inputs, used[output / 2], out);
            Sample* tile = tiles + output * stride + first;
            store(out[0][0], tile);
            store(out[0][1], tile + kLanes);
            if (output + 1 < outputs) {
                store(out[1][0], tile + stride);
                store(out[1][1], tile + stride + kLanes);
            }
        }
    }
}

} // namespace dmsec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dmsec {

HWY_EXPORT(split);
HWY_EXPORT(multiply);

Mixer::Mixer(std::size_t outputs, std::size_t inputs)
    : outputs_(outputs), weights_(round_up(outputs, 2) * inputs), rows_(inputs),
      group_(3 * inputs * 2 * kMostLanes) {}

Mixer::Mixer(const Sample* matrix, std::size_t outputs, std::size_t inputs)
    : Mixer(outputs, inputs) {
    std::transform(matrix, matrix + outputs * inputs, weights_.begin(), [](Sample value) {
        return Weight{value.real(), value.real() + value.imag(), value.imag() - value.real()};
    });
    count_used();
}

void Mixer::count_used() {
    used_.assign(round_up(outputs_, 2) / 2, 0);
    for (std::size_t i = 0; i < weights_.size(); ++i)
        if (std::size_t& used = used_[i / inputs() / 2]; weights_[i] != Weight{})
            used = std::max(used, i % inputs() + 1);
}

Mixer Mixer::columns(std::size_t first, std::size_t last) const {
    Mixer part(outputs_, last - first);
    for (std::size_t output = 0; output < outputs_; ++output)
        std::copy_n(weights_.data() + output * inputs() + first, part.inputs(),
                    part.weights_.data() + output * part.inputs());
    part.count_used();
    return part;
}

void Mixer::load(std::size_t input, const Sample* values, std::size_t count) {
    HWY_DYNAMIC_DISPATCH(split)(values, count, rows_[input]);
}

void Mixer::mix(Sample* tiles, std::size_t stride, std::size_t count) {
    HWY_DYNAMIC_DISPATCH(multiply)(weights_.data(), used_.data(), outputs_, rows_.data(), inputs(),
                                   group_.data(), tiles, stride, count);
}

} // namespace dmsec
#endif
