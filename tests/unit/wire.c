/* Frames, values, ids and Modbus requests. */
#include "io/frame.h"
#include "io/sequence.h"
#include "remote/protocol.h"
#include "support.h"

/* What VILLASnode 1.2.0 sends for the values (1, -2.5, 325.27) with sequence number 1. */
static const struct {
	int format, encoding, byte_order;
	const char *hex;
} captured[] = {
	{ FORMAT_ASYNCIP, ENCODING_FLOAT64, ORDER_DCBA,
	  "0100010000001800000000000000f03f00000000000004c0b81e85eb51547440" },
	{ FORMAT_VILLAS, ENCODING_FLOAT32, ORDER_ABCD,
	  "20000003000000016b289f3a117429f43f800000c020000043a2a28f" },
	{ FORMAT_RAW, ENCODING_FLOAT32, ORDER_DCBA, "0000803f000020c08fa2a243" },
	{ FORMAT_RAW, ENCODING_FLOAT32, ORDER_ABCD, "3f800000c020000043a2a28f" },
};

static struct io_config three_voltages(void)
{
	return (struct io_config){ .voltage_count = 3,
		                   .voltages = { signal_at(0), signal_at(1), signal_at(2) },
		                   .dc_voltage = signal_at(UNSET),
		                   .counter = signal_at(UNSET),
		                   .enable = signal_at(UNSET),
		                   .heartbeat = signal_at(UNSET),
		                   .applied = signal_at(UNSET),
		                   .sample = signal_at(UNSET),
		                   .angle = signal_at(UNSET),
		                   .contacts = { signal_at(UNSET), signal_at(UNSET) } };
}

TEST_EACH(captured_frames_decode_and_encode_byte_for_byte, COUNT_OF(captured))
{
	struct io_config io = three_voltages();
	uint8_t built[FRAME_MAX_SIZE];
	struct values values;
	struct wiring wiring;
	struct frame frame;
	size_t size;
	uint8_t *bytes = (uint8_t *)protocol_from_hex(captured[_i].hex, &size);

	io.format = captured[_i].format;
	io.encoding = captured[_i].encoding;
	io.byte_order = captured[_i].byte_order;
	wiring_inputs(&io, &wiring);
	ck_assert_int_eq(frame_parse(&io, bytes, size, &frame), FRAME_GOOD);
	ck_assert(frame.length == wiring.size && frame.header.id == (io.format != FORMAT_RAW));
	values_unpack(&wiring, frame.values, &values);
	ck_assert(values.m.v[0] == 1 && values.m.v[1] == -2.5 && (float)values.m.v[2] == 325.27F);
	ck_assert_uint_eq(frame_build(&io, &frame.header, &wiring, &values, built), size);
	ck_assert_mem_eq(built, bytes, size);
	for (size_t cut = 0; cut < size; cut++)
		ck_assert(frame_parse(&io, bytes, cut, &frame) != FRAME_GOOD ||
		          frame.length < wiring.size);
	free(bytes);
}

TEST_EACH(float_has_all_four_byte_orders, 4)
{
	static const char *const orders[] = { "\x47\xf1\x20\x01", "\xf1\x47\x01\x20",
		                              "\x20\x01\x47\xf1", "\x01\x20\xf1\x47" };
	const struct signal signal = { 0, 1, 0, ENCODING_FLOAT32, _i, 0 };
	uint8_t bytes[4];

	value_encode(&signal, 123456.0078125, bytes);
	ck_assert_mem_eq(bytes, orders[_i], 4);
	ck_assert(value_decode(&signal, bytes) == 123456.0078125);
}

TEST_EACH(integers_scale_round_and_saturate, 16)
{
	static const double low[] = { INT16_MIN, 0, INT32_MIN, 0 },
	                    high[] = { INT16_MAX, UINT16_MAX, INT32_MAX, UINT32_MAX };
	const struct signal signal = { 0, 0.5, -10, _i / 4, _i % 4, 0 };
	const double given[] = { 1234.3, 1e30, -INFINITY, NAN };
	const double expected[] = { 1234.5, 0.5 * high[_i / 4] - 10, 0.5 * low[_i / 4] - 10, -10 };
	uint8_t bytes[4];

	for (int k = 0; k < COUNT_OF(given); k++) {
		value_encode(&signal, given[k], bytes);
		ck_assert_double_eq(value_decode(&signal, bytes), expected[k]);
	}
}

TEST_EACH(ids_are_judged, 16)
{
	/* For each id: how far it has moved, or d for duplicate, o for out of order, r
	 * for restart. */
	static const struct {
		uint32_t ids[12];
		char verdicts[13];
	} cases[] = {
		{ { 1, 2, 2, 5, 4, 3, 6 }, "11d3oo1" },
		{ { 0x7ffffffe, 0x7fffffff, 0x80000000, 0x80000002 }, "1112" },
		{ { 0x7ffffffe, 0x7fffffff, 0, 1 }, "1111" },
		{ { 0xfffffffe, 0xffffffff, 0, 0xffffffff, 1 }, "111o1" },
		{ { 10, 12, 14, 18, 20 }, "12242" },
		{ { 500, 501, 1, 2 }, "11r1" },
		{ { 90000, 90001, 777, 778, 5000000, 5000001 }, "11r1r1" },
		{ { 500, 501, 400, 502 }, "11o1" },
		{ { 19, 20, 1, 2, 3, 4, 5, 6, 7, 8, 9 }, "11ooooooor1" },
		{ { 500, 501, 510, 519, 528, 537, 500, 501 },
		  "119999r1" }, /* back to where it began */
		{ { 0x800001f4, 501, 510, 519, 528, 537, 500 }, "119999r" },
		{ { 19, 20, 1, 1, 1, 1, 1, 1, 1, 1, 1 }, "11ooooooooo" },
		{ { 29, 30, 1, 3, 5, 7, 9, 11, 13, 15, 17 }, "11ooooooooo" },
		{ { 19, 20, 1, 2, 3, 4, 21, 5, 6, 7, 8 }, "11oooo1oooo" },
		{ { 10, 19, 20 }, "191" },
		{ { 0, 8, 16, 17 }, "1881" },
	};
	struct sequence sequence;
	char verdicts[16] = "";

	sequence_init(&sequence, 1U << 31, 10000);
	for (size_t k = 0; k < strlen(cases[_i].verdicts); k++) {
		struct sequence_move move;
		const enum sequence_verdict verdict =
		        sequence_judge(&sequence, cases[_i].ids[k], 1, &move);

		verdicts[k] = (char)(verdict == SEQUENCE_NEXT ? '0' + MAX(move.ahead, 1)
		                                              : " rdo"[verdict]);
	}
	ck_assert_str_eq(verdicts, cases[_i].verdicts);
}

/* Of each case's ids, those that are negative are another block's. */
TEST_EACH(ids_that_other_blocks_have_taken_are_no_samples, 6)
{
	static const struct {
		int ids[7];
		uint32_t own;
	} cases[] = {
		{ { 1, -2, -3, 4 }, 1 },  { { 1, -2, 4 }, 2 },     { { 1, -2, 3, -4, -6, 7 }, 2 },
		{ { 1, -900000, 3 }, 2 }, { { 1, -1, -2, 3 }, 2 }, /* a counter of its own, at the
		                                                      same number */
		{ { -1, 1, -2, 3 }, 2 },
	};
	struct sequence sequence;
	struct sequence_move move = { 0 };

	sequence_init(&sequence, 1U << 31, 10000);
	for (const int *id = cases[_i].ids; *id; id++)
		if (*id < 0)
			sequence_note_foreign(&sequence, -*id);
		else
			ck_assert_int_eq(sequence_judge(&sequence, *id, 1, &move), SEQUENCE_NEXT);
	ck_assert_uint_eq(move.own, cases[_i].own);
}

TEST(an_id_behind_is_never_a_gap_even_for_a_short_counter)
{
	struct sequence sequence;
	struct sequence_move move;

	sequence_init(&sequence, COUNTER_MODULUS, 60000);
	sequence_judge(&sequence, 100, 1, &move);
	ck_assert_int_eq(sequence_judge(&sequence, 99, 1, &move), SEQUENCE_REORDERED);
}

TEST(scattered_registers_merge_into_the_fewest_requests)
{
	struct io_config io = three_voltages();
	struct wiring wiring;

	io.type = IO_MODBUS_TCP;
	io.encoding = ENCODING_FLOAT32;
	io.voltages[0] = io.duties[0] = signal_at(1123);
	io.voltages[1] = io.duties[1] = signal_at(1000);
	io.voltages[2] = io.duties[2] = signal_at(1002);
	io.duty_count = 3;
	io.max_registers = io.max_gap = 125;
	wiring_inputs(&io, &wiring);
	ck_assert(wiring.plan.count == 1 && wiring.plan.request[0].address == 1000 &&
	          wiring.plan.request[0].count == 125);
	wiring_outputs(&io, &wiring); /* never across a gap */
	ck_assert(wiring.plan.count == 2 && wiring.plan.request[0].count == 4 &&
	          wiring.plan.request[1].address == 1123);
	io.max_registers = 124;
	wiring_inputs(&io, &wiring);
	ck_assert_int_eq(wiring.plan.count, 2);
	io.max_registers = 3; /* no value is split */
	wiring_inputs(&io, &wiring);
	ck_assert(wiring.plan.count == 3 && wiring.plan.request[0].count == 2);
}
