#include "service/offline/script.h"

#include <stdlib.h>

#include "base/lines.h"
#include "base/text.h"

static bool check(sl_request request, const sl_rules *rules, const sl_library *library,
                  sl_error *err)
{
    if (request.verb == SL_VERB_RELOAD || request.verb == SL_VERB_RECORD ||
        request.verb == SL_VERB_STATUS)
        return sl_fail(err, "'%s' has no meaning in a rendering",
                       sl_verb_info_of(request.verb)->name);
    sl_library_resolve_fade(library, &request);
    return sl_rules_zone(rules, request.zone, err) &&
           (!sl_request_is(&request, SL_VERB_TAKES_SHOW) || !request.subject[0] ||
            sl_library_find(library, request.subject, err));
}

static bool read_line(sl_script_line *line, char *text, int rate, sl_error *err)
{
    char *command = text + strcspn(text, " \t");
    if (!*command)
        return sl_fail(err, "a line is a time and a command, as in '2.5 play harbour'");
    *command++ = '\0';
    return sl_parse_time(text, sl_timebase_at(rate), &line->at, err) &&
           sl_request_from_line(&line->request, command, err);
}

/* Those of one time keep the order of the file. */
static bool insert(sl_script *script, const sl_script_line *line, sl_error *err)
{
    sl_script_line *lines = sl_grow(script->lines, script->count, sizeof *lines, err);
    if (!lines)
        return false;
    size_t place = script->count++;
    for (; place > 0 && lines[place - 1].at.n > line->at.n; place--)
        lines[place] = lines[place - 1];
    lines[place] = *line;
    script->lines = lines;
    return true;
}

bool sl_script_read(sl_script *script, const char *path, const sl_rules *rules,
                    const sl_library *library, sl_error *err)
{
    sl_infile file;
    sl_lines lines;
    char *text = NULL;
    if (!sl_infile_open(&file, path, err))
        return sl_fail_at(err, "%s", path);
    sl_lines_init(&lines, &file);
    bool ok = true;
    while (ok && (ok = sl_lines_next(&lines, &text, err)) && text) {
        sl_script_line line = {.line = lines.number};
        text = sl_trim(text);
        ok = !*text || *text == '#' ||
             (read_line(&line, text, library->rate, err) &&
              check(line.request, rules, library, err) && insert(script, &line, err)) ||
             sl_fail_at(err, "line %lld", (long long)lines.number);
    }
    sl_lines_free(&lines);
    sl_infile_close(&file);
    if (!ok)
        err->kind = SL_ERROR_FAILED;
    return ok || sl_fail_at(err, "%s", path);
}

void sl_script_free(sl_script *script)
{
    free(script->lines);
}
