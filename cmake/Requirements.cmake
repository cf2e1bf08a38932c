# SPDX-License-Identifier: GPL-3.0-or-later
# Says what to install, where CMake or Python would later say only what it can't find.

function(dmsec_require_kernel_libraries)
  find_package(OpenSSL QUIET COMPONENTS Crypto)
  find_package(hwy 1.0 CONFIG QUIET)
  if(NOT OpenSSL_FOUND OR NOT hwy_FOUND)
    message(FATAL_ERROR
      "The kernels need OpenSSL and Highway 1.0 or later: apt-get install libssl-dev libhwy-dev, "
      "or conda install --channel conda-forge openssl libhwy")
  endif()
endfunction()

# pip installs these by itself, and CMake can't.
function(dmsec_warn_of_missing_packages)
  execute_process(
    COMMAND ${Python_EXECUTABLE} ${CMAKE_SOURCE_DIR}/cmake/missing_packages.py
            ${CMAKE_SOURCE_DIR}/pyproject.toml
    OUTPUT_VARIABLE missing OUTPUT_STRIP_TRAILING_WHITESPACE)
  if(missing)
    message(WARNING "Before gr-dmsec can run, ${Python_EXECUTABLE} needs: ${missing}")
  endif()
endfunction()
