# Tests, linters, fuzzers and benchmarks.

PYTHON ?= /usr/bin/python3
PYTEST = ROTORD_BUILD=$(abspath $(BUILD)) $(PYTHON) -m pytest -p no:cacheprovider tests/system
BLACK = $(PYTHON) -m black --quiet --line-length 120 --skip-magic-trailing-comma
FUZZ_RUNS ?= 5000

UNIT_FILES ?= *
UNIT := $(call objects,$(wildcard $(patsubst %,tests/unit/%.c,$(UNIT_FILES))))
TEST_LAWS := $(addprefix $(BUILD)/laws/,echo.so follower.so model.so prober.so starter.so tones.so wild.so)
UNIT_PARTS := $(addprefix test-unit-,0 1 2 3 4 5 6 7 8 9)
FUZZERS := $(patsubst tests/fuzz/%.c,%,$(wildcard tests/fuzz/*.c))
BENCHES := $(addprefix $(BUILD)/bench/,roundtrip handoff cycle eigen)
C_FILES := $(SOURCES) $(wildcard tests/*/*.c examples/*.c examples/laws/*.c)
SCRIPTS := $(wildcard scripts/* .ci/run tests/vm/*.sh tests/ports/*.sh completion/*.bash)

.PHONY: test test-unit $(UNIT_PARTS) test-system test-long test-asan test-tsan test-deb test-spice test-octave test-vm test-debian13 arm64 test-arm64 same-duties sanitized-tests sanitized-system lint format fuzz fuzzers bench mutate
.SECONDARY:

test: test-system test-unit

test-unit: $(UNIT_PARTS)

$(UNIT_PARTS): test-unit-%: $(BUILD)/unit
	CK_INCLUDE_TAGS=$* $(EMULATOR) $(BUILD)/unit

test-system: all $(BUILD)/shim.so $(BUILD)/without-landlock $(TEST_LAWS)
	$(PYTEST) -m 'not long' $(PYTEST_FLAGS)

test-long: all
	$(PYTEST) -m long $(PYTEST_FLAGS)

# Tests marked `plain` look at memory, privileges or packaging, which a sanitizer disturbs or cannot improve.
sanitized-tests: sanitized-system test-unit
sanitized-system: programs $(TEST_LAWS)
	$(PYTEST) -m '$(SELECT)' $(PYTEST_FLAGS)

test-asan:
	$(MAKE) BUILD=$(BUILD)/asan CFLAGS='-O1 -g' SELECT='not plain' sanitized-tests \
		SANITIZE='-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all'

test-tsan:
	TSAN_OPTIONS=atexit_sleep_ms=0:suppressions=$(abspath tests/tsan.supp) \
	$(MAKE) BUILD=$(BUILD)/tsan CFLAGS='-O1 -g' SELECT='not plain and not offline' sanitized-tests \
		SANITIZE=-fsanitize=thread UNIT_FILES='support loop udp modbus util'

# Mathematics that shares nothing between threads, and that ThreadSanitizer would slow tenfold.
ifeq ($(SANITIZE),-fsanitize=thread)
$(call objects,$(wildcard src/design/*.c src/commission/*.c) src/sim/circuit.c): override SANITIZE := -O2
endif

# Dense arithmetic, in which AddressSanitizer would spend half of its run. Its array bounds are still checked.
ifneq ($(findstring -fsanitize=address,$(SANITIZE)),)
$(call objects,src/design/matrix.c src/design/polynomial.c src/sim/circuit.c): override SANITIZE := \
	-O2 -fsanitize=bounds-strict -fno-sanitize-recover=all
endif

test-deb: deb
	lintian --fail-on error,warning $(BUILD)/deb/*.changes

test-spice: programs
	ROTORD_BUILD=$(abspath $(BUILD)) $(PYTHON) -B tests/system/spice.py

test-octave:
	$(PYTHON) -B tests/system/octave.py

same-duties: programs $(BUILD)/unit
	$(PYTHON) -B tests/system/same_duties.py $(BASE) $(BUILD)

test-vm: deb
	tests/vm/run.sh $(BUILD)

# These three work in a fresh root, and leave this machine's packages alone.
test-debian13:
	tests/ports/root.sh trixie tests/ports/everything.sh

arm64:
	tests/ports/root.sh bookworm tests/ports/arm64.sh

test-arm64: programs
	tests/ports/record.sh $(BUILD) $(BUILD)/x86-run
	ROOT_SHARE=$(BUILD)/x86-run tests/ports/root.sh bookworm tests/ports/arm64.sh /shared

$(BUILD)/obj/tests/%.o: WARNINGS := -Wall $(WERROR)

$(BUILD)/laws/%.so: tests/laws/%.c $(wildcard tests/laws/*.h examples/laws/*.c) include/rotord/law.h
	@mkdir -p $(@D)
	$(CC) $(LANGUAGE) -D_GNU_SOURCE -Iinclude -O1 -g -Wall $(WERROR) -shared -fPIC -o $@ $< -lm

$(BUILD)/unit: $(UNIT) $(ARCHIVES) | $(BUILD)/rotord-law $(LAWS) $(TEST_LAWS)
	$(LINK) -o $@ $^ $(COMMON_LIBS) $(call libraries,check)

$(BUILD)/shim.so: tests/system/shim.c
	@mkdir -p $(@D)
	$(CC) -D_GNU_SOURCE -O1 -Wall -shared -fPIC -o $@ $<

$(BUILD)/without-landlock: tests/system/without-landlock.c
	$(CC) -Wall -o $@ $< $(call libraries,libseccomp)

fuzz:
	$(MAKE) BUILD=$(BUILD)/fuzz CC=clang CFLAGS='-O1 -g' fuzzers \
		SANITIZE='-fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all'
	tests/fuzz/run.sh $(BUILD)/fuzz $(FUZZ_RUNS) $(FUZZERS)

fuzzers: $(addprefix $(BUILD)/fuzz-,$(FUZZERS))

$(BUILD)/fuzz-%: $(BUILD)/obj/tests/fuzz/%.o $(ARCHIVES)
	$(LINK) -fsanitize=fuzzer -o $@ $(filter %.o,$^) $(ARCHIVES) $(COMMON_LIBS) $(call libraries,expat)

$(BUILD)/fuzz-description: $(call objects,src/host/description.c)

mutate:
	$(PYTHON) -B tests/mutate/mutate.py $(BUILD) '$(MUTANTS)'

bench: all $(BENCHES) $(BUILD)/shim.so $(BUILD)/laws/trivial.so
	ROTORD_BUILD=$(abspath $(BUILD)) PYTHONPATH=tests/system $(PYTHON) -B tests/bench/bench.py $(BENCH)

$(BUILD)/bench/%: $(BUILD)/obj/tests/bench/%.o $(ARCHIVES)
	@mkdir -p $(@D)
	$(LINK) -o $@ $^ $(COMMON_LIBS)

# With librotor's own flags.
$(BUILD)/bench/eigen: tests/bench/eigen.cc $(BUILD)/librotor.a $(wildcard include/rotor/*.h)
	@mkdir -p $(@D)
	$(CXX) -O3 -DNDEBUG -ffp-contract=off -fno-math-errno -Iinclude -isystem /usr/include/eigen3 -o $@ $< $(BUILD)/librotor.a

FORMATTED = $(C_FILES) $(wildcard include/*/*.h src/*/*.h tests/*/*.h tests/*/*.cc far-end/*.c)

format:
	clang-format -i $(FORMATTED)
	$(BLACK) tests examples

lint: $(patsubst %,$(BUILD)/tidy/%.ok,$(C_FILES))
	clang-format --dry-run --Werror $(FORMATTED)
	shellcheck $(SCRIPTS) tests/fuzz/run.sh
	$(BLACK) --check tests examples
	$(PYTHON) -m flake8 tests examples
	$(PYTHON) -m mypy --strict --cache-dir $(BUILD)/mypy examples
	NODE_PATH=/usr/share/nodejs eslint --format unix src/scope/web

$(BUILD)/tidy/%.ok: % .clang-tidy $(wildcard include/*/*.h src/*/*.h tests/*/*.h)
	@mkdir -p $(@D)
	clang-tidy --quiet $< -- $(LANGUAGE) $(DEFINES) $(INCLUDES) -Itests/laws \
		-Xclang -analyzer-config -Xclang max-nodes=20000 2>$@.log || { cat $@.log; false; }
	@touch $@

-include $(wildcard $(BUILD)/obj/tests/*/*.d)
