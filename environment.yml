name: tandemq
channels:
  - conda-forge
dependencies:
  - python>=3.10
  - eigen
  - nlohmann_json
  - cmake
  - ninja
  - pip
