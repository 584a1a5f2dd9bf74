#include "remote/upload.h"

#include <string.h>
#include <unistd.h>

#include "sandbox/load.h"
#include "util/file.h"
#include "util/json.h"

json_t *upload_experiment(FILE *connection, const struct experiment *exp, const char *by,
                          struct error *err)
{
	const int law = experiment_has_law(exp) ? law_open_file(exp, err) : -1;
	char absolute[PATH_MAX];

	if (experiment_has_law(exp) && law < 0)
		return NULL;

	char *hex = exp->changed ? protocol_to_hex(exp->changed, strlen(exp->changed))
	                         : protocol_to_hex(exp->bytes, exp->size);
	json_t *request = json_pack(
	        "{ss ss* so ss?}", "command", "load", "by", by, "path",
	        json_text(path_absolute(absolute, exp->path) ? exp->path : absolute), "hex", hex);

	client_send_with(connection, request, law);
	json_decref(request);
	free(hex);
	if (law >= 0)
		close(law);
	return client_receive(connection, NULL, err);
}
