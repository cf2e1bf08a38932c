# SPDX-License-Identifier: GPL-3.0-or-later
find_package(UHD 4.0 CONFIG QUIET)
find_path(BOOST_HEADERS boost/version.hpp)
if(NOT UHD_FOUND OR NOT BOOST_HEADERS)
  message(WARNING "Building without the virtual USRP, which needs the headers of UHD and Boost.")
  return()
endif()
find_package(Threads REQUIRED)

add_library(dmsec_virtual_usrp MODULE
  air.cc device.cc hardware.cc property_tree.cc rx_streamer.cc tx_streamer.cc)
dmsec_compile_options(dmsec_virtual_usrp)
target_include_directories(dmsec_virtual_usrp SYSTEM PRIVATE ${UHD_INCLUDE_DIRS} ${BOOST_HEADERS})
target_link_libraries(dmsec_virtual_usrp PRIVATE ${UHD_LIBRARIES} Threads::Threads)

# UHD loads every file in a module folder, so this has one to itself.
install(TARGETS dmsec_virtual_usrp LIBRARY DESTINATION ${DMSEC_PACKAGE_DIR}/uhd_modules)
