#include "format/comtrade_write.h"

#include <endian.h>
#include <string.h>

#include "util/clock.h"
#include "util/file.h"

static void print_date(FILE *out, int64_t ns)
{
	const time_t seconds = ns / SECOND;
	struct tm t;

	gmtime_r(&seconds, &t);
	fprintf(out, "%02d/%02d/%04d,%02d:%02d:%02d.%06d\r\n", t.tm_mday, t.tm_mon + 1,
	        t.tm_year + 1900, t.tm_hour, t.tm_min, t.tm_sec, (int)(ns % SECOND / MICROSECOND));
}

/* Once a sample is missing, the timestamps take over from the stated rate. */
static void print_header(const struct comtrade_writing *w, const struct sheet *sheet, uint64_t rows,
                         FILE *out)
{
	for (const char *c = w->station; *c; c++)
		fputc(*c == ',' ? ';' : *c, out);
	fprintf(out, ",rotord,2013\r\n%d,%dA,0D\r\n", sheet->count - 1, sheet->count - 1);
	for (int k = 1; k < sheet->count; k++)
		fprintf(out, "%d,%s,,,%s,1,0,0,-3.4e38,3.4e38,1,1,P\r\n", k, sheet->column[k].name,
		        *sheet->column[k].unit ? sheet->column[k].unit : "NONE");
	fprintf(out, "%.12g\r\n%d\r\n%.15g,%ju\r\n", w->frequency, !w->has_gap,
	        w->has_gap ? 0 : w->rate, (uintmax_t)rows);
	print_date(out, w->start);
	print_date(out, w->trigger);
	fprintf(out, "FLOAT32\r\n%.15g\r\n0,0\r\nF,3\r\n", 1e6 / w->rate);
}

int comtrade_write_header(const char *path, const struct comtrade_writing *w,
                          const struct sheet *sheet, uint64_t rows, struct error *err)
{
	char *text = NULL;
	size_t size = 0;
	FILE *out = open_memstream(&text, &size);

	if (out)
		print_header(w, sheet, rows, out);

	const int result = !out || fclose(out) ? error_system(err, "out of memory")
	                                       : file_replace(path, text, size, 0644, err);

	free(text);
	return result;
}

static char *put_word(char *out, uint32_t word)
{
	word = htole32(word);
	return mempcpy(out, &word, sizeof(word));
}

char *comtrade_write_row(char *out, struct comtrade_writing *w, const struct sheet *sheet,
                         uint64_t index, uint64_t sample, const double *row)
{
	if (!index)
		w->first_sample = sample;
	w->has_gap |= sample - w->first_sample != index;
	out = put_word(out, (uint32_t)(index + 1));
	out = put_word(out, (uint32_t)(sample - w->first_sample));
	for (int k = 1; k < sheet->count; k++) {
		const union {
			float real;
			uint32_t word;
		} value = { (float)row[k] };

		out = put_word(out, value.word);
	}
	return out;
}
