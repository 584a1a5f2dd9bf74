#include "io/traffic.h"

#include <arpa/inet.h>
#include <string.h>

#include "util/text.h"

union packed {
	struct sighting sighting;
	uint64_t word;
};

_Static_assert(sizeof(struct sighting) == sizeof(uint64_t) && LINK_COUNTERS < 16, "it must fit");

static struct sighting unpacked(const _Atomic uint64_t *word)
{
	return (union packed){ .word = *word }.sighting;
}

struct sighting sighting_of(const uint8_t *bytes, size_t size, enum link_counter refusal)
{
	const struct frame_shape shape = frame_identify(bytes, size);

	return (struct sighting){ (uint16_t)size,
		                  (uint16_t)shape.device,
		                  (uint16_t)shape.values,
		                  (unsigned)shape.format & 3,
		                  (unsigned)MIN(MAX(shape.frames, 1), SIGHTING_MAX_SAMPLES) &
		                          SIGHTING_MAX_SAMPLES,
		                  refusal & 15 };
}

static const char *sender_word(int format)
{
	return format == FORMAT_VILLAS ? "source" : "device id";
}

void sighting_describe(struct sighting s, char *out, size_t size)
{
	if (s.format == FORMAT_RAW)
		text_append(out, size, "raw frames of %d bytes", s.size);
	else
		text_append(
		        out, size, "%s frames with %s %d and %d values, in datagrams of %d bytes",
		        format_names[s.format], sender_word(s.format), s.device, s.values, s.size);
}

/* Once the list is full, its last entry is the latest. */
void traffic_note(struct traffic *t, struct sighting s)
{
	const uint64_t word = (union packed){ s }.word;
	int k = 0;

	if (s.refusal == LINK_COUNTERS) {
		t->taken = word;
		return;
	}
	if (s.refusal == LINK_FOREIGN_DEVICE)
		atomic_store_explicit(&t->neighbour, word, memory_order_relaxed);
	while (k < TRAFFIC_KINDS - 1 && t->refused[k] && t->refused[k] != word)
		k++;
	atomic_store_explicit(&t->refused[k], word, memory_order_relaxed);
}

void traffic_note_stranger(struct traffic *t, const struct address *from)
{
	uint32_t words[4] = { from->v4.sin_addr.s_addr };

	if (from->any.sa_family == AF_INET6)
		memcpy(words, &from->v6.sin6_addr, sizeof(words));
	for (int k = 0; k < COUNT_OF(words); k++)
		atomic_store_explicit(&t->stranger[k], words[k], memory_order_relaxed);
	t->stranger_family = from->any.sa_family;
}

struct sighting traffic_taken(const struct traffic *t)
{
	return unpacked(&t->taken);
}

struct sighting traffic_neighbour(const struct traffic *t)
{
	return unpacked(&t->neighbour);
}

/* A raw link may skip a header that it knows to be there. */
static bool is_other_format(struct sighting s, const struct io_config *io)
{
	return s.format != io->format &&
	       (io->format != FORMAT_RAW || io->header_bytes != frame_header_size(s.format, 0));
}

static void name_stranger(const struct traffic *t, const struct io_config *io, char *out,
                          size_t size)
{
	const uint32_t words[] = { t->stranger[0], t->stranger[1], t->stranger[2], t->stranger[3] };
	char host[INET6_ADDRSTRLEN] = "";

	(void)inet_ntop(t->stranger_family, words, host, sizeof(host));
	text_append(out, size, " from %s, but io.target is %s", host, io->target);
}

static void name_sender(const struct traffic *t, const struct io_config *io, char *out, size_t size)
{
	if (io->format == FORMAT_ASYNCIP)
		text_append(out, size, ", but io.device_id is %d", io->device_id);
	else if (io->source != UNSET)
		text_append(out, size, ", but io.source is %d", io->source);
	else
		text_append(out, size, ", but the samples came from source %d",
		            traffic_taken(t).device);
}

static void name_length(struct sighting s, const struct io_config *io, int needed, char *out,
                        size_t size)
{
	const int header = frame_header_size(io->format, io->header_bytes);

	if (s.refusal == LINK_BATCHED)
		text_append(out, size,
		            ", each with %d samples; if so, set io.sample_bytes to %d, and if not, "
		            "sample_rate is %d times too high",
		            s.samples, (s.size - header) / s.samples, s.samples);
	else if (s.refusal == LINK_SHORT && io->format == FORMAT_RAW)
		text_append(out, size, ", but io.inputs needs %d", header + needed);
	else if (s.refusal == LINK_SHORT)
		text_append(out, size, ", but io.inputs needs %d values",
		            needed / encoding_bytes(io->encoding));
	else if (io->sample_bytes != UNSET)
		text_append(out, size, ", which is no whole number of io.sample_bytes");
	else
		text_append(out, size, ", which is more than the first sample's %s",
		            io->format == FORMAT_RAW ? "bytes" : "values");
}

static void name_refusal(const struct traffic *t, struct sighting s, const struct io_config *io,
                         int needed, char *out, size_t size)
{
	sighting_describe(s, out, size);
	text_append(out, size, " arrive");
	if (s.refusal == LINK_FOREIGN_HOST)
		name_stranger(t, io, out, size);
	else if (is_other_format(s, io))
		text_append(out, size, ", but io.format is %s", format_names[io->format]);
	else if (s.refusal == LINK_FOREIGN_DEVICE)
		name_sender(t, io, out, size);
	else if (s.refusal >= LINK_DUPLICATE || s.refusal == LINK_MALFORMED)
		text_append(out, size, ", but their %s does not rise",
		            io->counter.position == UNSET ? "id" : "counter");
	else
		name_length(s, io, needed, out, size);
}

char *traffic_complaint(const struct traffic *t, const struct io_config *io, int needed, char *out,
                        size_t size)
{
	*out = '\0';
	for (int k = 0; k < TRAFFIC_KINDS; k++) {
		const struct sighting s = unpacked(&t->refused[k]);

		if (!s.size)
			break;
		text_append(out, size, "%s", k ? "; " : "");
		name_refusal(t, s, io, needed, out, size);
	}
	return *out ? out : NULL;
}

char *traffic_doubt(const struct traffic *t, const struct io_config *io, char *out, size_t size)
{
	const struct sighting s = traffic_taken(t), other = traffic_neighbour(t);

	*out = '\0';
	if (s.size && is_other_format(s, io))
		name_refusal(t, s, io, 0, out, size);
	else if (s.size && other.format == FORMAT_VILLAS && io->source == UNSET)
		text_format(
		        out, size,
		        "frames come from sources %d and %d, and the first to be heard is taken "
		        "for the samples; choose with io.source",
		        s.device, other.device);
	else if (s.samples > 1 && !other.size && io->duty_count)
		text_format(out, size,
		            "each datagram holds %d samples, so the first of them is answered %d "
		            "period(s) late; converter.delay must allow for that",
		            s.samples, s.samples - 1);
	return *out ? out : NULL;
}
