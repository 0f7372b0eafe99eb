# The front door. Each target installs what it lacks, and builds under build/.
#
#   make          the library, build/fiedler, and the Python package in build/venv
#   make demo     cluster shapes and digits, and segment a photograph
#   make test     the tests of the library, the Python package and the command
#   make hunt     the long hunt for wrong answers; DRAWS=4000 cases for each of five solvers
#   make bench    time Fiedler beside its peers; ROWS="spiral eigs" picks rows
#   make costs    time the work that the cost model forecasts
#   make bench-cuda  the same on a graphics card, beside PyTorch and cuSPARSE
#   make sanitize the C++ tests under AddressSanitizer and UBSan
#   make fuzz     libFuzzer on each parser; FUZZ="table ply --seconds 600" picks targets and time
#   make dist     a wheel and a Debian package in dist/; it checks all four ways to install
#   make lint     formats, linters and types; TIDY=src/core narrows clang-tidy to a folder
#   make format   reformat the C++ and the Python
#   make deps     install the missing Debian packages, and make build/venv
#   make nvcc     install the CUDA compiler under build/, unless there is one
#   make clean    remove build/

PYTHON ?= python3
JOBS ?= $(shell nproc)
DRAWS ?= 4000

VENV := build/venv
BIN := $(VENV)/bin
COMPILE := cmake --build build --parallel $(JOBS)
CXX_FILES = $(shell find bench cli examples fuzz include python src tests -name '*.[ch]pp' \
  -o -name '*.cu' -o -name '*.cuh')

# Lets checkouts in different folders share the compiler's cache.
export CCACHE_BASEDIR := $(CURDIR)
export PATH := $(PATH):$(CURDIR)/build/toolkit/bin

.PHONY: all demo test hunt bench costs bench-cuda sanitize fuzz dist lint format deps nvcc clean debian-packages
.DELETE_ON_ERROR:

all: deps build/build.ninja
	$(COMPILE) --target fiedler_cli fiedler_python

demo: deps build/build.ninja
	$(COMPILE) --target fiedler_cli
	@scripts/demo.sh build/fiedler $(BIN)/python build/demo

test: deps build/build.ninja
	$(COMPILE)
	ctest --test-dir build --output-on-failure --no-tests=error
	FIEDLER_COMMAND="$(CURDIR)/build/fiedler" $(BIN)/python -m pytest

hunt: all
	FIEDLER_DRAWS=$(DRAWS) $(BIN)/python -m pytest --capture=no tests/hunt

bench: deps $(VENV)/bench.txt build/build.ninja
	$(COMPILE) --target fiedler_cli fiedler_python
	$(BIN)/python -m bench $(ROWS)

costs: deps build/build.ninja
	$(COMPILE) --target bench_costs
	build/bench/bench_costs

bench-cuda: deps $(VENV)/bench-cuda.txt build/build.ninja
	$(COMPILE) --target fiedler_cli fiedler_python
	FIEDLER_COMMAND="$(CURDIR)/build/fiedler" $(BIN)/python -m bench.cuda $(ROWS)

sanitize: deps build/sanitize/build.ninja
	cmake --build build/sanitize --parallel $(JOBS)
	LSAN_OPTIONS="suppressions=$(CURDIR)/tests/leaks.txt" OMP_WAIT_POLICY=passive \
	  ctest --test-dir build/sanitize --parallel $(JOBS) --output-on-failure --no-tests=error

fuzz: deps build/sanitize/build.ninja
	cmake --build build/sanitize --parallel $(JOBS) --target fiedler_fuzz
	$(BIN)/python fuzz/run.py build/sanitize/fuzz/fiedler_fuzz --jobs $(JOBS) $(FUZZ)

dist: deps build/build.ninja
	$(COMPILE) --target fiedler_cli
	scripts/check_install.sh build dist

lint: deps $(VENV)/lint.txt build/build.ninja
	@echo clang-format && clang-format --dry-run --Werror $(CXX_FILES)
	$(BIN)/ruff format --check
	$(BIN)/ruff check
	$(BIN)/mypy
	$(COMPILE) --target build.ninja tests/snippets.inc
	$(BIN)/python scripts/tidy.py --jobs $(JOBS) build $(TIDY)

format: deps $(VENV)/lint.txt
	@echo clang-format && clang-format -i $(CXX_FILES)
	$(BIN)/ruff check --select I --fix
	$(BIN)/ruff format

deps: debian-packages $(VENV)/test.txt

nvcc:
	@command -v nvcc >/dev/null || $(MAKE) build/toolkit

clean:
	rm -rf build

debian-packages:
	@scripts/install_debian_packages.sh

# The path file lets the environment import the package that CMake lays out in build/python.
$(VENV)/pyvenv.cfg: | debian-packages
	$(PYTHON) -m venv $(VENV)
	cd $(VENV)/lib/python3*/site-packages && echo ../../../../python >fiedler.pth

# One file for each dependency group of pyproject.toml, which exists once the group is installed.
$(VENV)/%.txt: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python scripts/requirements.py $* >$@
	$(BIN)/python -m pip install --quiet --requirement $@

# nvcc looks for lib64. Without build.ninja the next build configures again, and finds the compiler.
build/toolkit: $(VENV)/nvcc.txt
	ln -sfn "$(CURDIR)"/$(VENV)/lib/python3*/site-packages/nvidia/cu13 $@
	ln -sfn lib $@/lib64
	rm -f build/build.ninja

build/build.ninja: | deps
	cmake -S . -B build -G Ninja -DFIEDLER_PYTHON=ON -DFIEDLER_TESTS=ON \
	  -DPython_EXECUTABLE="$(CURDIR)/$(BIN)/python"

# A build type of its own keeps the assertions of Eigen and Highway.
build/sanitize/build.ninja: | deps
	CC=clang CXX=clang++ cmake -S . -B build/sanitize -G Ninja -DCMAKE_BUILD_TYPE=Sanitize \
	  -DFIEDLER_SANITIZE=ON -DFIEDLER_TESTS=ON -DFIEDLER_CLI=OFF -DFIEDLER_MPI=OFF -DFIEDLER_CUDA=OFF
