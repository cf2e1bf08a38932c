// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/tile.h"

#include <cmath>

namespace dmsec {

// Finds the nearest point of a constellation. Synchronisation needs no more: it knows no bits.
class Slicer {
public:
    Slicer(const Sample* points, std::size_t count) : points_(points, points + count) {
        const auto side = static_cast<std::size_t>(std::lround(std::sqrt(count)));
        float outermost = 0;
        for (const Sample point : points_)
            outermost = std::max(outermost, point.real());
        for (std::size_t i = 1; i < count; ++i)
            spacing_squared_ = std::min(spacing_squared_, std::norm(points[i] - points[0]));
        if (side < 2 || side * side != count)
            return;
        top_ = static_cast<float>(side - 1);
        spacing_ = 2 * outermost / top_;
        per_spacing_ = 1 / spacing_;
        for (const Sample point : points_)
            if (std::norm((*this)(point)-point) > 1e-8f)
                top_ = 0;
    }

    bool is_qpsk() const { return top_ == 1; }

    // Whether about nine decisions in ten are right at this linear SINR: the nearest border is
    // then two standard deviations of the noise away.
    bool is_reliable_at(double sinr) const { return spacing_squared_ * sinr > 8; }

    Sample operator()(Sample value) const {
        if (top_ > 0)
            return {level(value.real()), level(value.imag())};
        return *std::min_element(points_.begin(), points_.end(), [value](Sample a, Sample b) {
            return std::norm(value - a) < std::norm(value - b);
        });
    }

private:
    float level(float part) const {
        const float index = std::min(top_, std::max(0.0f, part * per_spacing_ + top_ / 2));
        return (static_cast<float>(static_cast<int>(index + 0.5f)) - top_ / 2) * spacing_;
    }

    std::vector<Sample> points_;
    float spacing_squared_ = 4; // between neighbouring points
    // Of a square grid, which is sliced by rounding: the last level's index, or zero for no grid.
    float top_ = 0, spacing_ = 0, per_spacing_ = 0;
};

} // namespace dmsec
