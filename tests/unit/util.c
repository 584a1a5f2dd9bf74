/* Number formatting, text, histograms, envelopes, the hand-off and the spin window. */
#include <pthread.h>
#include <stdio.h>

#include "rt/bell.h"
#include "rt/histogram.h"
#include "rt/ring.h"
#include "rt/spin.h"
#include "support.h"
#include "util/clock.h"
#include "util/envelope.h"
#include "util/number.h"
#include "util/text.h"

TEST_EACH(numbers_are_written_as_printf_writes_them, 15)
{
	const int digits = _i + 1;
	char ours[NUMBER_SIZE + 1], theirs[64];
	int different = 0;

	for (int trial = 0; trial < 20000; trial++) {
		const double near_power =
		        pow(10, round(20 * random_signed())) * (1 - 1e-16 * (trial % 7));
		const double x =
		        trial % 10 ? random_signed() * pow(10, 45 * random_signed()) : near_power;

		*number_write(ours, x, digits) = '\0';
		snprintf(theirs, sizeof(theirs), "%.*g", digits, x);
		different += strcmp(ours, theirs) != 0;
		if (fabs(strtod(ours, NULL) / strtod(theirs, NULL) - 1) > 1.5 * pow(10, 1 - digits))
			ck_abort_msg("%s is not %s", ours, theirs);
	}
	ck_assert_int_le(different, digits <= 10 ? 1 : 2000);
}

TEST(nine_digits_restore_any_float)
{
	char text[NUMBER_SIZE + 1];

	for (int trial = 0; trial < 200000; trial++) {
		const float x = (float)(random_signed() * pow(10, 38 * random_signed()));

		*number_write(text, x, 9) = '\0';
		if ((float)strtod(text, NULL) != x)
			ck_abort_msg("%s is not %.17g", text, x);
	}
	ck_assert_ptr_eq(number_write(text, NAN, 9), text);
}

TEST(only_what_would_be_printed_as_zero_loses_its_sign)
{
	char out[32];

	text_format(out, sizeof(out), "%.0f %.0f %.2f %.2f", text_no_minus_zero(-0.5, 0),
	            text_no_minus_zero(-0.6, 0), text_no_minus_zero(-0.004, 2),
	            text_no_minus_zero(-0.006, 2));
	ck_assert_str_eq(out, "0 -1 0.00 -0.01");
	ck_assert(isnan(text_no_minus_zero(NAN, 0)));
}

TEST(text_is_one_line_of_valid_utf8)
{
	char out[16];

	ck_assert_str_eq(text_format(out, sizeof(out), "a\n\033[2J\xff\xc3\xa9"),
	                 "a??[2J?\xc3\xa9");
	ck_assert_str_eq(text_format(out, 3, "a\xc3\xa9"), "a?");
}

TEST(quantiles_are_within_one_percent)
{
	static struct histogram h;

	ck_assert(isnan(histogram_quantile(&h, 0.5)));
	for (int64_t k = 1; k <= 100000; k++)
		histogram_add(&h, 10 * k);
	assert_near(histogram_quantile(&h, 0.5), 500000, 5000);
	assert_near(histogram_quantile(&h, 0.999), 999000, 9990);
	histogram_add(&h, INT64_MAX);
	histogram_add(&h, -5);
	ck_assert_uint_eq(h.count, 100002);
}

TEST(envelope_keeps_a_single_spike)
{
	struct envelope *e = envelope_create(1, 16);

	for (int k = 0; k < 100000; k++)
		envelope_add(e, (const double[]){ k == 77777 ? -9 : k % 5 ? 1 : NAN });

	json_t *low = envelope_column(e, 0, ENVELOPE_MIN);

	ck_assert_uint_eq(json_array_size(low), 13);
	for (long bin = 0; bin < 13; bin++)
		ck_assert_double_eq(json_number_value(json_array_get(low, bin)),
		                    bin == 77777 / envelope_stride(e) ? -9 : 1);
	json_decref(low);
	envelope_destroy(e);
}

#define HANDED 100000

static struct ring ring;
static struct bell filled, emptied;

static void *produce(void *unused)
{
	for (int k = 0; k < HANDED; k++) {
		int *entry;

		while (!(entry = ring_claim(&ring)))
			bell_wait(&emptied, 0);
		*entry = k;
		ring_publish(&ring);
		bell_ring(&filled);
	}
	return unused;
}

TEST(hand_off_loses_no_entry_and_no_wake_up)
{
	pthread_t producer;
	int in_order = 0;

	ck_assert_int_eq(ring_init(&ring, 4, sizeof(int)), 0);
	pthread_create(&producer, NULL, produce, NULL);
	for (int k = 0; k < HANDED; k++) {
		const int *entry;

		while (!(entry = ring_peek(&ring)))
			bell_wait(&filled, 0);
		in_order += *entry == k;
		ring_release(&ring);
		bell_ring(&emptied);
	}
	pthread_join(producer, NULL);
	ck_assert_int_eq(in_order, HANDED);
	ring_free(&ring);
}

TEST(spinning_leaves_a_quarter_of_each_period_free)
{
	for (int64_t period = 5 * MICROSECOND; period < SECOND; period += period / 7) {
		const struct spin_window w = spin_window(SECOND, period, SECOND);

		ck_assert(w.until - w.from <= period * 3 / 4 && w.from <= w.until);
	}
	ck_assert_int_eq(spin_window(SECOND, 100 * MICROSECOND, 40 * MICROSECOND).from,
	                 SECOND - 40 * MICROSECOND);
}
