// SPDX-License-Identifier: GPL-3.0-or-later
#include "property_tree.h"

#include <algorithm>
#include <uhd/exception.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/types/stream_cmd.hpp>
#include <uhd/types/time_spec.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>

namespace dmsec::virtual_usrp {
namespace {

using Names = std::vector<std::string>;
using uhd::fs_path;
using uhd::meta_range_t;
using uhd::time_spec_t;

// `action` as a callback, which gets the hardware first and runs under the air's mutex.
template <typename Action> struct Locked {
    std::shared_ptr<Hardware> hardware;
    Action action;
    template <typename... Values> auto operator()(const Values&... values) const {
        const Lock lock(hardware->air->mutex);
        return action(*hardware, values...);
    }
};

class Builder {
    template <typename Action> Locked<Action> locked(Action action) { return {hardware_, action}; }

public:
    Builder(uhd::property_tree::sptr tree, std::shared_ptr<Hardware> hardware)
        : tree_(std::move(tree)), hardware_(std::move(hardware)) {}

    void add_board(std::size_t index) {
        const fs_path root = fs_path("/mboards") / index;
        const Model& model = hardware_->model;
        Board& board = hardware_->boards[index];
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["serial"] = hardware_->args["serial"] + "-" + std::to_string(index);
        constant(root / "name", model.name);
        constant(root / "eeprom", eeprom);
        tree_->create<double>(root / "tick_rate")
            .set_publisher(locked([](Hardware& hw) { return hw.master_clock(); }))
            .add_coerced_subscriber(
                locked([](Hardware& hw, double rate) { hw.set_master_clock(rate); }));
        constant(root / "link_max_rate", hardware_->args.cast<double>("link", 1.25e9));
        sensor(root / "sensors/ref_locked", [=](Hardware& hw) {
            hw.log_question(index, "ref_locked");
            return hw.ref_locked(index);
        });
        add_source(root / "clock_source", index, board.clock_source, &Hardware::set_clock_source);
        add_source(root / "time_source", index, board.time_source, &Hardware::set_time_source);
        add_time(root / "time", index);
        add_direction(root, "tx", index, board.tx_spec, hardware_->tx);
        add_direction(root, "rx", index, board.rx_spec, hardware_->rx);
    }

private:
    void add_source(const fs_path& root, std::size_t board, const std::string& source,
                    void (Hardware::*set)(std::size_t, const std::string&)) {
        choice(root, kSources, [=](Hardware& hw, const std::string& value) {
            (hw.*set)(board, value);
        }).set_publisher(locked([=, &source](Hardware& hw) {
            hw.log_question(board, root.leaf());
            return source;
        }));
    }

    void add_time(const fs_path& root, std::size_t board) {
        tree_->create<time_spec_t>(root / "now")
            .set_publisher([hardware = hardware_, board] {
                Lock lock(hardware->air->mutex);
                return time_spec_t(hardware->read_time(lock, board));
            })
            .add_coerced_subscriber(locked([=](Hardware& hw, const time_spec_t& time) {
                hw.set_time(board, time.get_real_secs());
            }));
        tree_->create<time_spec_t>(root / "pps")
            .set_publisher(locked([=](Hardware& hw) { return time_spec_t(hw.last_pps(board)); }))
            .add_coerced_subscriber(locked([=](Hardware& hw, const time_spec_t& time) {
                hw.set_time_at_next_pps(board, time.get_real_secs());
            }));
        tree_->create<time_spec_t>(root / "cmd")
            .add_coerced_subscriber(locked([=](Hardware& hw, const time_spec_t& time) {
                hw.boards[board].command_time = time.get_real_secs();
                hw.log("command_time", "board", board, "value", time.get_real_secs());
            }));
    }

    void add_direction(const fs_path& root, const std::string& way, std::size_t board,
                       uhd::usrp::subdev_spec_t& spec, std::vector<Chain>& chains) {
        const Names ports = hardware_->model.ports;
        const auto port_of = [=](const uhd::usrp::subdev_spec_pair_t& pair) {
            const auto name = pair.db_name + ":" + pair.sd_name;
            const auto found = std::find(ports.begin(), ports.end(), name);
            if (found == ports.end())
                throw uhd::value_error("virtual USRP: there is no subdevice " + name);
            return std::size_t(found - ports.begin());
        };
        tree_->create<std::vector<std::size_t>>(root / (way + "_chan_dsp_mapping"))
            .set_publisher(locked([=, &spec](Hardware&) {
                std::vector<std::size_t> mapping(spec.size());
                std::transform(spec.begin(), spec.end(), mapping.begin(), port_of);
                return mapping;
            }));
        tree_->create<uhd::usrp::subdev_spec_t>(root / (way + "_subdev_spec"))
            .set_publisher(locked([&spec](Hardware&) { return spec; }))
            .add_coerced_subscriber(
                locked([=, &spec](Hardware&, const uhd::usrp::subdev_spec_t& wanted) {
                    std::for_each(wanted.begin(), wanted.end(), port_of);
                    spec = wanted;
                }));
        for (std::size_t port = 0; port < ports.size(); ++port) {
            const auto pair = uhd::usrp::subdev_spec_t(ports[port]).front();
            const fs_path codec_gains = root / (way + "_codecs") / pair.db_name / "gains";
            if (!tree_->exists(codec_gains))
                tree_->create<int>(codec_gains);
            Chain& chain = chains[board * ports.size() + port];
            add_dsp(root / (way + "_dsps") / port, chain);
            add_frontend(root / "dboards" / pair.db_name / (way + "_frontends") / pair.sd_name,
                         chain, way == "tx");
        }
    }

    void add_dsp(const fs_path& root, Chain& chain) {
        constant(root / "rate/range", meta_range_t(1, 1e11));
        tree_->create<double>(root / "rate/value")
            .set_publisher(locked([&chain](Hardware&) { return chain.rate; }))
            .add_coerced_subscriber(
                locked([&chain](Hardware& hw, double rate) { hw.set_rate(chain, rate); }));
        number(root / "freq", meta_range_t(-100e6, 100e6), chain.dsp_frequency,
               [&chain](Hardware&, double frequency) { chain.dsp_frequency = frequency; });
        tree_->create<uhd::stream_cmd_t>(root / "stream_cmd");
    }

    void add_frontend(const fs_path& root, Chain& chain, bool transmits) {
        const Model& model = hardware_->model;
        constant(root / "name", model.frontend);
        constant(root / "bandwidth/range", meta_range_t(160e6, 160e6));
        constant(root / "bandwidth/value", 160e6);
        sensor(root / "sensors/lo_locked", [&chain](Hardware&) { return chain.lo_locked; });
        choice(root / "antenna",
               transmits ? Names{model.antenna} : Names{model.rx_antenna, model.antenna},
               [](Hardware&, const std::string&) {});
        number(root / "freq", meta_range_t(model.lowest, model.highest), chain.frequency,
               [&chain, transmits](Hardware& hw, double frequency) {
                   if (transmits)
                       hw.tune(chain, frequency);
                   chain.frequency = frequency;
               });
        const Gains& gains = transmits ? model.tx_gains : model.rx_gains;
        number(root / "gains/PGA", meta_range_t(0, gains.most, gains.step), chain.gain,
               [&chain, transmits](Hardware& hw, double gain) {
                   if (transmits)
                       hw.set_gain(chain, gain);
                   chain.gain = gain;
               });
        if (model.shared_lo.empty())
            return;
        const fs_path lo = root / "los" / model.shared_lo;
        choice(lo / "source", {"internal", "external"},
               [&chain](Hardware& hw, const std::string& value) {
                   hw.set_lo_source(chain, value == "external");
                   hw.log("lo_source", "port", chain.port, "value", value);
               })
            .set_publisher(locked([&chain](Hardware&) {
                return std::string(chain.reports_external ? "external" : "internal");
            }));
        tree_->create<bool>(lo / "export")
            .add_coerced_subscriber(locked([&chain](Hardware& hw, bool value) {
                hw.log("lo_export", "port", chain.port, "value", value);
            }));
    }

    template <typename Value> void constant(const fs_path& path, const Value& value) {
        tree_->create<Value>(path).set(value);
    }

    template <typename Read> void sensor(const fs_path& path, Read read) {
        tree_->create<uhd::sensor_value_t>(path).set_publisher(locked([=](Hardware& hw) {
            return uhd::sensor_value_t(path.leaf(), read(hw), "locked", "unlocked");
        }));
    }

    // Like a real device, it takes the nearest value in its range and says nothing.
    template <typename Apply>
    void number(const fs_path& root, const meta_range_t& range, const double& value, Apply apply) {
        constant(root / "range", range);
        tree_->create<double>(root / "value")
            .set_publisher(locked([&value](Hardware&) { return value; }))
            .add_coerced_subscriber(
                locked([=](Hardware& hw, double wanted) { apply(hw, range.clip(wanted, true)); }));
    }

    template <typename Apply>
    uhd::property<std::string>& choice(const fs_path& root, const Names& options, Apply apply) {
        constant(root / "options", options);
        return tree_->create<std::string>(root / "value")
            .set(options.front())
            .add_coerced_subscriber(locked([=](Hardware& hw, const std::string& value) {
                if (std::find(options.begin(), options.end(), value) == options.end())
                    throw uhd::value_error("virtual USRP: " + root.leaf() + " can't be " + value);
                apply(hw, value);
            }));
    }

    uhd::property_tree::sptr tree_;
    std::shared_ptr<Hardware> hardware_;
};

} // namespace

uhd::property_tree::sptr make_property_tree(const std::shared_ptr<Hardware>& hardware) {
    auto tree = uhd::property_tree::make();
    tree->create<std::string>("/name").set("gr-dmsec virtual USRP");
    Builder builder(tree, hardware);
    for (std::size_t board = 0; board < hardware->boards.size(); ++board)
        builder.add_board(board);
    return tree;
}

} // namespace dmsec::virtual_usrp
