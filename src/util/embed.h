/* A file of the source tree as a string in the program. The Makefile must know of it too. */
#ifndef UTIL_EMBED_H
#define UTIL_EMBED_H

#define EMBED(symbol, path)                                                                        \
	__asm__(".pushsection .rodata\n" #symbol ":\n.incbin \"" path "\"\n.byte 0\n.popsection"); \
	extern const char symbol[] __attribute__((visibility("hidden")));

#endif
