/* An FMU's zip archive: what it describes, whether that can run here, and its files. */
#ifndef HOST_ARCHIVE_H
#define HOST_ARCHIVE_H

#include "host/description.h"
#include "host/driver.h"

#define ARCHIVE_MAX_MEMBERS 4096
#define ARCHIVE_MAX_UNPACKED (256 * MIB)

/* Only its resources and this platform's binaries go into the folder. */
int archive_unpack(const struct law_file *file, struct description *d, char library[PATH_MAX],
                   struct error *err);

#endif
