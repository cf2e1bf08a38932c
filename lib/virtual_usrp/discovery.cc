// SPDX-License-Identifier: GPL-3.0-or-later
#include "discovery.h"

#include <map>
#include <mutex>
#include <set>
#include <uhd/exception.hpp>

namespace dmsec::virtual_usrp {
namespace {

// A real device's answer holds none of these arguments, so those of the first opening stay in
// force.
const std::set<std::string> kNotAnswered = {
    "clock_source", "time_source", "master_clock_rate", "dboard_clock_rate", "tx_lo_source",
    "force_reinit", "product"};
const std::set<std::string> kClaimedModels = {"n310", "n320", "x410", "x440"};

struct Claims {
    std::mutex mutex;
    std::set<std::string> units;
};

Claims& claims() {
    // The list is never freed, because a device may be closed while the process exits.
    static Claims* const all = new Claims;
    return *all;
}

// The settings that describe the unit, in a fixed order.
uhd::device_addr_t identity(const uhd::device_addr_t& args) {
    std::map<std::string, std::string> sorted{{"serial", "virtual"}};
    for (const std::string& key : args.keys())
        if (!kNotAnswered.count(key) && key.rfind("claimed", 0) != 0)
            sorted[key] = args[key];
    return sorted;
}

bool takes_claim(const uhd::device_addr_t& args) {
    return kClaimedModels.count(args.get("model", ""));
}

} // namespace

uhd::device_addrs_t discover(const uhd::device_addr_t& hint) {
    if (hint.get("type", "") != "dmsec_virtual")
        return {};
    uhd::device_addr_t found = identity(hint);
    if (takes_claim(found)) {
        const std::lock_guard<std::mutex> lock(claims().mutex);
        const bool is_claimed = claims().units.count(found.to_string());
        // UHD ignores "claimed" when it compares answers, but not the "claimed0" of joined units.
        found[hint.get("boards", "1") == "1" ? "claimed" : "claimed0"] =
            is_claimed ? "True" : "False";
    }
    return {found};
}

Claim::Claim(const uhd::device_addr_t& args) {
    if (!takes_claim(args))
        return;
    unit_ = identity(args).to_string();
    const std::lock_guard<std::mutex> lock(claims().mutex);
    if (!claims().units.insert(unit_).second)
        throw uhd::runtime_error("virtual USRP: someone tried to claim this device again");
}

Claim::~Claim() {
    const std::lock_guard<std::mutex> lock(claims().mutex);
    claims().units.erase(unit_);
}

} // namespace dmsec::virtual_usrp
