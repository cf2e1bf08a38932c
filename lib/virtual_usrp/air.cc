// SPDX-License-Identifier: GPL-3.0-or-later
#include "air.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <sstream>
#include <thread>
#include <uhd/exception.hpp>

namespace dmsec::virtual_usrp {
namespace {

constexpr double kLongestStep = 0.02; // seconds of the host's that count between two questions
constexpr double kMemory = 0.3;       // seconds for which the signal is kept
constexpr int kFractions = 1024;

using Taps = std::array<float, 2 * Air::kReach>;

// A windowed sinc, centred `fraction` past tap kReach - 1.
const Taps& interpolator(double fraction) {
    static const std::vector<Taps> bank = [] {
        std::vector<Taps> rows(kFractions + 1);
        for (std::size_t row = 0; row < rows.size(); ++row)
            for (std::size_t tap = 0; tap < rows[row].size(); ++tap) {
                const double x = kPi * (double(tap) - (Air::kReach - 1) - double(row) / kFractions);
                const double w = x / Air::kReach;
                const double blackman = 0.42 + 0.5 * std::cos(w) + 0.08 * std::cos(2 * w);
                rows[row][tap] = float(x == 0 ? 1 : std::sin(x) / x * blackman);
            }
        return rows;
    }();
    return bank[std::size_t(fraction * kFractions + 0.5)];
}

std::array<double, 2> parse_place(const std::string& text) {
    std::array<double, 2> place{};
    char colon = 0;
    std::istringstream stream(text);
    if (!(stream >> place[0] >> colon >> place[1]) || colon != ':')
        throw uhd::value_error("virtual USRP: write a place as X:Y, not " + text);
    return place;
}

} // namespace

std::shared_ptr<Air> Air::named(const std::string& name) {
    static std::mutex registry_mutex;
    static std::map<std::string, std::weak_ptr<Air>> registry;
    const std::lock_guard<std::mutex> lock(registry_mutex);
    auto air = registry[name].lock();
    if (!air)
        registry[name] = air = std::make_shared<Air>();
    return air;
}

void Air::configure(const uhd::device_addr_t& args) {
    realtime = args.cast<int>("realtime", realtime) != 0;
    noise = args.cast<double>("noise", noise);
    drift = args.cast<double>("drift", drift);
    if (args.has_key("antennas")) {
        antennas_.clear();
        std::istringstream places(args["antennas"]);
        for (std::string place; std::getline(places, place, ';');)
            antennas_.push_back(parse_place(place));
    }
    if (args.has_key("listener")) {
        on_combiner_ = args["listener"] == "combiner";
        if (!on_combiner_)
            listener_ = parse_place(args["listener"]);
    }
    if (args.has_key("fault")) {
        static const std::set<std::string> kinds = {"underflow", "sequence", "late", "ref_loss",
                                                    "overflow",  "stall",    "none"};
        if (!kinds.count(args["fault"]))
            throw uhd::value_error("virtual USRP: there is no fault called " + args["fault"]);
        fault_ = args["fault"];
        until_fault_ = args.cast<double>("fault_after", 0);
        fault_every_ = args.cast<double>("fault_every", 0);
        fault_channel = args.cast<std::size_t>("fault_channel", 1);
    }
}

double Air::now() {
    const auto asked = Clock::now();
    const double passed = std::chrono::duration<double>(asked - last_asked_).count();
    last_asked_ = asked;
    double next = now_ + passed;
    if (!realtime) {
        next = std::min(next, std::max(now_, unwatched_until_) + kLongestStep);
        for (const auto& held : holds_)
            next = std::min(next, held.second);
    }
    return now_ = std::max(now_, next);
}

void Air::hold(const void* holder, double time) {
    holds_[holder] = time;
}

bool Air::wait_until(Lock& lock, double time, double timeout) {
    const auto deadline = Clock::now() + std::chrono::duration<double>(timeout);
    while (now() < time) {
        if (Clock::now() >= deadline)
            return false;
        lock.unlock();
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
        lock.lock();
    }
    return true;
}

std::complex<double> Air::path(std::size_t channel, std::size_t channels) const {
    const double share = 1 / std::sqrt(double(channels));
    if (on_combiner_)
        return share;
    if (!antennas_.empty() && channel >= antennas_.size())
        return 0;
    // By default, half a wavelength apart, with channel 0 at the end toward +x.
    const Place from = antennas_.empty() ? Place{-0.5 * double(channel), 0} : antennas_[channel];
    const double distance = std::hypot(listener_[0] - from[0], listener_[1] - from[1]);
    return std::polar(share, -2 * kPi * (distance - std::floor(distance)));
}

void Air::radiate(const std::vector<Sample>& samples, double time, double rate, double frequency) {
    const auto oldest = std::int64_t((now_ - kMemory) * rate);
    if (rate != rate_ || oldest > first_sample_ + std::int64_t(signal_.size())) {
        signal_.clear();
        first_sample_ = oldest;
    } else if (oldest - first_sample_ > std::int64_t(signal_.size() / 2)) {
        signal_.erase(signal_.begin(), signal_.begin() + (oldest - first_sample_));
        first_sample_ = oldest;
    }
    rate_ = rate;
    frequency_ = frequency;

    const double position = time * rate - double(first_sample_);
    if (position < kReach)
        return;
    const auto first = std::size_t(position) - (kReach - 1);
    const Taps& taps = interpolator(position - std::floor(position));
    signal_.resize(std::max(signal_.size(), first + samples.size() + taps.size()));
    const auto* in = reinterpret_cast<const float*>(samples.data());
    for (std::size_t tap = 0; tap < taps.size(); ++tap) {
        auto* out = reinterpret_cast<float*>(&signal_[first + tap]);
        for (std::size_t i = 0; i < 2 * samples.size(); ++i)
            out[i] += taps[tap] * in[i];
    }
}

Sample Air::hear(double time, double frequency) const {
    const double position = time * rate_ - double(first_sample_);
    const double offset = frequency_ - frequency;
    if (position < kReach || position + kReach + 1 >= double(signal_.size()) ||
        std::abs(offset) > rate_ / 2)
        return {};
    const Taps& taps = interpolator(position - std::floor(position));
    const Sample* in = &signal_[std::size_t(position) - (kReach - 1)];
    Sample sum;
    for (std::size_t tap = 0; tap < taps.size(); ++tap)
        sum += taps[tap] * in[tap];
    const double cycles = offset * time;
    return sum * std::polar(1.0f, float(2 * kPi * (cycles - std::floor(cycles))));
}

bool Air::strikes(const std::string& kind, std::size_t count) {
    if (kind != fault_ || (until_fault_ -= double(count)) > 0)
        return false;
    until_fault_ = fault_every_;
    if (fault_every_ <= 0)
        fault_.clear();
    return true;
}

} // namespace dmsec::virtual_usrp
