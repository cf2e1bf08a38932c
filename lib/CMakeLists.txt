# SPDX-License-Identifier: GPL-3.0-or-later
function(dmsec_compile_options target)
  target_compile_features(${target} PRIVATE cxx_std_17)
  target_compile_options(${target} PRIVATE
    -fno-math-errno -Wall -Wextra -Wshadow -Wconversion $<$<BOOL:${DMSEC_WERROR}>:-Werror>)
endfunction()

find_package(OpenSSL REQUIRED COMPONENTS Crypto)

pybind11_add_module(_kernels NO_EXTRAS
  bindings.cc mixer.cc modulator.cc noise_stream.cc polyphase_filter.cc shaper.cc)
dmsec_compile_options(_kernels)
target_link_libraries(_kernels PRIVATE OpenSSL::Crypto)

install(TARGETS _kernels LIBRARY DESTINATION ${DMSEC_PACKAGE_DIR})

add_subdirectory(virtual_usrp)
