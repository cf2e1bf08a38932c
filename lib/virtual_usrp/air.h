// SPDX-License-Identifier: GPL-3.0-or-later
// What virtual devices share: one clock, the places of the antennas, and the signal between them.
#pragma once

#include "clock.h"
#include "shared_memory.h"
#include "wavefield.h"

#include <array>
#include <memory>
#include <string>
#include <uhd/types/device_addr.hpp>

namespace dmsec::virtual_usrp {

// Devices in any of one user's processes are in the same air if they give the same name. Within a
// process, every use of an Air, or of a device in it, holds its mutex.
class Air {
    struct Site;
    struct State;

    // These come first, because the clock lives in them.
    const SharedMemory memory_;
    State& state_;

public:
    // One of a transmitter's channels: its place in the stream, their number, and its port.
    struct Source {
        std::size_t channel, channels, port;
    };

    // The air that `args` name, which lasts as long as a device is in it.
    static std::shared_ptr<Air> of(const uhd::device_addr_t& args);
    // The name of the air of this process's devices that give none.
    static const std::string& own_name();
    // Receivers with the same `place` argument, or else the same `angle`, hear the same signal.
    static std::string site_name(const uhd::device_addr_t& args);

    explicit Air(const std::string& name);

    // Take from `args` the settings that concern the air; the manual lists them.
    void configure(const uhd::device_addr_t& args);

    // Send samples, which leave an antenna at `time`, to every place that has a receiver.
    void radiate(const Source& source, const std::vector<Sample>& samples, double time, double rate,
                 double frequency);
    // The signal at the receivers with this `site_name`. Those without one share a place.
    const Wavefield& wavefield(const std::string& name);

    // The rms of the thermal noise at this sample rate, on the scale of a wavefield.
    double noise(double rate) const;
    // Degrees rms over the transmit chains, and those that are added with each second of a burst.
    double drift() const;
    double drift_rate() const;
    // Whether the fault of this kind strikes, now that a stream has carried `count` more samples.
    bool strikes(const std::string& kind, std::size_t count);
    std::size_t fault_channel() const;

    std::mutex mutex;
    Clock clock;

private:
    using Position = std::array<double, 2>; // wavelengths

    Site& site(const std::string& name);
    void place(Site& site, const uhd::device_addr_t& args);
    std::vector<Path> paths(const Source& source, const Site& site) const;

    std::vector<Position> antennas_;
};

} // namespace dmsec::virtual_usrp
