// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/phase_tracking.h"

#include "rx/smoother.h"

#include <numeric>

namespace dmsec {
namespace {

// The log-likelihood by which a shorter time constant must win, so that chance seldom picks one.
// With pilots alone, a wrong choice costs more, and the decoder can mend a choice that is too long.
constexpr double kEvidence = 2, kEvidenceOnPilots = 7;
// Sums over whole blocks cannot tell shorter time constants than this apart, but finer ones can.
constexpr float kCoarsestMemory = 40;
constexpr std::size_t kFineSpan = 4;
// In blocks: the two distances at which coherence is compared. Every other block has a pilot.
constexpr std::size_t kNear = 2, kFar = 10;
// The phase gains of the loops that are run side by side.
constexpr float kLoopGains[] = {0.003f, 0.015f, 0.08f, 0.4f};
constexpr std::size_t kLoops = std::size(kLoopGains);
// Symbols that a loop takes its first phase from.
constexpr std::size_t kLoopStart = 32;
// In the sine of a fourth root's phase, from one symbol to the next.
constexpr float kLeastJump = 0.75f;

float choose_memory(const Symbols& sums, float span, Energies energies) {
    const Scores scores = phase_scores(sums.data(), sums.size(), span);
    const double best = std::max<double>(*std::max_element(scores.begin(), scores.end()), 1e-9);
    const double gain = best / (energies.reference + 1e-9);
    const double noise = (energies.symbols - gain * best) / (energies.count + 1e-9);
    const bool is_sparse = 2 * energies.count < double(sums.size()) * span;
    const double evidence = is_sparse ? kEvidenceOnPilots : kEvidence;
    // The log-likelihood is 2 gain score / noise. The second term is the scores' rounding error.
    return longest_memory(scores, std::max(evidence * noise / (2 * gain), 2e-6 * best));
}

double coherence(const Symbols& phasors, std::size_t distance) {
    std::complex<double> sum;
    double pairs = 1e-9;
    for (std::size_t i = distance; i < phasors.size(); ++i) {
        const Sample product = times(phasors[i], std::conj(phasors[i - distance]));
        sum += product;
        pairs += product != 0.0f;
    }
    return std::abs(sum) / pairs + 1e-9;
}

} // namespace

float track_phase(const Sample* products, const Symbols& sums, Energies energies, Sample* factors) {
    const std::size_t blocks = sums.size(), count = blocks * kBlock;
    float memory = choose_memory(sums, kBlock, energies);
    if (memory <= kCoarsestMemory) {
        Symbols fine(count / kFineSpan);
        for (std::size_t n = 0; n < count; ++n)
            fine[n / kFineSpan] += products[n];
        memory = choose_memory(fine, kFineSpan, energies);
    }
    smooth(products, count, memory, factors);
    derotators(factors, blocks, factors);
    return memory;
}

double phase_walk(const Symbols& sums) {
    Symbols phasors(sums);
    for (Sample& phasor : phasors)
        phasor /= std::sqrt(std::norm(phasor)) + 1e-30f;
    const double ratio = coherence(phasors, kNear) / coherence(phasors, kFar);
    return 2 * std::log(ratio) / static_cast<double>((kFar - kNear) * kBlock);
}

void unwrap_fourth_roots(Sample* factors, std::size_t blocks) {
    fourth_roots(factors, blocks, factors);
    // The principal root jumps between +45 and -45 degrees where its argument passes 180. A jump
    // is rare, so each block is first checked in a loop that the compiler vectorises.
    const std::size_t count = blocks * kBlock;
    const auto jump_at = [=](std::size_t n) { return factors[n].imag() - factors[n - 1].imag(); };
    std::size_t first = 0;
    Sample rotation = 1;
    const auto rotate_up_to = [&](std::size_t end) {
        for (std::size_t n = first; n < end && rotation != 1.0f; ++n)
            factors[n] = times(factors[n], rotation);
        first = end;
    };
    for (std::size_t block = 1; block < count; block += kBlock) {
        const std::size_t end = std::min(block + kBlock, count);
        int jumps = 0;
        for (std::size_t n = block; n < end; ++n)
            jumps += std::abs(jump_at(n)) >= kLeastJump;
        for (std::size_t n = block; n < end && jumps > 0; ++n)
            if (const float jump = jump_at(n); std::abs(jump) >= kLeastJump) {
                rotate_up_to(n);
                rotation = times(rotation, {0, jump > 0 ? -1.0f : 1.0f});
            }
    }
    rotate_up_to(count);
}

void decide_in_loop(const Sample* symbols, std::size_t count, const Layout& layout,
                    Sample* decisions) {
    // The first gain's size comes from the whole preamble, and its phase from the start.
    Sample start;
    float size = 1e-12f;
    for (std::size_t first = 0; first < layout.preamble; first += kLoopStart) {
        Sample sum;
        for (std::size_t n = first; n < std::min(first + kLoopStart, layout.preamble); ++n)
            sum += symbols[n] * std::conj(layout.known[n]);
        start = first ? start : sum;
        size += std::abs(sum) / static_cast<float>(layout.preamble);
    }

    struct Loop {
        Sample correction;
        float frequency = 0, error = 0;
    } loops[kLoops];
    for (Loop& loop : loops)
        loop.correction = std::polar(1 / size, -std::arg(start));
    Symbols decided(kLoops * count);
    for (std::size_t n = 0; n < count; ++n) {
        // These gains fit a line to all phases so far, until a loop's own gain takes over.
        const float share = 1 / static_cast<float>(n + kLoopStart);
        const float level_gain = std::max(1 / static_cast<float>(n + layout.preamble), 0.002f);
        for (std::size_t i = 0; i < kLoops; ++i) {
            Loop& loop = loops[i];
            const Sample value = times(symbols[n], loop.correction);
            const Sample point = decided[i * count + n] = layout.decide(value, n);
            // The limits keep a click from throwing the loop off.
            const Sample error = times(value - point, std::conj(point));
            const float level = std::clamp(error.real(), -1.0f, 1.0f);
            const float phase = std::clamp(error.imag(), -1.0f, 1.0f);
            loop.error += std::min(std::norm(value - point), 1.0f);
            loop.frequency += 8 * share * share * phase;
            const float angle = loop.frequency + std::max(kLoopGains[i], 4 * share) * phase;
            loop.correction =
                times(loop.correction, {1 - angle * angle / 2 - level_gain * level, -angle});
        }
    }
    // Each error was taken before the loop had seen that symbol, so they compare fairly.
    const auto best = std::min_element(
        loops, loops + kLoops, [](const Loop& a, const Loop& b) { return a.error < b.error; });
    std::copy_n(decided.data() + static_cast<std::size_t>(best - loops) * count, count, decisions);
}

} // namespace dmsec
