#include "formats/media/unsupported.h"

#define TO_CSV "save it as CSV, or run: soffice --convert-to csv FILE"
#define TO_WAV "convert it with: ffmpeg -i FILE sound.wav"

static const struct {
    const char *magic, *within; /* at its start; and further on, or NULL */
    const char *name, *advice;
} formats[] = {
    {"PK\3\4", "[Content_Types]", "an Office document", TO_CSV},
    {"PK\3\4", "xl/", "an Excel workbook", TO_CSV},
    {"PK\3\4", "opendocument", "an OpenDocument file", TO_CSV},
    {"\xD0\xCF\x11\xE0", NULL, "an old Office document", TO_CSV},
    {"PK\3\4", NULL, "a ZIP archive", "unpack it with: unzip FILE"},
    {"\xFD\x37\x7A\x58\x5A", NULL, "packed with xz", "unpack it with: unxz FILE"},
    {"BZh", NULL, "packed with bzip2", "unpack it with: bunzip2 FILE"},
    {"7z\xBC\xAF", NULL, "a 7-Zip archive", "unpack it with: 7z x FILE"},
    {"Rar!", NULL, "a RAR archive", "unpack it with: unar FILE"},
    {"MThd", NULL, "a MIDI file", "make sound of it with: fluidsynth -F sound.wav FILE"},
    {"MAC ", NULL, "Monkey's Audio", TO_WAV},
    {"DSD ", NULL, "DSD sound", TO_WAV},
    {"\x7F\xFE\x80\x01", NULL, "DTS sound", TO_WAV},
    {"\x89PNG", NULL, "a PNG picture", "trace it in a laser program, and export that as ILDA"},
    {"\xFF\xD8\xFF", NULL, "a JPEG picture",
     "trace it in a laser program, and export that as ILDA"},
};

bool sl_refuse_unsupported(sl_cursor head, sl_error *err)
{
    for (size_t i = 0; i < SL_COUNT(formats); i++) {
        const char *within = formats[i].within;
        if (sl_starts_with(head, formats[i].magic, strlen(formats[i].magic)) &&
            (!within || memmem(head.at, head.left, within, strlen(within))))
            return sl_fail(err, "byte 0: this is %s; %s", formats[i].name, formats[i].advice);
    }
    return sl_fail(err, "byte 0: the format is not recognised; showlock reads shows, show sources "
                        "(YAML), .ild, FSEQ, sound files, CSV, cinema packages and MXF, MPEG-TS, "
                        "packet captures and OLA shows");
}
