#include "scope/assets.h"

#include <string.h>

#include "util/embed.h"
#include "util/file.h"
#include "util/text.h"

#define LARGEST_LIBRARY (4 * MIB)

/* clang-format off */
#define ASSETS(each) \
	each(charts_js, "charts.js") \
	each(compare_js, "compare.js") \
	each(figures_js, "figures.js") \
	each(latency_js, "latency.js") \
	each(locus_js, "locus.js") \
	each(panel_js, "panel.js") \
	each(plot_js, "plot.js") \
	each(report_js, "report.js") \
	each(samples_js, "samples.js") \
	each(scan_js, "scan.js") \
	each(scope_html, "scope.html") \
	each(scope_js, "scope.js") \
	each(style_css, "style.css") \
	each(sweep_js, "sweep.js") \
	each(traces_js, "traces.js") \
	each(units_js, "units.js")
/* clang-format on */

#define ASSET(symbol, name) EMBED(asset_##symbol, "src/scope/web/" name)
#define ENTRY(symbol, name) { name, asset_##symbol },

ASSETS(ASSET)

static char *library;

int assets_load(struct error *err)
{
	size_t size;

	if (!library)
		library = file_read(D3_PATH, LARGEST_LIBRARY, &size, err);
	if (library)
		return 0;
	text_append(err->text, sizeof(err->text), "; it is in the package libjs-d3");
	err->status = 1;
	return -1;
}

const char *asset_text(const char *name)
{
	static const struct {
		const char *name, *text;
	} assets[] = { ASSETS(ENTRY) };

	for (int k = 0; k < COUNT_OF(assets); k++)
		if (!strcmp(assets[k].name, name))
			return assets[k].text;
	return strcmp(name, ASSET_LIBRARY) ? NULL : library;
}
