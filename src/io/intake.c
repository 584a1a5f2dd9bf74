#include "io/intake.h"

#define WITNESSES 16    /* samples after which the voltages have shown their pace */
#define PACE_ERROR 0.15 /* of the grid's frequency, and by unbalance */
#define ALIKE 1.5       /* the factor within which |v|^2 stays from one sample to the next */

static void refuse(const struct intake *in, struct link *link, enum link_counter why)
{
	struct sighting s = sighting_of(in->bytes, in->size, why);

	if (why == LINK_FOREIGN_DEVICE)
		s.device = (uint16_t)in->frame.header.device;
	if (why == LINK_BATCHED)
		s.samples = (unsigned)in->batch & SIGHTING_MAX_SAMPLES;
	counter_add(&link->counter[why], 1);
	traffic_note(&link->traffic, s);
}

/* A source that was taken stays so: another's values must never stand in for its own. */
static bool is_foreign(const struct intake *in, const struct io_config *io)
{
	const int device = in->frame.header.device;

	if (io->format != FORMAT_VILLAS)
		return io->format == FORMAT_ASYNCIP && device != io->device_id;
	return io->source != UNSET ? device != io->source : in->has_source && device != in->source;
}

/* Moves on to the next frame. Returns the counter for what is wrong with it, or LINK_COUNTERS. */
static enum link_counter open_frame(struct intake *in, struct link *link)
{
	static const enum link_counter by_fault[] = { [FRAME_SHORT] = LINK_SHORT,
		                                      [FRAME_LONG] = LINK_LONG,
		                                      [FRAME_MALFORMED] = LINK_MALFORMED };
	const struct io_config *io = &link->io;
	const struct frame *frame = &in->frame;
	const enum frame_fault fault =
	        frame_parse(io, in->bytes + in->at, in->size - in->at, &in->frame);
	const bool several = io->sample_bytes != UNSET;

	in->at = fault ? in->size : in->at + frame->size;
	in->part = in->parts = 0;
	if (fault)
		return by_fault[fault];
	if (is_foreign(in, io)) {
		if (io->counter.position == UNSET && !several)
			sequence_note_foreign(&link->sequence, frame->header.id);
		return LINK_FOREIGN_DEVICE;
	}
	if (frame->length < link->inputs.size)
		return LINK_SHORT;
	if (frame->length == in->batched_length)
		return LINK_BATCHED;
	if (several ? frame->length % io->sample_bytes : in->live && frame->length > in->length)
		return LINK_LONG;
	in->parts = several ? frame->length / io->sample_bytes : 1;
	return LINK_COUNTERS;
}

static bool second_part_is_alike(const struct intake *in, const struct link *link, int parts,
                                 const struct values *first)
{
	struct values second;

	link_unpack(link, in->frame.values + in->frame.length / parts, &second);

	const double a = rotor_dot(link->phases, first->m.v, first->m.v),
	             b = rotor_dot(link->phases, second.m.v, second.m.v);

	return a < ALIKE * b && b < ALIKE * a;
}

/*
 * Nothing in a frame says whether it is one wide sample or several. If it is k, the voltages turn k
 * periods from one frame to the next, and stand in it again after a kth of its length.
 */
static void watch_for_batches(struct intake *in, struct link *link, const struct values *first)
{
	const int length = in->frame.length;

	if (in->watched < 0 || ++in->watched < WITNESSES)
		return;

	const double pace = cadence_pace(&link->cadence);
	double error = PACE_ERROR;

	in->watched = isnan(pace) ? 0 : -1;
	for (int parts = 2; parts <= length / link->inputs.size; parts++)
		if (length % parts == 0 && fabs(pace / parts - 1) < error &&
		    second_part_is_alike(in, link, parts, first)) {
			error = fabs(pace / parts - 1);
			in->batch = parts;
			in->batched_length = length;
		}
}

static void go_live(struct intake *in, struct link *link)
{
	struct sighting s = sighting_of(in->bytes, in->size, LINK_COUNTERS);

	in->live = in->has_source = true;
	in->source = in->frame.header.device;
	if (s.format == link->io.format)
		s.device = (uint16_t)in->source;
	in->length = in->frame.length;
	in->watched = link->io.format == FORMAT_VILLAS || link->io.sample_bytes != UNSET ? -1 : 0;
	s.samples =
	        (unsigned)MIN(s.samples * in->parts, SIGHTING_MAX_SAMPLES) & SIGHTING_MAX_SAMPLES;
	traffic_note(&link->traffic, s);
}

/* The samples of one frame share its id, so each gets a number of its own. */
static enum link_counter take_part(struct intake *in, struct link *link, struct link_sample *sample)
{
	const struct frame *frame = &in->frame;
	const int part = in->part++, begin = part ? part * link->io.sample_bytes : 0;
	const uint32_t id = link->io.format == FORMAT_RAW
	                            ? link->sequence.last + (uint32_t)MAX(link->io.id_step, 1)
	                            : frame->header.id * (uint32_t)in->parts + (uint32_t)part;

	link_unpack(link, frame->values + begin, &sample->values);
	sample->header = frame->header;
	return link_judge(link, sample, id);
}

bool intake_next(struct intake *in, struct link *link, struct link_sample *sample)
{
	while (intake_has_more(in)) {
		enum link_counter refusal =
		        in->part < in->parts ? LINK_COUNTERS : open_frame(in, link);

		if (refusal == LINK_COUNTERS)
			refusal = take_part(in, link, sample);
		if (refusal != LINK_COUNTERS) {
			refuse(in, link, refusal);
			continue;
		}
		/* Any id is taken after a silence, so one sample does not yet show that all is
		 * well. */
		if (in->live)
			traffic_forgive(&link->traffic);
		else
			go_live(in, link);
		watch_for_batches(in, link, &sample->values);
		return true;
	}
	return false;
}
