name: tandemq
channels:
  - conda-forge
dependencies:
  - python>=3.10
  - eigen
  - cmake
  - ninja
  - pip
