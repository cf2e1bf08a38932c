// SPDX-License-Identifier: GPL-3.0-or-later
#include "air.h"

#include <algorithm>
#include <sstream>
#include <uhd/exception.hpp>

namespace dmsec::virtual_usrp {
namespace {

constexpr std::size_t kMostPaths = 1 << 16;
constexpr double kLongestDelay = 0.01; // seconds
constexpr double kFar = 1e8;           // wavelengths, at which any array's waves are plane
constexpr std::array kFaults = {"none",     "underflow", "sequence", "late",
                                "ref_loss", "overflow",  "stall"};

// The items of "A:B;A:B;...", each of `Size` numbers. `form` says how to write one.
template <std::size_t Size>
std::vector<std::array<double, Size>> parse_list(const std::string& text, const std::string& form) {
    std::vector<std::array<double, Size>> items;
    std::istringstream list(text);
    for (std::string item; std::getline(list, item, ';');) {
        std::istringstream fields(item + ':');
        char colon = 0;
        for (double& number : items.emplace_back())
            if (!(fields >> number >> colon) || colon != ':')
                throw uhd::value_error("virtual USRP: write " + form + ", not " + item);
    }
    if (items.empty())
        throw uhd::value_error("virtual USRP: write " + form);
    return items;
}

template <typename Value>
void update(std::atomic<Value>& setting, const uhd::device_addr_t& args, const char* key) {
    if (args.has_key(key))
        setting = args.cast<Value>(key, {});
}

} // namespace

// A place with receivers, and how the signal gets there.
struct Air::Site {
    enum class Link { kFreeSpace, kCombiner, kGivenPaths, kNone };
    struct GivenPath {
        double channel, re, im, delay;
    };

    Lease lease;
    std::atomic<Link> link{Link::kFreeSpace};
    std::atomic<double> x{0}, y{1e6};
    std::atomic<std::size_t> path_count{0};
    GivenPath given[kMostPaths];
    Wavefield wavefield;
};

struct Air::State {
    Clock::State clock;
    std::atomic<double> noise{1e-3}, noise_rate{0}, drift{0}, drift_rate{0};
    std::atomic<std::size_t> fault{0}, fault_channel{1};
    std::atomic<double> until_fault{0}, fault_every{0};
    // The first is for the receivers that have no place of their own.
    Site sites[9];
};

std::shared_ptr<Air> Air::of(const uhd::device_addr_t& args) {
    static std::mutex registry_mutex;
    static std::map<std::string, std::weak_ptr<Air>> registry;
    const std::string name = args.get("air", "").empty() ? own_name() : args["air"];
    const std::lock_guard<std::mutex> lock(registry_mutex);
    auto air = registry[name].lock();
    if (!air)
        registry[name] = air = std::make_shared<Air>(name);
    return air;
}

std::string Air::site_name(const uhd::device_addr_t& args) {
    return args.get("place", args.get("angle", ""));
}

const std::string& Air::own_name() {
    static const std::string name = std::to_string(random_token());
    return name;
}

Air::Air(const std::string& name)
    : memory_(name, sizeof(State), [](void* address) { new (address) State; }),
      state_(*static_cast<State*>(memory_.data())), clock(state_.clock) {}

void Air::configure(const uhd::device_addr_t& args) {
    if (args.has_key("realtime"))
        state_.clock.realtime = args.cast<int>("realtime", 0) != 0;
    update(state_.noise, args, "noise");
    update(state_.noise_rate, args, "noise_rate");
    update(state_.drift, args, "drift");
    update(state_.drift_rate, args, "drift_rate");
    if (args.has_key("antennas"))
        antennas_ = parse_list<2>(args["antennas"], "a place as X:Y");
    place(site(site_name(args)), args);
    if (args.has_key("fault")) {
        const auto kind = std::find(kFaults.begin(), kFaults.end(), args["fault"]);
        if (kind == kFaults.end())
            throw uhd::value_error("virtual USRP: there is no fault called " + args["fault"]);
        state_.until_fault = args.cast<double>("fault_after", 0);
        state_.fault_every = args.cast<double>("fault_every", 0);
        state_.fault_channel = args.cast<std::size_t>("fault_channel", 1);
        state_.fault = std::size_t(kind - kFaults.begin());
    }
}

Air::Site& Air::site(const std::string& name) {
    if (name.empty())
        return state_.sites[0];
    Site* found =
        renew_lease(state_.sites + 1, std::end(state_.sites), std::hash<std::string>{}(name));
    if (!found)
        throw uhd::runtime_error("virtual USRP: an air has receivers at eight places at the most");
    return *found;
}

void Air::place(Site& site, const uhd::device_addr_t& args) {
    const auto stand_at = [&site](const Position& position) {
        site.x = position[0];
        site.y = position[1];
        site.link = Site::Link::kFreeSpace;
    };
    if (args.has_key("paths")) {
        const auto paths = parse_list<4>(args["paths"], "a path as CHANNEL:REAL:IMAGINARY:SECONDS");
        const auto is_too_long = [](const auto& path) { return std::abs(path[3]) > kLongestDelay; };
        if (paths.size() > kMostPaths || std::any_of(paths.begin(), paths.end(), is_too_long))
            throw uhd::value_error("virtual USRP: give at most 65536 paths, of at most 0.01 s");
        std::transform(paths.begin(), paths.end(), site.given, [](const auto& path) {
            return Site::GivenPath{path[0], path[1], path[2], path[3]};
        });
        site.path_count = paths.size();
        site.link = Site::Link::kGivenPaths;
    } else if (args.get("listener", "") == "combiner") {
        site.link = Site::Link::kCombiner;
    } else if (args.get("listener", "") == "none") {
        site.link = Site::Link::kNone;
    } else if (args.has_key("listener")) {
        stand_at(parse_list<2>(args["listener"], "a place as X:Y").front());
    } else if (args.has_key("angle")) {
        const auto direction = phasor(parse_list<1>(args["angle"], "angle in degrees")[0][0] / 360);
        stand_at({kFar * direction.real(), kFar * direction.imag()});
    }
}

std::vector<Path> Air::paths(const Source& source, const Site& site) const {
    const double share = 1 / std::sqrt(double(source.channels));
    if (site.link == Site::Link::kNone)
        return {};
    if (site.link == Site::Link::kCombiner)
        return {{share, 0}};
    if (site.link == Site::Link::kGivenPaths) {
        std::vector<Path> found;
        for (std::size_t index = 0; index < site.path_count; ++index)
            if (const auto& path = site.given[index]; path.channel == double(source.channel))
                found.push_back({{path.re, path.im}, path.delay});
        return found;
    }
    if (!antennas_.empty() && source.port >= antennas_.size())
        return {};
    // By default, half a wavelength apart, with port 0 at the end toward +x.
    const Position from =
        antennas_.empty() ? Position{-0.5 * double(source.port), 0} : antennas_[source.port];
    return {{share * phasor(-std::hypot(site.x - from[0], site.y - from[1])), 0}};
}

void Air::radiate(const Source& source, const std::vector<Sample>& samples, double time,
                  double rate, double frequency) {
    for (Site& site : state_.sites)
        if (&site == state_.sites || site.lease.is_live())
            site.wavefield.add(samples, paths(source, site), time, rate, frequency);
}

const Wavefield& Air::wavefield(const std::string& name) {
    return site(name).wavefield;
}

double Air::noise(double rate) const {
    const double noise_rate = state_.noise_rate;
    return state_.noise * (noise_rate > 0 ? std::sqrt(rate / noise_rate) : 1);
}

double Air::drift() const {
    return state_.drift;
}

double Air::drift_rate() const {
    return state_.drift_rate;
}

std::size_t Air::fault_channel() const {
    return state_.fault_channel;
}

bool Air::strikes(const std::string& kind, std::size_t count) {
    if (kind != kFaults[state_.fault])
        return false;
    state_.until_fault = state_.until_fault - double(count);
    if (state_.until_fault > 0)
        return false;
    state_.until_fault = state_.fault_every.load();
    if (state_.fault_every <= 0)
        state_.fault = 0;
    return true;
}

} // namespace dmsec::virtual_usrp
