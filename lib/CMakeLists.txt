# SPDX-License-Identifier: GPL-3.0-or-later
option(DMSEC_SANITIZE "Build the kernels with AddressSanitizer and UBSan" OFF)

find_package(OpenSSL REQUIRED COMPONENTS Crypto)
find_package(hwy 1.0 CONFIG REQUIRED)
find_package(Threads REQUIRED)

pybind11_add_module(_kernels NO_EXTRAS
  bindings.cc
  codes/carryless.cc
  codes/demapper.cc
  codes/layered_decoder.cc
  codes/ldpc.cc
  codes/viterbi.cc
  rx/carrier_recovery.cc
  rx/correlator.cc
  rx/dropout.cc
  rx/fft.cc
  rx/gain_control.cc
  rx/periodogram.cc
  rx/phase_tracking.cc
  rx/polyphase_filter.cc
  rx/smoother.cc
  rx/symbol_blocks.cc
  rx/tone_canceller.cc
  simd/peak.cc
  simd/vector_targets.cc
  tx/band_noise.cc
  tx/corrector.cc
  tx/direct_form.cc
  tx/filter_matrix.cc
  tx/mark_finder.cc
  tx/mixer.cc
  tx/modulator.cc
  tx/noise_stream.cc
  tx/overlap_save.cc
  tx/same_rate_filter.cc
  tx/shaper.cc
  tx/stationary_noise.cc
  simd/spare_thread.cc)
dmsec_compile_options(_kernels)
# Highway includes each source again by name, once for each target.
target_include_directories(_kernels PRIVATE .)
# The kernels keep vectors in arrays, which those of unknown size can't be. Such processors run
# NEON or the portable code.
target_compile_definitions(_kernels PRIVATE
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
# Multiplies fuse only where the code says so, so that every part of a loop rounds alike.
target_compile_options(_kernels PRIVATE -ffp-contract=off)
# The same memory is loaded as lanes of different widths.
target_compile_options(_kernels PRIVATE -fno-strict-aliasing)
target_link_libraries(_kernels PRIVATE OpenSSL::Crypto hwy::hwy Threads::Threads)
if(DMSEC_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  target_compile_options(_kernels PRIVATE ${sanitizers} -O1 -g)
  target_link_options(_kernels PRIVATE ${sanitizers})
endif()

install(TARGETS _kernels LIBRARY DESTINATION ${DMSEC_PACKAGE_DIR})
