# GNU Radio and the tools that build gr-dmsec, from conda-forge. See docs/guides/installation.md.
name: gr-dmsec
channels:
  - conda-forge
  - nodefaults
dependencies:
  - gnuradio-core >=3.10.5,<3.11
  - gnuradio-grc
  - gnuradio-qtgui
  - gnuradio-uhd
  - matplotlib-base
  # Later builds use Qt 6, and gr-qtgui, which uses Qt 5, then aborts as it opens a plot.
  - qwt=6.3.0=*_0
  - scipy
  # The build. pip adds the Python packages that pyproject.toml lists.
  - cmake
  - cxx-compiler
  - libhwy
  - make
  - openssl
  - pip
  # The virtual USRP.
  - libboost-headers
  - uhd
  # The tracker's examples for other radios, and their tests.
  - gnuradio-iio
  - gnuradio-soapy
  - soapysdr
