PYTHON ?= python3
CONDA ?= micromamba
# The instruction sets to build. A checkout needs only that of its own CPU.
LEVELS ?= host
ALL_LEVELS := baseline;avx2;avx512
WERROR ?= OFF
VENV ?= .venv
BUILD ?= build/python

BIN := $(CURDIR)/$(VENV)/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
CPP := $(shell find cpp examples -name '*.[ch]pp' -o -name '*.[ch]')
BENCHES ?= $(basename $(notdir $(shell grep -l __main__ bench/*.py)))
export PATH := $(BIN):$(PATH)
NATIVE_CHECKS := check-gcc check-clang check-asan check-tsan check-arm check-mingw

.PHONY: $(NATIVE_CHECKS) check-hosts demo docs test lint format check-full sanitize sanitized-tests bench install

demo: install
	$(BIN)/tandemq evaluate examples/body_shop.xlsx
	@$(BIN)/tandemq report examples/body_shop.xlsx --title "Body shop" -o report.html >/dev/null
	@echo; echo "Wrote report.html: open it in a browser."

test: install $(VENV)/group-test
	$(BIN)/cmake --build $(BUILD) --target test_units test_library -- --quiet
	$(BIN)/ctest --test-dir $(BUILD) --output-on-failure --no-tests=error
	$(BIN)/pytest -q -n 2 --dist worksteal

lint: install docs $(VENV)/group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	@$(BIN)/clang-format --dry-run --Werror $(CPP)

# The manual as a site, in site/. A broken link or anchor fails it.
docs: $(VENV)/group-docs
	$(BIN)/mkdocs build

format: $(VENV)/group-lint
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format --quiet .
	@$(BIN)/clang-format -i $(CPP)

check-full $(NATIVE_CHECKS): LEVELS = $(ALL_LEVELS)
check-full: test sanitize $(NATIVE_CHECKS) build/sdks
	$(BIN)/pytest -q -n 2 --dist worksteal -m slow

# The hosts in C, Java and C#. They are among the slow tests too.
check-hosts: install $(VENV)/group-test build/sdks
	$(BIN)/pytest -q -m "" tests/test_c_interface.py -k host

build/sdks:
	$(CONDA) create --yes --quiet --prefix $(CURDIR)/$@ --channel conda-forge 'openjdk>=22' dotnet-sdk

# The tests of cpp/tests, each in a build without Python. docs/embedding.md lists the tools they need.
CLANG ?= $(firstword $(shell command -v clang++) $(wildcard /usr/bin/clang++-*) clang++)
BUILD_TYPE ?= Release
OPTIMISE ?= -O1
JOBS ?= 2
SITE = $(shell $(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("platlib"))')
SANITIZED := -DCMAKE_BUILD_TYPE=None -DTANDEMQ_LEVELS=baseline -DTANDEMQ_WERROR=OFF
check-clang: OPTIONS = -DCMAKE_CXX_COMPILER=$(CLANG)
check-asan: OPTIONS = -DCMAKE_CXX_COMPILER=$(CLANG) $(SANITIZED) -DCMAKE_CXX_FLAGS='$(OPTIMISE) -g1 \
	-fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS'
check-tsan: OPTIONS = $(SANITIZED) -DCMAKE_CXX_FLAGS='$(OPTIMISE) -g1 -fsanitize=thread'
check-arm: OPTIONS = -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
	-DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ \
	-DCMAKE_CROSSCOMPILING_EMULATOR='qemu-aarch64;-L;/usr/aarch64-linux-gnu'
check-mingw: OPTIONS = -DCMAKE_SYSTEM_NAME=Windows -DCMAKE_SYSTEM_PROCESSOR=AMD64 \
	-DCMAKE_CXX_COMPILER=x86_64-w64-mingw32-g++-posix -DCMAKE_CROSSCOMPILING_EMULATOR=wine
check-mingw: export WINEPREFIX = $(CURDIR)/build/wine
check-mingw: export WINEDEBUG = -all

$(NATIVE_CHECKS): check-%: $(VENV)/group-build
	$(BIN)/cmake -S . -B build/native/$* -G Ninja --log-level=WARNING -DTANDEMQ_TESTS=ON \
		-DTANDEMQ_WERROR=ON -DCMAKE_BUILD_TYPE=$(BUILD_TYPE) -DTANDEMQ_LEVELS='$(LEVELS)' \
		-DCMAKE_PREFIX_PATH=$(SITE) -DTANDEMQ_JSON_INCLUDE=$(SITE)/nlohmann_json/include $(OPTIONS)
	$(BIN)/cmake --build build/native/$* --parallel $(JOBS) -- -k 0 --quiet
	$(BIN)/ctest --test-dir build/native/$* --output-on-failure --no-tests=error

# A second build, against conda-forge's Eigen, under AddressSanitizer and UBSan.
sanitize: build/conda
	CONDA_PREFIX=$(CURDIR)/build/conda $(MAKE) sanitized-tests VENV=build/asan/venv \
		BUILD=build/asan/python LEVELS=$(lastword baseline $(shell grep -om1 avx2 /proc/cpuinfo)) \
		CXXFLAGS='-fsanitize=address,undefined -fno-sanitize-recover=all -O1 -g1 -D_GLIBCXX_ASSERTIONS'

# Python itself is not instrumented, so the runtime must be loaded first, and leaks are not traced.
sanitized-tests: export SKBUILD_CMAKE_BUILD_TYPE=None
sanitized-tests: install $(VENV)/group-test
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 OPENBLAS_NUM_THREADS=1 \
		$(BIN)/python -m pytest -qs -m "kernel and not slow" --ignore tests/report \
		--ignore tests/files --ignore tests/test_cluster.py

build/conda:
	$(CONDA) create --yes --quiet --prefix $(CURDIR)/$@ --channel conda-forge eigen nlohmann_json

bench: install $(VENV)/group-bench
	@for name in $(BENCHES); do echo; echo "## $$name"; $(BIN)/python bench/$$name.py || exit; done

install: $(VENV)/group-build
	@echo "Building tandemq (the first build takes a few minutes)"
	@$(PIP) install --no-build-isolation --editable '.[xlsx]' -Cbuild-dir=$(BUILD) \
		-Ccmake.define.TANDEMQ_LEVELS='$(LEVELS)' -Ccmake.define.TANDEMQ_WERROR=$(WERROR) \
		-Ccmake.define.TANDEMQ_TESTS=ON

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)
	$(PIP) install 'pip>=25.1'

$(VENV)/group-%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(PIP) install --group $*
	@touch $@
