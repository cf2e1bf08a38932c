// SPDX-License-Identifier: GPL-3.0-or-later
// Keeps a Python block alive for as long as a flowgraph uses the block.
//
// A flowgraph owns a Python block's C++ half, the gateway, through a shared_ptr. The gateway only
// borrows the Python block, so the scheduler could call a block that Python has collected. Each
// block therefore holds an anchor, and the anchor holds the block.
//
// While a flowgraph owns the gateway, the anchor hides its reference from the garbage collector,
// which then treats the block as being in use. When Python is the gateway's only owner, the anchor
// shows its reference, and the collector can free the block and the anchor as a cycle.
#pragma once

#include "numpy_arrays.h"

#include <cstring>
#include <memory>

namespace dmsec {

// Since pybind11 2.2, the Python object of a class that is held by shared_ptr starts like this.
struct BoundObject {
    PyObject base;
    void* value;
    std::shared_ptr<void> holder;
};

// GNU Radio has no call that counts a block's owners, and a cast to its shared_ptr would need its
// headers and the version of pybind11 that built it. So the shared_ptr is read in place. This is
// not a public interface of pybind11, and so each assumption is checked before it is relied on.
inline const std::shared_ptr<void>& holder_of(py::handle gateway) {
    const PyTypeObject* type = Py_TYPE(gateway.ptr());
    const PyTypeObject* metaclass = Py_TYPE(py::type::handle_of(gateway).ptr());
    if (std::strcmp(metaclass->tp_name, "pybind11_type") != 0)
        throw py::type_error("the gateway is not a pybind11 object");
    const auto* bound = reinterpret_cast<const BoundObject*>(gateway.ptr());
    if (static_cast<std::size_t>(type->tp_basicsize) < sizeof(BoundObject) || !bound->value ||
        bound->value != bound->holder.get() || bound->holder.use_count() == 0)
        throw py::type_error("pybind11 does not hold the gateway by a plain shared_ptr");
    if (bound->holder.use_count() != 1)
        throw py::type_error("the gateway has another owner before it is in a flowgraph");
    return bound->holder;
}

// This type uses Python's C API, because pybind11 has no public way to tell the garbage collector
// whether an object's constructor has run.
struct BlockAnchor {
    PyObject base;
    PyObject* block;
    std::weak_ptr<void> gateway;

    static int traverse(PyObject* self, visitproc visit, void* arg) {
        const auto* anchor = reinterpret_cast<const BlockAnchor*>(self);
        Py_VISIT(Py_TYPE(self));
        if (anchor->gateway.use_count() <= 1)
            Py_VISIT(anchor->block);
        return 0;
    }

    static void deallocate(PyObject* self) {
        auto* anchor = reinterpret_cast<BlockAnchor*>(self);
        PyTypeObject* type = Py_TYPE(self);
        PyObject_GC_UnTrack(self);
        std::destroy_at(&anchor->gateway);
        Py_DECREF(anchor->block);
        PyObject_GC_Del(self);
        Py_DECREF(type);
    }
};

inline void bind_block_anchor(py::module_& module) {
    // There is no tp_clear, because the collector breaks the cycle at the block's attributes.
    PyType_Slot slots[] = {{Py_tp_traverse, reinterpret_cast<void*>(&BlockAnchor::traverse)},
                           {Py_tp_dealloc, reinterpret_cast<void*>(&BlockAnchor::deallocate)},
                           {0, nullptr}};
    PyType_Spec spec{"gnuradio.dmsec._kernels.BlockAnchor", sizeof(BlockAnchor), 0,
                     Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_GC | Py_TPFLAGS_DISALLOW_INSTANTIATION,
                     slots};
    const auto type = py::reinterpret_steal<py::object>(PyType_FromSpec(&spec));
    if (!type)
        throw py::error_already_set();

    const auto anchor_block = [type](py::object block, py::handle gateway) {
        const std::shared_ptr<void>& holder = holder_of(gateway);
        auto* anchor = PyObject_GC_New(BlockAnchor, reinterpret_cast<PyTypeObject*>(type.ptr()));
        if (!anchor)
            throw py::error_already_set();
        anchor->block = block.release().ptr();
        new (&anchor->gateway) std::weak_ptr<void>(holder);
        PyObject_GC_Track(anchor);
        return py::reinterpret_steal<py::object>(&anchor->base);
    };
    module.def("anchor_block", anchor_block, "block"_a, "gateway"_a);
}

} // namespace dmsec
