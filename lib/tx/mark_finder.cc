// SPDX-License-Identifier: GPL-3.0-or-later
#include "tx/mark_finder.h"

#include <stdexcept>

namespace dmsec {
namespace {

using Wide = std::complex<double>;

// Of the normalised correlation with a preamble. Unrelated symbols stay under 0.4.
constexpr double kMatch = 0.7;

// a times the conjugate of b. The library's product is slow, because it mends infinities.
Wide times_conjugate(Wide a, Wide b) {
    return {a.real() * b.real() + a.imag() * b.imag(), a.imag() * b.real() - a.real() * b.imag()};
}

bool has_sign(double value, float wanted) {
    return wanted == 0 || (value < 0) == (wanted < 0);
}

} // namespace

MarkFinder::MarkFinder(const Sample* heads, std::size_t users, std::size_t length,
                       std::size_t preamble)
    : heads_(heads, heads + users * length), length_(length), preamble_(preamble) {
    if (preamble < kWindow || preamble > length)
        throw std::invalid_argument("a preamble must hold a window, and fit in its row");
    for (std::size_t user = 0; user < users; ++user)
        for (std::size_t offset = 0; offset < stride(); ++offset)
            places_.try_emplace(signature(heads + user * length + offset), user, offset);
}

std::vector<MarkFinder::Found> MarkFinder::find(const Sample* symbols, std::size_t count,
                                                std::size_t before) const {
    if (before > 0 && before + length_ > count)
        throw std::invalid_argument("a frame's head must fit after the symbols that are searched");
    std::vector<Found> found;
    for (std::size_t window = stride() - 1; window < before; window += stride()) {
        const auto place = places_.find(signature(symbols + window));
        if (place == places_.end())
            continue;
        const auto [user, offset] = place->second;
        if (const auto turn = turn_if_marked(symbols + window - offset, user))
            found.emplace_back(window - offset, user, *turn);
    }
    return found;
}

std::uint32_t MarkFinder::signature(const Sample* window) {
    std::uint32_t quarters = 0;
    for (std::size_t i = 1; i < kWindow; ++i) {
        const Wide turn = times_conjugate(window[i], window[i - 1]);
        quarters = 4 * quarters + (turn.real() > turn.imag()) + 2 * (turn.real() > -turn.imag());
    }
    return quarters;
}

std::optional<double> MarkFinder::turn_if_marked(const Sample* symbols, std::size_t user) const {
    const Sample* head = &heads_[user * length_];
    Wide steps;
    for (std::size_t i = 1; i < preamble_; ++i)
        steps += times_conjugate(times_conjugate(symbols[i], head[i]),
                                 times_conjugate(symbols[i - 1], head[i - 1]));
    const double turn = std::arg(steps);
    const Wide back = std::polar(1.0, -turn);

    Wide gain, phasor = 1;
    double energy = 0;
    for (std::size_t i = 0; i < preamble_; ++i, phasor = times_conjugate(phasor, back)) {
        gain += times_conjugate(times_conjugate(symbols[i], phasor), head[i]);
        energy += std::norm(Wide(symbols[i]));
    }
    if (!(std::norm(gain) > kMatch * kMatch * energy * double(preamble_)))
        return std::nullopt;
    for (std::size_t i = preamble_; i < length_; ++i, phasor = times_conjugate(phasor, back)) {
        const Wide symbol = times_conjugate(times_conjugate(symbols[i], phasor), gain);
        if (!has_sign(symbol.real(), head[i].real()) || !has_sign(symbol.imag(), head[i].imag()))
            return std::nullopt;
    }
    return turn;
}

} // namespace dmsec
