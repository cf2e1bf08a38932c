# SPDX-License-Identifier: GPL-3.0-or-later
# Builds the virtual USRP into FOLDER/staged, with a note that tells users why it is missing. The
# note is empty after a success, so that installing it replaces the note of an earlier failure.
cmake_minimum_required(VERSION 3.18)

set(staged ${FOLDER}/staged)
set(note ${staged}/virtual_usrp_missing.txt)
set(log ${FOLDER}/build.log)
set(again "install gr-dmsec again (the launcher does that once you remove .venv)")
file(REMOVE_RECURSE ${staged} ${log})

if(NOT ENABLED)
  file(WRITE ${note} "DMSEC_VIRTUAL_USRP was off. Turn that CMake option on, and ${again}\n")
  return()
endif()

macro(step verb)
  execute_process(COMMAND ${CMAKE_COMMAND} ${ARGN}
    RESULT_VARIABLE failed OUTPUT_VARIABLE output ERROR_VARIABLE output)
  file(APPEND ${log} "${output}")
  if(failed)
    # The first error of the compiler or of CMake, in one line.
    string(REGEX MATCH "[^\n]*error: [^\n]*|CMake Error[^\n]*(\n  [^\n]*)*" cause "${output}")
    string(REGEX REPLACE "^CMake Error at [^\n]*\n +" "" cause "${cause}")
    string(REGEX REPLACE "[\n ]+" " " cause "${cause}")
    if(cause STREQUAL "")
      set(cause "see ${log}")
    endif()
    file(WRITE ${note} "It failed to ${verb} (${cause}). It needs the headers of UHD 4 and Boost "
      "(Debian's libuhd-dev and libboost-dev, or conda-forge's uhd and libboost-headers), and is "
      "tested with UHD 4.3, 4.8 and 4.9. Install those, and ${again}\n")
    message(NOTICE "${output}")
    if(REQUIRED)
      message(FATAL_ERROR "The virtual USRP failed to ${verb}, and DMSEC_WERROR is on.")
    endif()
    message(WARNING "Going on without the virtual USRP, which failed to ${verb}. See ${log}")
    return()
  endif()
endmacro()

# The outer make's job server doesn't reach this far.
unset(ENV{MAKEFLAGS})
unset(ENV{DESTDIR})
if(NOT DEFINED ENV{CMAKE_BUILD_PARALLEL_LEVEL})
  cmake_host_system_information(RESULT cores QUERY NUMBER_OF_LOGICAL_CORES)
  set(ENV{CMAKE_BUILD_PARALLEL_LEVEL} ${cores})
endif()
step(configure -C ${FOLDER}/settings.cmake -G ${GENERATOR} -S ${SOURCE} -B ${FOLDER}/build)
step(compile --build ${FOLDER}/build)
step(install --install ${FOLDER}/build --prefix ${staged})
file(WRITE ${note} "")
