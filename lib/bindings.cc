// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels as Python sees them. Every size is checked, and the GIL is released for all but brief
// work. The bindings are one translation unit, because pybind11 adds ten seconds to each unit.
#include "block_anchor.h"
#include "codes/code_bindings.h"
#include "rx/receiver_bindings.h"
#include "simd/vector_targets.h"
#include "thread_state.h"
#include "tx/transmitter_bindings.h"

namespace dmsec {
namespace {

std::vector<Buffer> port_arrays(const std::vector<py::capsule>& ports, py::ssize_t count) {
    std::vector<Buffer> arrays;
    for (const py::capsule& port : ports)
        arrays.emplace_back(count, port.get_pointer<Sample>(), port);
    return arrays;
}

} // namespace
} // namespace dmsec

PYBIND11_MODULE(_kernels, module) {
    using namespace dmsec;
    module.doc() = "Inner loops over NumPy buffers; _kernels.pyi describes them.";

    bind_transmitter(module);
    bind_receiver(module);
    bind_codes(module);
    bind_block_anchor(module);
    module.def("keep_thread_state", &keep_thread_state, "keeps"_a);
    module.def("port_arrays", &port_arrays, "ports"_a, "count"_a);
    module.def("vector_targets", &vector_targets);
    module.def("vector_target", &vector_target);
    module.def("use_vector_target", &use_vector_target, "name"_a);
}
