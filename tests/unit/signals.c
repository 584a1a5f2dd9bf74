/* From a file's signals to bytes and back: flags, sentinels, exponents, widths and derived phases.
 */
#include "config/sensing.h"
#include "io/frame.h"
#include "remote/protocol.h"
#include "support.h"

#define RAW "format: raw, listen: 'a:1', target: 'a:2'"
#define MODBUS "type: modbus-tcp, target: 'a:2', encoding: int16"
#define DUTIES                                                                                     \
	"duties: [{position: 0, scale: 1e-4}, {position: 1, scale: 1e-4}, {position: 2, scale: "   \
	"1e-4}]"

static struct wiring inputs, outputs;
static struct values values;

static void monitor(const char *link, const char *signals)
{
	wiring_inputs(&test_parse("sample_rate: 1000\nio: {%s, inputs: {%s}}", link, signals)->io,
	              &inputs);
}

static void unpack(const char *hex)
{
	size_t size;
	char *bytes = protocol_from_hex(hex, &size);

	ck_assert_int_eq(size, inputs.size);
	values_unpack(&inputs, (uint8_t *)bytes, &values);
	free(bytes);
}

TEST(a_raw_frame_packs_values_of_any_width_and_skips_padding)
{
	monitor(RAW ", byte_order: dcba", "voltages: [1, {position: 2, encoding: int16}, "
	                                  "{position: 4, encoding: float64}], extras: ["
	                                  "{name: a, position: 0, encoding: int8}, {name: b, "
	                                  "position: 5, encoding: uint8, byte: 21},"
	                                  "{name: c, position: 6, encoding: uint16}]");
	unpack("fe"
	       "0000c03f"
	       "fdff"
	       "11111111"
	       "0000000000000440"
	       "2222"
	       "c8"
	       "0102");
	ck_assert(values.m.v[0] == 1.5 && values.m.v[1] == -3 && values.m.v[2] == 2.5);
	ck_assert(values.extra[0] == -2 && values.extra[1] == 200 && values.extra[2] == 513);
}

TEST(a_villas_signal_may_be_an_integer)
{
	monitor("format: villas-binary, listen: 'a:1', target: 'a:2'",
	        "voltages: [0, {position: 1, encoding: int32, scale: 0.5}, 2]");
	unpack("3f800000"
	       "fffffffd"
	       "40000000");
	ck_assert(values.m.v[0] == 1 && values.m.v[1] == -1.5 && values.m.v[2] == 2);
}

TEST(a_sentinel_is_no_measurement_and_an_exponent_scales)
{
	monitor(MODBUS,
	        "voltages: [{position: 0, missing: 0x8000}, {position: 1, exponent: 3, scale: 2},"
	        "{position: 2, encoding: uint16, missing: 0xffff, exponent: 3}]");
	unpack("8001"
	       "08fd"
	       "fffe"
	       "ffff");
	ck_assert(values.m.v[0] == -32767 && values.m.v[1] == 460.2 && values.m.v[2] == 6553.4);
	unpack("8000"
	       "0017"
	       "ffff"
	       "0001");
	ck_assert(isnan(values.m.v[0]) && values.m.v[1] == 460 && isnan(values.m.v[2]));
	unpack("0001"
	       "0017"
	       "0017"
	       "8000");
	ck_assert(values.m.v[0] == 1 && isnan(values.m.v[1]) && isnan(values.m.v[2]));
}

TEST(a_float_has_a_sentinel_too_and_carries_a_word_only_as_a_whole_number)
{
	monitor(RAW, "voltages: [{position: 0, missing: -999.9}, 1, 2], extras: [{name: a, "
	             "position: 3, bit: 2}]");
	unpack("c479f99a"
	       "00000000"
	       "00000000"
	       "40c00000");
	ck_assert(isnan(values.m.v[0]) && values.extra[0] == 1);
	unpack("c479f999"
	       "00000000"
	       "00000000"
	       "40d00000");
	ck_assert(values.m.v[0] < -999 && isnan(values.extra[0]));
}

TEST(bits_share_a_word_with_each_other_and_with_the_whole)
{
	uint8_t image[8];

	monitor(MODBUS, "voltages: [0, 1, 2], extras: [{name: a, position: 3, bit: 15}, {name: b, "
	                "position: 3, bit: 0},"
	                "{name: c, position: 3, bit: 1}, {name: word, position: 3}]");
	unpack("000000000000"
	       "8002");
	ck_assert(values.extra[0] == 1 && values.extra[1] == 0 && values.extra[2] == 1 &&
	          values.extra[3] == -32766);
	values.extra[3] = 0x10;
	values_pack(&inputs, &values, image);
	ck_assert_mem_eq(image + 6, "\x80\x12", 2);
}

TEST_EACH(enable_and_the_heartbeat_may_be_bits_of_one_control_word, 4)
{
	const bool on = _i & 1, odd = _i & 2;
	uint8_t image[8];

	wiring_outputs(
	        &test_parse(
	                 "sample_rate: 1000\nconverter: {dc_voltage: 800, inductance: "
	                 "0.01}\ncontrol: {current_limit: 9}\n"
	                 "io: {" MODBUS
	                 ", inputs: {voltages: [0, 1, 2], currents: [3, 4, 5]}, outputs: {" DUTIES
	                 ", enable: {position: 3, when_on: 0x040f, when_off: 0x0416}, heartbeat: "
	                 "{position: 3, bit: 15}}}")
	                 ->io,
	        &outputs);
	values_set_answer(&values, 3, on ? (double[]){ 0, 0, 0 } : NULL, 100 + odd);
	values_pack(&outputs, &values, image);
	ck_assert(outputs.size == 8 && outputs.plan.count == 1);
	ck_assert_int_eq(image[6] << 8 | image[7], (on ? 0x040f : 0x0416) | odd << 15);
	values_unpack(&outputs, image, &values);
	ck_assert(values.enable == on && values.heartbeat == odd);
}

TEST(each_unit_and_table_has_requests_of_its_own)
{
	monitor(MODBUS,
	        "voltages: [0, {position: 0, unit: 2}, 1], extras: [{name: a, position: 9, table: "
	        "discrete},"
	        "{name: b, position: 7, table: discrete}, {name: c, position: 7, table: coil}]");
	ck_assert_int_eq(inputs.plan.count, 4);
	unpack("00010003"
	       "0000"
	       "000000000001"
	       "0002");
	ck_assert(values.m.v[0] == 1 && values.m.v[1] == 2 && values.m.v[2] == 3);
	ck_assert(values.extra[0] == 1 && values.extra[1] == 0 && values.extra[2] == 0);
	ck_assert_int_eq(wiring_request_of(&inputs, &inputs.wire[1])->unit, 2);
}

TEST_EACH(line_voltages_and_all_currents_but_one_give_the_phases, 2 * PHASE_COUNTS)
{
	const int n = ROTOR_MIN_PHASES + _i / 2, derived = 1 + (int)(lrand48() % n);
	const struct io_config io = { .line_to_line = true,
		                      .voltage_count = n - _i % 2,
		                      .derived_current = derived };
	struct rotor_measurement truth, m;

	random_vector(n, truth.v);
	random_vector(n, truth.i);
	rotor_remove_zero(n, truth.i);
	m = truth;
	for (int k = 0; k < n; k++)
		m.v[k] = k < io.voltage_count ? truth.v[k] - truth.v[(k + 1) % n] : NAN;
	m.i[derived - 1] = NAN;
	sensing_to_phases(&io, n, &m);
	rotor_remove_zero(n, truth.v);
	for (int k = 0; k < n; k++) {
		assert_near(m.v[k], truth.v[k], 1e-12);
		assert_near(m.i[k], truth.i[k], 1e-12);
	}
}

TEST_EACH(line_readings_that_do_not_sum_to_zero_can_be_had_back, PHASE_COUNTS)
{
	const int n = ROTOR_MIN_PHASES + _i;
	const struct io_config io = { .line_to_line = true,
		                      .voltage_count = n,
		                      .derived_current = UNSET };
	struct rotor_measurement read, m;

	random_vector(n, read.v);
	m = read;
	sensing_to_phases(&io, n, &m);
	sensing_to_lines(n, m.v, m.v);
	for (int k = 0; k < n; k++)
		assert_near(m.v[k], read.v[k], 1e-12);
}

TEST_EACH(a_datagram_is_known_by_its_shape, 6)
{
	static const struct {
		const char *hex;
		struct frame_shape shape;
	} cases[] = {
		{ "6712010000000800000000000000f03f", { FORMAT_ASYNCIP, 4711, 1, 1 } },
		{ "0100010000000800000000000000f03f0100020000000800000000000000f03f",
		  { FORMAT_ASYNCIP, 1, 2, 1 } },
		{ "20030002000000010000000000000000"
		  "3f8000003f800000",
		  { FORMAT_VILLAS, 3, 1, 2 } },
		{ "0100010000000800000000000000f03f00", { FORMAT_RAW } },
		{ "00000000000000000000000000000000", { FORMAT_RAW } },
		{ "3f800000c020000043a2a28f", { FORMAT_RAW } },
	};
	size_t size;
	char *bytes = protocol_from_hex(cases[_i].hex, &size);
	const struct frame_shape shape = frame_identify((uint8_t *)bytes, size);

	ck_assert_mem_eq(&shape, &cases[_i].shape, sizeof(shape));
	free(bytes);
}
