#include "tests/fuzz/targets.h"

#include <stdio.h>
#include <stdlib.h>

const sl_log fuzz_log = {0};

const char *fuzz_file(const char *name, sl_cursor content)
{
    (void)remove(name); /* writing over it would wait for the disk */
    FILE *file = fopen(name, "wb");
    if (!file || (content.left && !fwrite(content.at, content.left, 1, file)) || fclose(file) != 0)
        abort();
    return name;
}

const char *fuzz_text(sl_cursor in)
{
    static char *text;
    free(text);
    text = strndup(in.left ? (const char *)in.at : "", in.left);
    return text;
}

bool fuzz_explained(bool ok, const sl_error *err)
{
    if (!ok && !err->text[0])
        abort();
    return ok;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const fuzz_parser *const lists[] = {fuzz_file_parsers, fuzz_wire_parsers};
    const fuzz_parser *members[32];
    const char *group = getenv("GROUP");
    size_t count = 0;
    for (size_t i = 0; group && i < SL_COUNT(lists); i++)
        for (const fuzz_parser *at = lists[i]; at->group; at++)
            if (strcmp(at->group, group) == 0)
                members[count++] = at;
    if (count == 0)
        abort();
    sl_cursor in = sl_cursor_over(data, size);
    const fuzz_parser *chosen = members[sl_get_u8(&in) % count];
    if (!in.failed)
        chosen->parse(in);
    return 0;
}
