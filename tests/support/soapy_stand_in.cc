// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR device for the tests. Its receiver hears both transmit channels, each with a phase
// that is drawn at the opening. The receiver has a carrier offset and thermal noise.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <complex>
#include <condition_variable>
#include <deque>
#include <random>
#include <thread>

namespace {

using Sample = std::complex<float>;
constexpr double kRate = 1e6, kOffset = 3100, kTwoPi = 6.283185307179586;
constexpr float kGains[] = {1, 0.8f}, kNoise = 0.01f;

// The sink and the source each open a device, and share this.
struct Air {
    Air() {
        for (int channel = 0; channel < 2; ++channel)
            paths[channel] = std::polar(kGains[channel], float(kTwoPi) * uniform(random));
    }

    std::mt19937 random{7};
    std::uniform_real_distribution<float> uniform;
    std::normal_distribution<float> normal;
    Sample paths[2];
    std::size_t sent = 0;
    std::deque<Sample> heard;
    std::mutex mutex;
    std::condition_variable changed;
} air;

class StandIn : public SoapySDR::Device {
public:
    size_t getNumChannels(int direction) const override {
        return direction == SOAPY_SDR_TX ? 2 : 1;
    }
    std::vector<std::string> getStreamFormats(int, size_t) const override {
        return {SOAPY_SDR_CF32};
    }
    std::vector<std::string> listAntennas(int, size_t) const override { return {"TX", "RX"}; }
    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 60}; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{kRate, kRate}}; }
    double getSampleRate(int, size_t) const override { return kRate; }
    bool hasGainMode(int, size_t) const override { return true; }
    bool hasDCOffsetMode(int, size_t) const override { return true; }

    SoapySDR::Stream* setupStream(int, const std::string&, const std::vector<size_t>&,
                                  const SoapySDR::Kwargs&) override {
        return reinterpret_cast<SoapySDR::Stream*>(this);
    }

    int writeStream(SoapySDR::Stream*, const void* const* buffers, size_t count, int&, long long,
                    long) override {
        const auto until =
            std::chrono::steady_clock::now() + std::chrono::duration<double>(count / kRate);
        {
            const std::lock_guard lock(air.mutex);
            for (size_t i = 0; i < count; ++i, ++air.sent) {
                Sample sum;
                for (int channel = 0; channel < 2; ++channel)
                    sum += air.paths[channel] * static_cast<const Sample*>(buffers[channel])[i];
                sum *= Sample(std::polar(1.0, kTwoPi * kOffset / kRate * double(air.sent)));
                const Sample thermal{air.normal(air.random), air.normal(air.random)};
                air.heard.push_back(sum + kNoise * thermal);
            }
        }
        air.changed.notify_all();
        std::this_thread::sleep_until(until);
        return int(count);
    }

    int readStream(SoapySDR::Stream*, void* const* buffers, size_t room, int& flags, long long&,
                   long microseconds) override {
        std::unique_lock lock(air.mutex);
        flags = 0;
        if (!air.changed.wait_for(lock, std::chrono::microseconds(microseconds),
                                  [] { return !air.heard.empty(); }))
            return SOAPY_SDR_TIMEOUT;
        const auto count = std::ptrdiff_t(std::min(room, air.heard.size()));
        std::copy_n(air.heard.begin(), count, static_cast<Sample*>(buffers[0]));
        air.heard.erase(air.heard.begin(), air.heard.begin() + count);
        return int(count);
    }
};

const SoapySDR::Registry kRegistry(
    "dmsec_stand_in", [](const SoapySDR::Kwargs&) { return SoapySDR::KwargsList(1); },
    [](const SoapySDR::Kwargs&) -> SoapySDR::Device* { return new StandIn; },
    SOAPY_SDR_ABI_VERSION);

} // namespace
