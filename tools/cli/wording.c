#include "tools/cli/wording.h"

#include <string.h>

#include "base/text.h"

static bool is_venue_key(flag flag)
{
    return flag == FLAG_CLOCK || flag == FLAG_REFERENCE || flag == FLAG_GROUP ||
           flag == FLAG_ARM_DELAY || flag == FLAG_LEAD_IN || flag == FLAG_OUTPUT_OFFSET ||
           flag == FLAG_SCREEN_OFFSET || flag == FLAG_AT_END;
}

/* FLAG_COUNT if no flag has that name. */
static flag flag_for(const char *setting, size_t length)
{
    char name[64];
    sl_format(name, sizeof name, "--%.*s", (int)length, setting);
    for (char *at = name; (at = strchr(at, '_'));)
        *at = '-';
    flag found = 0;
    while (found < FLAG_COUNT && strcmp(flag_info_of(found)->name, name) != 0)
        found++;
    return found;
}

void wording_name_settings(const char *text, const arguments *args, char *to, size_t size)
{
    *to = '\0';
    for (const char *open; (open = strchr(text, '`'));) {
        size_t length = strcspn(open + 1, "`");
        flag named = open[length + 1] ? flag_for(open + 1, length) : FLAG_COUNT;
        sl_append(to, size, "%.*s", (int)(open - text), text);
        text = open + (named == FLAG_COUNT ? 1 : length + 2);
        if (named == FLAG_COUNT)
            sl_append(to, size, "`");
        else if (args && args->values[FLAG_VENUE] && !args->values[named] && is_venue_key(named))
            sl_append(to, size, "'%.*s'", (int)length, open + 1);
        else
            sl_append(to, size, "%s", flag_info_of(named)->name);
    }
    sl_append(to, size, "%s", text);
}
