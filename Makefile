# Builds rotord, rotorctl, rotorsim and librotor into build/. docs/development.md lists the targets.

VERSION := 0.3.0
SOVERSION := 1

PREFIX ?= /usr/local
BUILD ?= build
CFLAGS ?= -O2 -g
PKG_CONFIG ?= pkg-config

# Where the plotting library lies at run time.
D3_PATH ?= /usr/share/javascript/d3/d3.min.js

# The path of a library, if the compiler has it.
library_path = $(filter /%,$(shell $(CC) -print-file-name=$(1)))

# These are loaded only for a file that needs them.
LOADED := matio zip uchardet
LOADED_PATHS := $(foreach name,$(LOADED),$(call library_path,lib$(name).so))
soname = $(shell readelf -d $(filter %/lib$(1).so,$(LOADED_PATHS)) 2>/dev/null | sed -n 's/.*SONAME.*\[\(.*\)\]/\1/p')
SONAMES := -DMATIO_SONAME='"$(call soname,matio)"' -DZIP_SONAME='"$(call soname,zip)"' \
	-DUCHARDET_SONAME='"$(call soname,uchardet)"'

WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes \
	-Wno-missing-field-initializers $(WERROR)
# No fused multiply-add: a recorded run replays bit for bit on a build with other flags.
LANGUAGE := -std=gnu11 -ffp-contract=off -fno-math-errno
DEFINES = -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -DROTORD_VERSION='"$(VERSION)"' -DD3_PATH='"$(D3_PATH)"' $(SONAMES)
INCLUDES = -Iinclude -Isrc $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags-only-I libmodbus cminpack))
INCLUDES := $(INCLUDES)
# Else GCC on x86 clears and copies a few phases with `rep stos` or a call, which costs a tenth of a sample's time.
QUICK_CLEAR := -mmemset-strategy=vector_loop:256:noalign,libcall:-1:noalign -fno-tree-loop-distribute-patterns
HOSTED := -pthread $(shell $(CC) $(QUICK_CLEAR) -E -x c /dev/null >/dev/null 2>&1 && echo $(QUICK_CLEAR))
COMPILE = $(CC) $(LANGUAGE) $(DEFINES) $(INCLUDES) $(CPPFLAGS) $(CFLAGS) $(SANITIZE) $(HOSTED) -MMD -MP

libraries = $(shell $(PKG_CONFIG) --libs $(1))
# The reference LAPACK, linked in. A shared one may be OpenBLAS, which starts threads and rounds
# by the processor, and all 10 MiB of it would be locked in memory.
# Where there are no such archives, as outside Debian and Ubuntu, the shared ones must do.
STATIC_LAPACK = $(call library_path,lapack/liblapack.a) $(call library_path,blas/libblas.a)
LAPACK ?= $(if $(word 2,$(STATIC_LAPACK)),$(STATIC_LAPACK) -l:libgfortran.a $(call library_path,libquadmath.a),-llapack -lblas)
COMMON_LIBS = $(call libraries,yaml-0.1 jansson libmodbus libmd cminpack) -llbfgs $(LAPACK) -lm
LINK = $(CC) $(CFLAGS) $(SANITIZE) $(LDFLAGS) $(if $(LTO),-flto-partition=one) $(HOSTED) -Wl,--as-needed -Wl,-z,now

objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))
ROTOR_SOURCES := $(wildcard src/rotor/*.c)
SOURCES := $(wildcard src/*/*.c)
EACH_SAMPLE := io loop rt sample law setpoint protect engine
# These have many small functions, which GCC inlines across their files when it links.
LTO ?= $(if $(findstring clang,$(shell $(CC) --version)),,-flto -ffat-lto-objects)
LTO := $(LTO)
ROTOR := $(call objects,$(ROTOR_SOURCES))
DAEMON := $(call objects,$(wildcard src/daemon/*.c src/loop/*.c) src/trace/tracepoints.c)
CTL := $(call objects,$(wildcard src/ctl/*.c))
SIM := $(call objects,src/sim/main.c)
HOST_SOURCES := $(wildcard src/host/*.c)
HOST := $(patsubst %.c,$(BUILD)/host/%.o,$(HOST_SOURCES) src/rt/bell.c $(patsubst %,src/util/%.c,error file text))
LAWS := $(addprefix $(BUILD)/laws/,dq-pll.so dsogi.so)
COMMON := $(filter-out $(ROTOR) $(DAEMON) $(CTL) $(SIM) $(call objects,$(HOST_SOURCES)),$(call objects,$(SOURCES)))
ARCHIVES := $(BUILD)/libcommon.a $(BUILD)/librotor.a
PROGRAMS := $(BUILD)/rotord $(BUILD)/rotorctl $(BUILD)/rotorsim

.PHONY: all programs clean
.DELETE_ON_ERROR:

all: programs $(BUILD)/librotor.so.$(VERSION)
programs: $(PROGRAMS) $(BUILD)/rotord-law $(LAWS)

$(BUILD)/obj/%.o: %.c Makefile
	@mkdir -p $(@D)
	$(COMPILE) $(WARNINGS) -c -o $@ $<

# A law's host and the laws are never sanitized: a sanitizer's runtime cannot live in the sandbox.
$(HOST) $(BUILD)/rotord-law: override SANITIZE :=

$(BUILD)/host/%.o: %.c Makefile
	@mkdir -p $(@D)
	$(COMPILE) $(WARNINGS) -c -o $@ $<

# Debian wants every shared object to name libc, even one that calls only libm.
$(BUILD)/laws/%.so: examples/laws/%.c include/rotord/law.h
	@mkdir -p $(@D)
	$(CC) $(LANGUAGE) -Iinclude $(CPPFLAGS) $(CFLAGS) $(WARNINGS) $(LDFLAGS) -shared -fPIC -o $@ $< -lm \
		-Wl,--no-as-needed -lc

# For all that runs with each sample, -O3 unrolls the loops over phases. Vectorised, they would
# stall on loads that span two stores.
$(ROTOR): override CFLAGS += $(if $(HOSTED),-O3 -fno-tree-vectorize -fPIC -fno-semantic-interposition)
$(call objects,$(wildcard $(patsubst %,src/%/*.c,$(EACH_SAMPLE)) src/config/sensing.c)): override CFLAGS += $(if $(SANITIZE),,-O3 -fno-tree-vectorize -fno-plt $(LTO))
$(BUILD)/obj/src/scope/assets.o: $(wildcard src/scope/web/*)
$(BUILD)/obj/src/ctl/new_law.o: $(wildcard examples/laws/*.c)

$(BUILD)/librotor.a: $(ROTOR)
$(BUILD)/libcommon.a: $(COMMON)
$(ARCHIVES):
	$(RM) $@
	$(AR) rcs $@ $^

$(BUILD)/librotor.so.$(VERSION): $(ROTOR)
	$(LINK) -shared -Wl,-soname,librotor.so.$(SOVERSION) -o $@ $^ -lm

# Never run: the package's dependencies on the loaded libraries are derived from it.
$(BUILD)/loaded.so:
	$(CC) -shared -Wl,--no-as-needed -o $@ $(LOADED:%=-l%)

$(BUILD)/rotord: $(DAEMON) $(ARCHIVES)
	$(LINK) -o $@ $^ $(COMMON_LIBS) $(call libraries,lttng-ust libsystemd)

$(BUILD)/rotorctl: $(CTL) $(ARCHIVES)
	$(LINK) -o $@ $^ $(COMMON_LIBS) $(call libraries,babeltrace2 libmicrohttpd libtraceevent)

$(BUILD)/rotorsim: $(SIM) $(ARCHIVES)
	$(LINK) -o $@ $^ $(COMMON_LIBS)

$(BUILD)/rotord-law: $(HOST)
	$(LINK) -o $@ $^ $(call libraries,libseccomp libelf expat libzip) -lm

clean:
	$(RM) -r $(BUILD)

-include $(patsubst %.o,%.d,$(call objects,$(SOURCES)) $(HOST))
include mk/install.mk mk/test.mk
