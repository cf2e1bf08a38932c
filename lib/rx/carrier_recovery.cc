// SPDX-License-Identifier: GPL-3.0-or-later
// Carrier recovery: the frequency from a periodogram, and the phase from a two-sided smoother.
#include "rx/carrier_recovery.h"

#include "rx/dropout.h"
#include "rx/periodogram.h"

#include <numeric>
#include <stdexcept>

namespace dmsec {
namespace {

// Cycles a symbol that frame sync may have left.
constexpr double kMaxResidual = 0.005;
constexpr float kLevel = 0.70710678f;
constexpr Sample kQpsk[] = {
    {kLevel, kLevel}, {-kLevel, kLevel}, {kLevel, -kLevel}, {-kLevel, -kLevel}};
// In symbols. If the smoother takes a longer time constant, no phase noise was seen.
constexpr float kSteadyMemory = 1000;
// After a cycle slip in the decisions, the pilots show less than this share of their SINR.
constexpr double kSlipLoss = 0.8;
// A smaller change of amplitude, under 1 dB, is corrected but not counted.
constexpr float kLeastStep = 1.12f;

// The frequency, in cycles a symbol, of a slow tone that has been summed in blocks.
SpectralPeak slow_tone(const Symbols& sums, double limit) {
    std::size_t size = 256;
    while (size < 4 * sums.size())
        size *= 4;
    const auto [frequency, power] =
        periodogram_peak(sums.data(), sums.size(), size, limit * kBlock);
    return {frequency / kBlock, power};
}

Energies energies_of(const std::vector<Match>& matches, std::size_t first = 0) {
    Energies sums;
    for (std::size_t block = first; block < matches.size(); ++block) {
        sums.symbols += matches[block].energy;
        sums.reference += matches[block].reference;
        sums.count += matches[block].count;
    }
    return sums;
}

Symbols correlations_of(const std::vector<Match>& matches, std::size_t first = 0) {
    Symbols sums(matches.size());
    for (std::size_t block = first; block < matches.size(); ++block)
        sums[block] = matches[block].correlation;
    return sums;
}

int count_steps(const std::vector<Segment>& segments) {
    // The block that a step falls in may get a short segment of its own.
    int steps = 0;
    float last = 0;
    for (const auto [first, end, gain] : segments)
        if (end - first > 2 * kBlock) {
            steps += last > 0 && std::max(gain / last, last / gain) > kLeastStep;
            last = gain;
        }
    return steps;
}

} // namespace

CarrierRecovery::CarrierRecovery(const Sample* test, const Sample* pilots, std::size_t size,
                                 std::size_t preamble_end, std::size_t payload_start, Slicer slicer)
    : test_(test, test + size), pilots_(pilots, pilots + size), blocks_(size / kBlock),
      preamble_(preamble_end), payload_start_(payload_start), qpsk_(kQpsk, std::size(kQpsk)),
      slicer_(std::move(slicer)) {
    if (size % kBlock || preamble_end % kBlock || payload_start % kBlock || preamble_end == 0 ||
        preamble_end > payload_start || payload_start > size)
        throw std::invalid_argument(
            "a frame is a preamble, a header and a payload, in whole blocks");
    has_pilots_ = std::any_of(pilots + payload_start, pilots + size,
                              [](Sample symbol) { return symbol != 0.0f; });
}

CarrierRecovery::Result CarrierRecovery::align(const Sample* symbols, double least_strength,
                                               Buffers out) const {
    thread_local Symbols scratch;
    scratch.resize(std::max(scratch.size(), 2 * size()));
    Sample *levelled = scratch.data(), *work = levelled + size();
    const Levelling levelling = level_blocks(symbols, blocks_);
    rotate_blocks(symbols, blocks_, 0, levelling.factors.data(), levelled);

    // Every kind of frame has the preamble, so it must not count toward this choice.
    Result result{};
    const std::size_t payload = payload_start_ / kBlock;
    const std::vector<Match> matches = match_blocks(levelled, test_.data(), blocks_);
    const SpectralPeak tone = slow_tone(correlations_of(matches, payload), kMaxResidual);
    result.strength = tone.power / (energies_of(matches, payload).symbols + 1e-30);
    result.is_test = result.strength > least_strength;
    const bool is_test = result.is_test;

    // The SINR is measured on known symbols only: those in the payload, if it has any.
    const Sample* known = is_test ? test_.data() : pilots_.data();
    const std::size_t first = is_test || has_pilots_ ? payload : 0;
    std::vector<Segment> segments;
    const auto fit_to_reference = [&](double frequency) {
        result.frequency = frequency;
        rotate_blocks(levelled, blocks_, -frequency, nullptr, work);
        segments = correct(symbols, levelling, work, out, result);
        result.sinr = measure_sinr(out.symbols, known, first, segments);
    };

    const auto fit_to_pilots = [&] {
        std::copy(pilots_.begin(), pilots_.end(), out.reference);
        fit_to_reference(frequency_by(out.reference, levelled));
    };
    const auto decide_up_to = [&](std::size_t end) {
        for (std::size_t n = 0; n < end; ++n)
            out.reference[n] = layout().decide(out.symbols[n], n);
    };
    const auto fit_to_decisions = [&] {
        if (slicer_.is_qpsk())
            return fit_to_reference(decide_qpsk(levelled, work, out));
        decide_in_loop(levelled, size(), layout(), out.reference);
        fit_to_reference(frequency_by(out.reference, levelled));
        // The smoother sees both ways, so its decisions are better than the loop's.
        decide_up_to(size());
        fit_to_reference(result.frequency);
    };

    if (is_test) {
        std::copy(test_.begin(), test_.end(), out.reference);
        fit_to_reference(tone.frequency);
    } else if (!has_pilots_) {
        fit_to_decisions();
    } else {
        // Unreliable decisions only echo the estimates that they were made with. Phase noise may
        // hide from the sparse pilots that decisions would be reliable, so they are then tried.
        fit_to_pilots();
        const double pilots_sinr = result.sinr;
        result.by_pilots = result.phase_walk == 0 && !slicer_.is_reliable_at(pilots_sinr);
        if (!result.by_pilots) {
            fit_to_decisions();
            result.by_pilots =
                !slicer_.is_reliable_at(result.sinr) || result.sinr < kSlipLoss * pilots_sinr;
            if (result.by_pilots)
                fit_to_pilots();
        }
        if (result.by_pilots)
            decide_up_to(payload_start_);
    }
    result.gain_steps = count_steps(segments);

    result.levelled_sinr = result.sinr;
    const Sample* steady = out.symbols;
    if (levelling.has_loud_blocks || segments.size() > 1) {
        Symbols factors = level_blocks(out.symbols, blocks_).factors;
        const float usual =
            std::max_element(factors.begin(), factors.end(), [](Sample a, Sample b) {
                return a.real() < b.real();
            })->real();
        for (Sample& factor : factors)
            factor /= usual;
        rotate_blocks(out.symbols, blocks_, 0, factors.data(), out.levelled);
        steady = out.levelled;
        result.has_loud_blocks = true;
        result.levelled_sinr = measure_sinr(steady, known, first, segments);
    }
    result.fit = is_test || result.by_pilots ? result.levelled_sinr
                                             : measure_sinr(steady, out.reference, 0, segments);
    return result;
}

double CarrierRecovery::frequency_by(const Sample* reference, const Sample* symbols) const {
    return slow_tone(correlations_of(match_blocks(symbols, reference, blocks_)), kMaxResidual)
        .frequency;
}

// The fourth power strips QPSK without decisions, and so works at a lower SINR than a loop does.
// The preamble resolves the 90-degree ambiguity that it leaves. Fills `out.reference` with the
// decisions, and returns the frequency.
double CarrierRecovery::decide_qpsk(const Sample* levelled, Sample* work, Buffers out) const {
    fourth_powers(levelled, blocks_, work);
    const double frequency = slow_tone(sum_blocks(work, blocks_), 4 * kMaxResidual).frequency / 4;
    rotate_blocks(work, blocks_, -4 * frequency, nullptr, work);
    const std::vector<float> energies = block_energies(work, blocks_);
    const auto count = static_cast<double>(size());
    track_phase(work, sum_blocks(work, blocks_),
                {std::accumulate(energies.begin(), energies.end(), 0.0), count, count},
                out.factors);
    unwrap_fourth_roots(out.factors, blocks_);
    multiply(levelled, out.factors, blocks_, work);

    const std::size_t preamble = preamble_ / kBlock;
    rotate_blocks(work, preamble, -frequency, nullptr, out.reference);
    const Symbols sums = correlations_of(match_blocks(out.reference, pilots_.data(), preamble));
    const double cycles = std::arg(std::accumulate(sums.begin(), sums.end(), Sample{})) / kTwoPi;
    const Symbols resolved(blocks_, Sample(std::polar(1.0, -kTwoPi * std::round(4 * cycles) / 4)));
    rotate_blocks(work, blocks_, -frequency, resolved.data(), work);
    std::transform(parts(work), parts(work + size()), parts(out.reference),
                   [](float part) { return std::copysign(kLevel, part); });
    std::copy_n(pilots_.data(), preamble_, out.reference);
    return frequency;
}

// Fits phase and gain to `out.reference`, and fills `out.symbols` and `out.factors`. `work` arrives
// with the levelled symbols, from which `result.frequency` has been removed.
std::vector<Segment> CarrierRecovery::correct(const Sample* symbols, const Levelling& levelling,
                                              Sample* work, Buffers out, Result& result) const {
    const std::vector<Match> carrier = match_blocks(work, out.reference, blocks_);
    const Symbols sums = correlations_of(carrier);
    multiply_conjugate(work, out.reference, blocks_, work);
    const float memory = track_phase(work, sums, energies_of(carrier), out.factors);
    result.phase_walk = memory < kSteadyMemory ? phase_walk(sums) : 0;
    rotate_blocks(out.factors, blocks_, -result.frequency, nullptr, out.factors);
    multiply(symbols, out.factors, blocks_, out.symbols);

    const std::vector<Match> matches = match_blocks(out.symbols, out.reference, blocks_);
    // Dropouts are measured first, because gain control would amplify a stretch without signal.
    if (result.is_test)
        result.weakest_part = weakest_part(matches);
    const std::vector<Segment> segments =
        find_gains(out.symbols, out.reference, matches, levelling);
    for (const auto [first, end, gain] : segments)
        for (float* values : {parts(out.symbols), parts(out.factors)})
            std::transform(values + 2 * first, values + 2 * end, values + 2 * first,
                           [scale = 1 / gain](float part) { return part * scale; });
    return segments;
}

} // namespace dmsec
