# Installation, the Debian package, and librotor for a microcontroller.

BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
# The programs look for these in ../libexec from their own place.
LIBEXECDIR := $(BINDIR)/../libexec
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
UNITDIR ?= $(PREFIX)/lib/systemd/system
UDEVDIR ?= $(PREFIX)/lib/udev/rules.d

MANUALS := $(patsubst man/%.scd,$(BUILD)/man/%,$(wildcard man/*.scd)) $(BUILD)/man/rotord.yaml.5
FILL_IN = sed -e 's|@bindir@|$(BINDIR)|g' -e 's|@libdir@|$(LIBDIR)|g' \
	-e 's|@includedir@|$(INCLUDEDIR)|g' -e 's|@version@|$(VERSION)|g'
PUT = install -D -m 644

.PHONY: manuals install deb cortex-m

manuals: $(MANUALS)

$(BUILD)/man/%: man/%.scd
	@mkdir -p $(@D)
	scdoc <$< >$@

$(BUILD)/man/rotord.yaml.5: docs/keys.md man/keys.awk
	@mkdir -p $(@D)
	awk -f man/keys.awk $< >$@

install: all manuals
	install -D -t '$(DESTDIR)$(BINDIR)' $(PROGRAMS) scripts/rotord-demo scripts/rotord-tune
	install -D -t '$(DESTDIR)$(LIBEXECDIR)/rotord' $(BUILD)/rotord-law
	$(PUT) -t '$(DESTDIR)$(LIBEXECDIR)/rotord/laws' $(LAWS)
	$(PUT) -t '$(DESTDIR)$(INCLUDEDIR)/rotord' include/rotord/law.h
	$(PUT) -t '$(DESTDIR)$(LIBDIR)' $(BUILD)/librotor.a $(BUILD)/librotor.so.$(VERSION)
	ln -sf librotor.so.$(VERSION) '$(DESTDIR)$(LIBDIR)/librotor.so.$(SOVERSION)'
	ln -sf librotor.so.$(SOVERSION) '$(DESTDIR)$(LIBDIR)/librotor.so'
	$(PUT) -t '$(DESTDIR)$(INCLUDEDIR)/rotor' include/rotor/*.h
	$(FILL_IN) src/rotor/librotor.pc.in | $(PUT) /dev/stdin '$(DESTDIR)$(LIBDIR)/pkgconfig/librotor.pc'
	$(FILL_IN) systemd/rotord@.service.in | $(PUT) /dev/stdin '$(DESTDIR)$(UNITDIR)/rotord@.service'
	$(PUT) systemd/rotord.sysusers '$(DESTDIR)$(PREFIX)/lib/sysusers.d/rotord.conf'
	$(PUT) -t '$(DESTDIR)$(UDEVDIR)' systemd/60-rotord.rules
	$(PUT) -t '$(DESTDIR)$(DATADIR)/rotord/experiments' config/*.yaml
	$(PUT) -t '$(DESTDIR)$(DATADIR)/rotord/experiments/scenarios' config/scenarios/*.yaml
	$(PUT) -t '$(DESTDIR)$(DATADIR)/doc/rotord' README.md
	$(PUT) -t '$(DESTDIR)$(DATADIR)/doc/rotord/docs' docs/*
	$(PUT) -t '$(DESTDIR)$(DATADIR)/doc/rotord/examples' examples/*.*
	$(PUT) -t '$(DESTDIR)$(DATADIR)/doc/rotord/examples/laws' examples/laws/*
	$(PUT) -t '$(DESTDIR)$(DATADIR)/rotord/far-end' far-end/*
	ln -sfn ../../rotord/far-end '$(DESTDIR)$(DATADIR)/doc/rotord/far-end'
	$(PUT) completion/rotorctl.bash '$(DESTDIR)$(DATADIR)/bash-completion/completions/rotorctl'
	for name in rotord rotorsim; do ln -sf rotorctl '$(DESTDIR)$(DATADIR)/bash-completion/completions/'$$name; done
	for page in $(MANUALS); do $(PUT) -t '$(DESTDIR)$(DATADIR)/man/man'$${page##*.} $$page; done

# From a copy, since dpkg-buildpackage cleans its tree and writes beside it.
deb:
	$(RM) -r $(BUILD)/deb
	mkdir -p $(BUILD)/deb/rotord
	cp -r Makefile README.md completion config debian docs examples far-end include man mk scripts src systemd $(BUILD)/deb/rotord
	cd $(BUILD)/deb/rotord && env -u MAKEFLAGS -u MAKELEVEL -u BUILD dpkg-buildpackage --build=binary --no-sign
	@ls $(BUILD)/deb/*.deb

CORTEX_FLAGS ?= -mcpu=cortex-m7 -mfpu=fpv5-d16 -mfloat-abi=hard -mthumb -O2

cortex-m:
	$(MAKE) BUILD=$(BUILD)/cortex-m CC=arm-none-eabi-gcc AR=arm-none-eabi-ar CFLAGS='$(CORTEX_FLAGS)' \
		HOSTED= $(BUILD)/cortex-m/librotor.a
	arm-none-eabi-gcc $(CORTEX_FLAGS) -Iinclude --specs=nosys.specs -o $(BUILD)/cortex-m/embed.elf \
		examples/embed.c $(BUILD)/cortex-m/librotor.a -lm
	arm-none-eabi-size -t $(BUILD)/cortex-m/librotor.a | tail -n 1
