/* The show files of the Open Lighting Architecture: lines of levels, with waits between them. */
#include <inttypes.h>
#include <strings.h>

#include "base/lines.h"
#include "base/text.h"
#include "formats/media/source.h"

enum { LAST_FRAME_MS = 25 };

typedef struct {
    sl_lines lines;
    int64_t millis; /* through all passes */
} ola;

static bool recognises(sl_cursor head)
{
    static const char title[] = "OLAShow";
    char text[sizeof title] = "";
    /* Whatever its encoding, the letters come in this order. */
    for (size_t length = 0; head.left && length < sizeof title - 1;) {
        uint8_t byte = sl_get_u8(&head);
        if (byte > ' ' && byte < 0x80 && byte != '"')
            text[length++] = (char)byte;
    }
    return strcasecmp(text, title) == 0;
}

/* Gives NULL at the end. Blank lines are passed over. */
static bool next_line(ola *self, char **line, sl_error *err)
{
    while (sl_lines_next(&self->lines, line, err))
        if (!*line || *(*line = sl_trim(*line)))
            return true;
    return false;
}

static bool rewind_show(sl_source *source, sl_error *err)
{
    ola *self = source->state;
    char *title = NULL;
    sl_lines_free(&self->lines);
    sl_lines_init(&self->lines, &source->file);
    return next_line(self, &title, err);
}

static bool read_frame(char *line, sl_buffer *payload, sl_error *err)
{
    uint8_t levels[SL_DMX_SLOTS];
    sl_dmx_entry entry = {.priority = SL_DEFAULT_PRIORITY, .levels = levels};
    int64_t number = 0;
    if (!sl_parse_int(strsep(&line, " \t"), 0, UINT16_MAX, &number, err))
        return sl_fail_at(err, "universe");
    if (!line)
        return sl_fail(err, "a universe and its levels are expected here, as in 1 255,0,0");
    entry.universe = (uint16_t)number;
    line = sl_trim(line);
    while (line && entry.slots < SL_DMX_SLOTS) {
        const char *level = sl_trim(strsep(&line, ",;\t"));
        number = 0;
        if (*level && !sl_parse_int(level, 0, UINT8_MAX, &number, err))
            return sl_fail_at(err, "slot %d", entry.slots + 1);
        levels[entry.slots++] = (uint8_t)number;
    }
    if (line && line[strspn(line, ",;\t ")])
        return sl_fail(err, "it has more than %d levels", SL_DMX_SLOTS);
    sl_dmx_write(payload, &entry);
    return true;
}

static bool next_frame(sl_source *source, sl_event *event, sl_error *err)
{
    ola *self = source->state;
    char *line = NULL;
    int64_t wait = LAST_FRAME_MS;
    event->position = sl_samples_of(SL_NANOS(self->millis * SL_MILLISECOND), source->base.rate);
    if (!next_line(self, &line, err))
        return false;
    if (!line)
        return true;
    if (!read_frame(line, &source->payload, err) || !next_line(self, &line, err) ||
        (line && !sl_parse_int(line, 0, SL_LONGEST_SHOW * 1000, &wait, err) &&
         !sl_fail_at(err, "the wait in milliseconds")))
        return sl_fail_at(err, "line %" PRId64, self->lines.number);
    self->millis = sl_min(self->millis + wait, 2 * SL_LONGEST_SHOW * 1000);
    self->millis +=
        wait == 0 && self->lines.offset >= source->file.size && self->lines.unread.left == 0
            ? LAST_FRAME_MS
            : 0;
    return true;
}

static bool open_show(sl_source *source, sl_error *err)
{
    ola *self = source->state;
    sl_event event = {0};
    int64_t frames = -1;
    bool ok = rewind_show(source, err);
    for (event.size = 1; ok && event.size; frames++)
        ok = sl_source_next(source, &event, err);
    source->kind = SL_KIND_DMX;
    source->length = event.position;
    sl_format(source->mapping, sizeof source->mapping, "%" PRId64 " frame%s", frames,
              sl_plural(frames));
    self->millis = 0;
    return ok && (frames > 0 || sl_fail(err, "line 2: the OLA show has no frames")) &&
           rewind_show(source, err);
}

static void close_show(sl_source *source)
{
    ola *self = source->state;
    sl_lines_free(&self->lines);
}

const sl_importer sl_ola_importer = {sizeof(ola), recognises,  open_show,
                                     next_frame,  rewind_show, close_show};
