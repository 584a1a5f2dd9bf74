/* Binary formats that are known but not read. Each is named, with the way out. */
#include <string.h>

#include "format/format.h"
#include "util/text.h"

#define FROM_SCOPE "save the waveform as CSV on the oscilloscope, or in its maker's program"
#define UNPACK "unpack it first"
#define AS_CSV "export it as CSV or COMTRADE from the program that wrote it"
#define ANYWHERE (-1) /* in the head */

/* A mark of some bytes at a place; or else an extension, which counts only for a binary file. */
static const struct kind {
	int at;
	const char *mark, *name, *way_out;
} kinds[] = {
	{ 0, "TDSm", "a LabVIEW TDMS file",
	  "export it as .lvm or CSV from LabVIEW or DIAdem, or with Python's npTDMS" },
	{ 0, "\x89HDF\r\n", "an HDF5 file",
	  "save its signals as .mat from MATLAB, or as CSV with Python's h5py" },
	{ 2, ":WFM#", "a Tektronix WFM file", FROM_SCOPE },
	{ 0, ":WFMP", "a Tektronix ISF file", FROM_SCOPE },
	{ ANYWHERE, "WAVEDESC", "a LeCroy trace", FROM_SCOPE },
	{ 0, "AG1", "a Keysight binary waveform", FROM_SCOPE },
	{ 0, "RG0", "a Rigol binary waveform", FROM_SCOPE },
	{ 0, "%WDF", "a Yokogawa WDF file", FROM_SCOPE },
	{ 0, "MDF     ", "an ASAM MDF file",
	  "export it as .mat or CSV from ControlDesk or CANape, or with Python's asammdf" },
	{ ANYWHERE, "Plotname:", "a SPICE raw file",
	  "export the traces as text, as with ngspice's wrdata" },
	{ 0, "\x93NUMPY", "a NumPy array", "save it with numpy.savetxt" },
	{ 0, "PAR1", "a Parquet table", "save it with pandas' to_csv" },
	{ 0, "\xd0\xcf\x11\xe0", "an Excel workbook", "save the sheet as CSV" },
	{ 8, "WAVE", "a WAV file", AS_CSV },
	{ 0, "\x1f\x8b", "compressed with gzip", UNPACK ", or pipe it from zcat" },
	{ 0,
	  "\xfd"
	  "7zXZ",
	  "compressed with xz", UNPACK },
	{ 0, "BZh", "compressed with bzip2", UNPACK },
	{ 0, "7z\xbc\xaf", "a 7-Zip archive", UNPACK },
	{ 0, "Rar!", "a RAR archive", UNPACK },
	{ 0, "\x89PNG", "a picture", "save the waveform itself as CSV" },
	{ 0, ".wfm", "an oscilloscope's own waveform file", FROM_SCOPE },
	{ 0, ".bin", "an instrument's own binary file", FROM_SCOPE },
	{ 0, ".psdata", "a PicoScope file", "save it as CSV or .mat in PicoScope" },
	{ 0, ".raw", "a SPICE raw file", "export the traces as text" },
	{ 0, ".pl4", "an ATP PL4 file", "convert it to COMTRADE or .mat, as with PlotXY" },
	{ 0, ".psout", "a PSCAD output file", "have PSCAD write .out files or COMTRADE" },
	{ 0, ".pqd", "a PQDIF file", AS_CSV },
	{ 0, ".dat", "binary, and may be COMTRADE data", "put its .cfg file beside it" },
};

/* UTF-16 has zeros too, but no two in one unit. */
static bool is_binary(const struct input *in)
{
	for (off_t k = 0; k + 1 < MIN(in->size, INPUT_HEAD); k += 2)
		if ((!in->head[k] && !in->head[k + 1]) ||
		    (in->head[k] && in->head[k] < '\t' && in->head[k + 1] > 0x7f))
			return true;
	return false;
}

/* A mark of plain letters could begin a text too. */
static bool fits(const struct input *in, const struct kind *kind)
{
	const size_t size = strlen(kind->mark);
	const bool telling = (unsigned char)*kind->mark > 0x7e || *kind->mark < ' ' || size > 4;

	if (!telling && !is_binary(in))
		return false;
	if (*kind->mark == '.')
		return is_binary(in) && text_ends_with(in->name, kind->mark);
	if (kind->at == ANYWHERE)
		return memmem(in->head, sizeof(in->head), kind->mark, size);
	return input_has(in, (size_t)kind->at, kind->mark, size);
}

static const struct kind *kind_of(const struct input *in)
{
	for (int k = 0; k < COUNT_OF(kinds); k++)
		if (fits(in, &kinds[k]))
			return &kinds[k];
	return NULL;
}

static bool claims(const struct input *in)
{
	return kind_of(in);
}

static struct recording *refuse(const struct input *in, const struct recording_options *options,
                                struct error *err)
{
	const struct kind *kind = kind_of(in);

	(void)options;
	error_set(err, EXIT_BAD_INPUT, "%s: is %s; rotord reads COMTRADE, CSV and MAT, so %s",
	          in->name, kind->name, kind->way_out);
	return NULL;
}

const struct format foreign_format = { claims, refuse };
