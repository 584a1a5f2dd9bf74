/* The link's derived defaults and contradictions. */
#include "config/complete.h"

#include <string.h>

#include "util/file.h"
#include "util/text.h"

static int require(const struct io_config *io, const char *path, struct document *doc,
                   struct error *err)
{
	if (document_has(doc, path))
		return 0;
	return document_fail(doc, err, path, "missing; a %s link needs it",
	                     io_type_names[io->type]);
}

static int check_address(const struct io_config *io, const char *path, const char *text,
                         struct document *doc, struct error *err)
{
	char host[ADDRESS_TEXT_SIZE];
	struct error cause;
	int port;

	if (require(io, path, doc, err))
		return -1;
	return address_split(text, host, &port, &cause)
	               ? document_fail(doc, err, path, "%s", cause.text)
	               : 0;
}

static int check_udp(const struct io_config *io, bool silent, struct document *doc,
                     struct error *err)
{
	if (check_address(io, "io.listen", io->listen, doc, err))
		return -1;
	/* Where nothing is sent, the target is only the host to accept. */
	if (silent && io->accept == ACCEPT_ANY && !*io->target)
		return 0;
	if (check_address(io, "io.target", io->target, doc, err))
		return -1;
	if (!strcmp(io->listen, io->target))
		return document_fail(doc, err, "io.target",
		                     "is io.listen: the daemon would answer itself");
	return 0;
}

static int complete_replay(struct experiment *exp, struct document *doc, struct error *err)
{
	char path[PATH_MAX];

	if (require(&exp->io, "io.file", doc, err))
		return -1;
	if (path_beside(path, exp->path, exp->io.file) || strlen(path) >= sizeof(exp->io.file))
		return document_fail(doc, err, "io.file", "the path is too long");
	memcpy(exp->io.file, path, strlen(path) + 1);
	return 0;
}

/* AsyncIP fixes the encoding that other formats leave to the file. */
static void derive(struct experiment *exp)
{
	struct io_config *io = &exp->io;

	if (experiment_scope(exp) & ONLY_ASYNCIP) {
		io->encoding = ENCODING_FLOAT64;
		io->byte_order = ORDER_DCBA;
	}
	schema_derive_int(&io->reply_device_id, io->device_id);
	schema_derive(&io->timeout, MAX(io->type != IO_UDP       ? 0.05
	                                : experiment_coasts(exp) ? 0.03
	                                                         : 0.005,
	                                5 / exp->sample_rate));
}

int experiment_complete_io(struct experiment *exp, struct document *doc, struct error *err)
{
	struct io_config *io = &exp->io;

	exp->monitor = !document_has(doc, "control") && !io->duty_count &&
	               io->enable.position == UNSET && io->heartbeat.position == UNSET &&
	               !io_has_contact(io, ROTOR_PRECHARGE) && !io_has_contact(io, ROTOR_CONTACTOR);
	if (io->connection == CONNECTION_EXCHANGE && !document_has(doc, "io.inputs.table"))
		io->table = TABLE_HOLDING;
	derive(exp);
	experiment_list_externals(io);
	if (experiment_check_scope(exp, experiment_keys, "", doc, err) ||
	    experiment_complete_signals(exp, doc, err) || experiment_check_extras(exp, doc, err) ||
	    experiment_check_externals(exp, doc, err) || experiment_check_coast(exp, doc, err))
		return -1;
	if (io->type == IO_REPLAY)
		return complete_replay(exp, doc, err);
	if (io->type == IO_UDP && io->timeout * exp->sample_rate <= 1)
		return document_fail(doc, err, "io.timeout",
		                     "%g s would pass between any two samples at %g Hz",
		                     io->timeout, exp->sample_rate);
	if (io->type == IO_UDP)
		return check_udp(io, !experiment_answers(exp), doc, err);
	if (experiment_check_modbus(exp, doc, err))
		return -1;
	return io->type == IO_MODBUS_RTU ? require(io, "io.device", doc, err)
	                                 : check_address(io, "io.target", io->target, doc, err);
}
