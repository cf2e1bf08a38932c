// SPDX-License-Identifier: GPL-3.0-or-later
// Registers the virtual USRP with UHD when this library is loaded.
#include "discovery.h"
#include "front_end.h"
#include "property_tree.h"
#include "streamers.h"

#include <fstream>
#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/utils/static.hpp>

namespace dmsec::virtual_usrp {
namespace {

class Device : public uhd::device {
public:
    explicit Device(const uhd::device_addr_t& args)
        : claim_(args), hardware_(std::make_shared<Hardware>(args)) {
        if (args.has_key("replay") && !std::ifstream(args["replay"]))
            throw uhd::value_error("virtual USRP: can't read " + args["replay"]);
        // Refuse bad settings now. Streamers are made in a thread that can't report them.
        std::pair<TxFrontEnd, RxFrontEnd>(args, args);
        _type = uhd::device::USRP;
        _tree = make_property_tree(hardware_);
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& args) override {
        const std::lock_guard<std::mutex> one_at_a_time(setup_);
        const auto channels = channels_of(args);
        const std::size_t receivers = channels_in(rx_streamer_);
        const Lock lock(hardware_->air->mutex);
        hardware_->enable_chains(channels.size(), receivers);
        const auto streamer = hardware_->args.has_key("discard")
                                  ? make_discarding_streamer(channels.size())
                                  : make_tx_streamer(hardware_, channels);
        tx_streamer_ = streamer;
        return streamer;
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& args) override {
        const std::lock_guard<std::mutex> one_at_a_time(setup_);
        const auto channels = channels_of(args);
        const std::size_t transmitters = channels_in(tx_streamer_);
        const Lock lock(hardware_->air->mutex);
        hardware_->enable_chains(transmitters, channels.size());
        const auto streamer = make_rx_streamer(hardware_, channels);
        rx_streamer_ = streamer;
        return streamer;
    }

    // Events come from the streamer.
    bool recv_async_msg(uhd::async_metadata_t&, double) override { return false; }

private:
    static std::vector<std::size_t> channels_of(const uhd::stream_args_t& args) {
        if (args.cpu_format != "fc32")
            throw uhd::value_error("virtual USRP: it streams fc32 only");
        return args.channels.empty() ? std::vector<std::size_t>{0} : args.channels;
    }

    template <typename Streamer>
    static std::size_t channels_in(const std::weak_ptr<Streamer>& latest) {
        const auto streamer = latest.lock();
        return streamer ? streamer->get_num_channels() : 0;
    }

    const Claim claim_;
    const std::shared_ptr<Hardware> hardware_;
    std::mutex setup_;
    std::weak_ptr<uhd::tx_streamer> tx_streamer_;
    std::weak_ptr<uhd::rx_streamer> rx_streamer_;
};

} // namespace

UHD_STATIC_BLOCK(register_virtual_usrp) {
    const auto make = [](const uhd::device_addr_t& args) { return std::make_shared<Device>(args); };
    uhd::device::register_device(&discover, make, uhd::device::USRP);
}

// The name by which another process can join the air of this one's devices that name none.
extern "C" const char* dmsec_virtual_own_air() {
    return Air::own_name().c_str();
}

// Changes an air while its devices are open. `settings` is written like device arguments, and
// names the air as they do. Returns null, or what is wrong with the settings.
extern "C" const char* dmsec_virtual_configure(const char* settings) {
    thread_local std::string error;
    try {
        const uhd::device_addr_t args(settings);
        const auto air = Air::of(args);
        const Lock lock(air->mutex);
        air->configure(args);
        return nullptr;
    } catch (const std::exception& exception) {
        return (error = exception.what()).c_str();
    }
}

} // namespace dmsec::virtual_usrp
