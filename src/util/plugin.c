#include "util/plugin.h"

#include <dlfcn.h>
#include <string.h>

int plugin_load(const char *soname, const struct plugin_function *functions, struct error *err)
{
	void *library = dlopen(soname, RTLD_NOW);

	for (; library && functions->name; functions++) {
		const void *address = dlsym(library, functions->name);

		if (!address)
			break;
		memcpy(functions->pointer, &address, sizeof(address));
	}
	return functions->name ? error_system(err, "needs %s: %s", soname, dlerror()) : 0;
}
