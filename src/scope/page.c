#include "scope/page.h"

#include "scope/assets.h"
#include "util/file.h"

/* With no "<" in it, users' text cannot end the script element or open another. */
static int write_escaped(const char *bytes, size_t size, void *out)
{
	for (size_t k = 0; k < size; k++)
		if (bytes[k] == '<')
			fputs("\\u003c", out);
		else
			putc(bytes[k], out);
	return 0;
}

int page_write(const char *path, const char *script, const json_t *data, struct error *err)
{
	const char *const scripts[] = { ASSET_LIBRARY, "units.js", "plot.js",    "traces.js",
		                        "charts.js",   "locus.js", "figures.js", script };
	FILE *out = assets_load(err) ? NULL : file_create(path, err);

	if (!out)
		return -1;
	fprintf(out,
	        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
	        "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
	        "<title>rotord</title>\n<link rel=\"icon\" "
	        "href=\"data:,\">\n<style>\n%s</style>\n<body class=\"report\">\n"
	        "<noscript>The figures need JavaScript.</noscript>\n<script id=\"data\" "
	        "type=\"application/json\">",
	        asset_text("style.css"));
	json_dump_callback(data, write_escaped, out, JSON_COMPACT | JSON_REAL_PRECISION(7));
	fputs("</script>\n", out);
	for (int k = 0; k < COUNT_OF(scripts); k++)
		fprintf(out, "<script>\n%s\n</script>\n", asset_text(scripts[k]));
	fputs("</body>\n</html>\n", out);
	return file_finish(out, path, err);
}
