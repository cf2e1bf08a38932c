# SPDX-License-Identifier: GPL-3.0-or-later
# Finds the Python that GNU Radio belongs to, which need not be the first on PATH.

if(NOT Python_EXECUTABLE)
  foreach(candidate ${PYTHON_EXECUTABLE} python3 /usr/bin/python3)
    execute_process(
      COMMAND ${candidate} -c "import sys, gnuradio.gr; print(sys.executable, end='')"
      OUTPUT_VARIABLE interpreter RESULT_VARIABLE failed ERROR_QUIET)
    if(NOT failed)
      set(Python_EXECUTABLE ${interpreter} CACHE FILEPATH "The Python to build for")
      break()
    endif()
  endforeach()
  if(NOT Python_EXECUTABLE)
    message(FATAL_ERROR
      "No Python here imports GNU Radio. Install it, or pass -DPython_EXECUTABLE=<interpreter>.")
  endif()
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

# A conda Python loads its environment's libraries, so build against those and not the system's.
execute_process(COMMAND ${Python_EXECUTABLE} -c "import sys; print(sys.base_prefix, end='')"
  OUTPUT_VARIABLE python_prefix)
if(IS_DIRECTORY "${python_prefix}/conda-meta")
  list(APPEND CMAKE_PREFIX_PATH "${python_prefix}")
endif()

# A pybind11 from pip is known only to its interpreter.
execute_process(COMMAND ${Python_EXECUTABLE} -m pybind11 --cmakedir
  OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(pybind11 CONFIG REQUIRED HINTS ${pybind11_hint})

function(dmsec_default_python_dir result)
  execute_process(
    COMMAND ${Python_EXECUTABLE} ${CMAKE_SOURCE_DIR}/cmake/python_dir.py ${CMAKE_INSTALL_PREFIX}
    OUTPUT_VARIABLE folder OUTPUT_STRIP_TRAILING_WHITESPACE)
  set(${result} ${folder} PARENT_SCOPE)
endfunction()
