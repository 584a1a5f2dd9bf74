/* An FMU's modelDescription.xml. */
#include "host/description.h"

#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct description d;
	struct error err = { 0 };

	if (description_read(&d, (const char *)data, size, &err)) {
		assert(err.status == EXIT_BAD_INPUT && strstr(err.text, DESCRIPTION_FILE ":"));
		return 0;
	}
	assert(d.count <= LAW_MAX_VARIABLES && !strchr(d.identifier, '/'));
	for (int k = 0; k < d.count; k++) {
		const struct fmi_value *value = &d.value[k];

		assert(*d.variable[k].name && d.variable[k].role <= LAW_PARAMETER);
		assert(value->type < FMI_TYPES && value->first <= k &&
		       k < value->first + value->count && value->first + value->count <= d.count);
	}
	return 0;
}
