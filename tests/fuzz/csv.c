#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	play_bytes("input.csv", data, size);
	return 0;
}
