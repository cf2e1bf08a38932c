# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(dmsec_virtual_usrp LANGUAGES CXX)
include(../../cmake/CompileOptions.cmake)

# Not find_package(UHD), which in UHD 4.10 asks for eight compiled Boost libraries that this doesn't
# use. The search is made afresh each time, since UHD may have moved.
unset(UHD_INCLUDE_DIRS CACHE)
unset(UHD_LIBRARIES CACHE)
find_path(UHD_INCLUDE_DIRS uhd/config.hpp HINTS ENV UHD_DIR PATH_SUFFIXES include)
find_library(UHD_LIBRARIES uhd HINTS ENV UHD_DIR PATH_SUFFIXES lib)
find_path(BOOST_HEADERS boost/version.hpp)
if(NOT UHD_INCLUDE_DIRS OR NOT UHD_LIBRARIES)
  message(FATAL_ERROR "UHD's headers and library were not found")
elseif(NOT BOOST_HEADERS)
  message(FATAL_ERROR "Boost's headers were not found")
endif()
find_package(Threads REQUIRED)

add_library(dmsec_virtual_usrp MODULE
  air.cc clock.cc device.cc discarding_streamer.cc discovery.cc front_end.cc hardware.cc
  property_tree.cc rx_streamer.cc shared_memory.cc tx_streamer.cc wavefield.cc)
dmsec_compile_options(dmsec_virtual_usrp)
target_include_directories(dmsec_virtual_usrp SYSTEM PRIVATE ${UHD_INCLUDE_DIRS} ${BOOST_HEADERS})
target_link_libraries(dmsec_virtual_usrp PRIVATE ${UHD_LIBRARIES} Threads::Threads)

# UHD loads every file in a module folder, so this has one to itself.
install(TARGETS dmsec_virtual_usrp LIBRARY DESTINATION uhd_modules)
