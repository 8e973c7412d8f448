#include "outputs/dmx/patch_rule.h"

#include "base/text.h"
#include "formats/show/payload.h"

/* Ends the text at a mark, and returns what follows that; or NULL. */
static char *cut_at(char *text, const char *marks)
{
    char *mark = strpbrk(text, marks);
    if (mark)
        *mark++ = '\0';
    return mark;
}

bool sl_parse_channels(const char *text, void *value, sl_error *err)
{
    int64_t *range = value;
    char first[64];
    sl_format(first, sizeof first, "%s", text);
    const char *last = cut_at(first, "-");
    return sl_parse_int(first, 1, SL_LAST_CHANNEL, &range[0], err) &&
           sl_parse_int(last ? last : first, range[0], SL_LAST_CHANNEL, &range[1], err);
}

bool sl_parse_patch_rule(const char *text, void *value, sl_error *err)
{
    sl_patch_rules *rules = value;
    if (rules->count == SL_MOST_PATCH_RULES)
        return sl_fail(err, "one output takes %d of them; add another", SL_MOST_PATCH_RULES);
    char channels[64];
    int64_t range[2];
    const char *at = strchr(text, '@');
    sl_format(channels, sizeof channels, "%.*s", (int)strcspn(text, "@"), text);
    char *universe = cut_at(channels, ":");
    if (!universe)
        return sl_fail(
            err, "'%s' names no universe; 1-1020:7x510 makes universes 7 and 8 of those channels",
            text);
    const char *size = cut_at(universe, "xX");
    const char *slot = cut_at(universe, "/");
    sl_patch_rule *rule = &rules->rules[rules->count++];
    *rule = (sl_patch_rule){.slot = 1, .size = SL_DMX_SLOTS, .to = at ? at + 1 : NULL};
    if (!(sl_parse_channels(channels, range, err) || sl_fail_at(err, "channels")))
        return false;
    rule->first = range[0];
    rule->last = range[1];
    return (sl_parse_int(universe, 0, UINT16_MAX, &rule->universe, err) ||
            sl_fail_at(err, "universe")) &&
           (!size || sl_parse_int(size, 1, SL_DMX_SLOTS, &rule->size, err) ||
            sl_fail_at(err, "size")) &&
           (!slot || sl_parse_int(slot, 1, rule->size, &rule->slot, err) ||
            sl_fail_at(err, "slot"));
}

/* A line, while rules are being laid. */
typedef struct {
    uint64_t key; /* its number, and a count of those before it that had that */
    size_t line;
    sl_slot_set taken;
} patched;

static patched *line_for(sl_patch_layout *layout, sl_table *all, sl_dmx_line line, sl_error *err)
{
    uint64_t key = (uint64_t)line.number << 16;
    for (patched *other; (other = sl_table_find(all, key)); key++) {
        uint64_t skip = layout->lines[other->line].skip;
        if (skip == line.skip)
            return other;
        if (~(skip | line.skip)) {
            sl_misuse(err, "two universes would reach one place as number %d", line.number);
            return NULL;
        }
    }
    if (layout->line_count > UINT16_MAX) {
        sl_misuse(err, "one output takes %d universes; add another", UINT16_MAX + 1);
        return NULL;
    }
    sl_dmx_line *lines = sl_grow(layout->lines, layout->line_count, sizeof line, err);
    patched *added = lines ? sl_table_get(all, key, err) : NULL;
    layout->lines = lines ? lines : layout->lines;
    if (added)
        lines[added->line = layout->line_count++] = line;
    return added;
}

static bool lay_rule(sl_patch_layout *layout, sl_table *all, sl_patch_rule rule, sl_error *err)
{
    uint64_t destinations = rule.to ? rule.destinations : layout->others;
    if (!destinations)
        return sl_misuse(err, "say where it goes, with @ADDR or the output's to=");
    for (; rule.first <= rule.last; rule.universe++, rule.slot = 1) {
        if (rule.universe < layout->lowest || rule.universe > layout->highest)
            return sl_misuse(err, "this protocol has no universe %lld", (long long)rule.universe);
        patched *line = line_for(
            layout, all, (sl_dmx_line){(uint16_t)rule.universe, true, .skip = ~destinations}, err);
        sl_channel_run *runs =
            line ? sl_grow(layout->runs, layout->run_count, sizeof *runs, err) : NULL;
        if (!runs)
            return false;
        sl_channel_run run = {line->line, (size_t)rule.slot - 1, (size_t)rule.first - 1,
                              (size_t)sl_min(rule.last - rule.first, rule.size - rule.slot) + 1};
        (layout->runs = runs)[layout->run_count++] = run;
        for (size_t slot = run.offset; slot < run.offset + run.count; slot++) {
            if (sl_slot_set_has(&line->taken, slot))
                return sl_misuse(err, "slot %zu of universe %lld is patched twice", slot + 1,
                                 (long long)rule.universe);
            sl_slot_set_add(&line->taken, slot);
        }
        rule.first += (int64_t)run.count;
    }
    return true;
}

bool sl_patch_rules_lay(const sl_patch_rules *rules, sl_patch_layout *layout, sl_error *err)
{
    sl_table all = SL_TABLE_OF(patched);
    bool ok = true;
    for (const sl_patch_rule *rule = rules->rules; ok && rule < rules->rules + rules->count; rule++)
        ok = lay_rule(layout, &all, *rule, err) ||
             sl_fail_at(err, "patch of %lld-%lld", (long long)rule->first, (long long)rule->last);
    sl_table_free(&all);
    return ok;
}
