#include "host/library.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <gelf.h>
#include <link.h>
#include <string.h>
#include <unistd.h>

/* The linker gives each program its own header under this name. */
extern const ElfW(Ehdr) __ehdr_start; /* NOLINT(bugprone-reserved-identifier,cert-dcl*) */

static const char *own_path;
static Elf *elf;
static Elf_Data *symbols;
static size_t names; /* the section with theirs */

/* The full table has the static functions too. A stripped library has only the dynamic one. */
static void find_symbols(void)
{
	GElf_Shdr header;

	for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));)
		if (gelf_getshdr(section, &header) &&
		    (header.sh_type == SHT_SYMTAB || (header.sh_type == SHT_DYNSYM && !symbols))) {
			symbols = elf_getdata(section, NULL);
			names = header.sh_link;
		}
}

/* The function at that offset; or, with a `beginning`, the first symbol whose name has it. */
static const char *find_symbol(GElf_Addr address, const char *beginning)
{
	GElf_Sym symbol;

	for (int k = 0; symbols && gelf_getsym(symbols, k, &symbol); k++) {
		const char *name = elf_strptr(elf, names, symbol.st_name);

		if (beginning ? name && !strncmp(name, beginning, strlen(beginning))
		              : GELF_ST_TYPE(symbol.st_info) == STT_FUNC &&
		                        address - symbol.st_value < symbol.st_size)
			return name;
	}
	return NULL;
}

int library_examine(const char *path, bool sanitizers, struct error *err)
{
	const int fd = open(path, O_RDONLY | O_CLOEXEC);
	char magic[3] = "";
	GElf_Ehdr header;

	if (fd < 0 || read(fd, magic, 2) < 0)
		return error_system(err, "%s: %s", path, strerror(errno));
	own_path = path;
	(void)elf_version(EV_CURRENT);
	elf = elf_begin(fd, ELF_C_READ_MMAP, NULL);
	close(fd);
	if (!strcmp(magic, "MZ"))
		return error_input(err, "it was built for Windows; build it on this machine");
	if (!gelf_getehdr(elf, &header) || header.e_type != ET_DYN)
		return error_input(err, "it is neither a shared library nor an FMU; a law in C is "
		                        "built with cc -shared -fPIC");
	if (header.e_machine != __ehdr_start.e_machine ||
	    header.e_ident[EI_CLASS] != __ehdr_start.e_ident[EI_CLASS])
		return error_input(err, "it was built for another kind of processor; build it on "
		                        "this machine");
	find_symbols();
	if (find_symbol(0, "__asan_init") && !sanitizers)
		return error_input(err, "it was built with AddressSanitizer, which only `rotorctl "
		                        "simulate --debug-law` can run");
	return 0;
}

const char *library_function_at(const void *address)
{
	Dl_info place;

	if (!dladdr(address, &place) || strcmp(place.dli_fname, own_path) != 0)
		return NULL;
	return find_symbol((uintptr_t)address - (uintptr_t)place.dli_fbase, NULL);
}
