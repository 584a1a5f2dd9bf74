/* A .cff holds header and data in one, and goes through the same code as a .cfg and its .dat. */
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	play_bytes("input.cff", data, size);
	return 0;
}
