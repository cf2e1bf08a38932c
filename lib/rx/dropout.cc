// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/dropout.h"

#include <cmath>
#include <limits>

namespace dmsec {
namespace {

// Short stretches catch a brief gap in a strong signal, and long ones a gap in a weak signal.
constexpr std::size_t kStretchBlocks[] = {128 / kBlock, 512 / kBlock, 2048 / kBlock};
// A stretch is judged only if its predicted correlation strength is above this.
constexpr double kExpectedStrength = 50;

// Sums over the symbols that have a reference.
struct Stretch {
    std::complex<double> correlation;
    double energy = 0;
    double count = 1e-3;
};

std::vector<Stretch> stretches(const std::vector<Match>& matches) {
    std::vector<Stretch> all;
    for (const std::size_t length : kStretchBlocks)
        for (std::size_t first = 0; first + length <= matches.size(); first += length) {
            Stretch stretch;
            for (std::size_t block = first; block < first + length; ++block) {
                stretch.correlation += matches[block].correlation;
                stretch.energy += matches[block].energy;
                stretch.count += matches[block].reference;
            }
            all.push_back(stretch);
        }
    return all;
}

} // namespace

double weakest_part(const std::vector<Match>& matches) {
    const std::vector<Stretch> all = stretches(matches);
    double least_gain = 0;
    for (const auto& [correlation, energy, count] : all) {
        const double spread = std::sqrt(std::max(energy - std::norm(correlation) / count, 0.0));
        least_gain = std::max(least_gain, (std::sqrt(std::norm(correlation)) - 4 * spread) / count);
    }
    double weakest = std::numeric_limits<double>::infinity();
    for (const auto& [correlation, energy, count] : all) {
        const bool is_expected =
            count > 1 && std::pow(least_gain * count, 2) > kExpectedStrength * energy;
        if (is_expected)
            weakest = std::min(weakest, energy > 0 ? std::norm(correlation) / energy : 0);
    }
    return weakest;
}

} // namespace dmsec
