#include "timeline/safe.h"

#include <stdlib.h>
#include <string.h>

bool sl_safe_levels_add(sl_safe_levels *safe, sl_safe_rule rule, sl_error *err)
{
    sl_safe_levels others = sl_safe_levels_of(safe, rule.universe);
    for (size_t i = 0; i < others.count; i++)
        if (others.rules[i].first <= rule.last && rule.first <= others.rules[i].last)
            return sl_fail(err, "channel %d of universe %d has a safe level already",
                           (int)sl_max(others.rules[i].first, rule.first) + 1, rule.universe);
    sl_safe_rule *rules = sl_grow(safe->rules, safe->count, sizeof *rules, err);
    if (!rules)
        return false;
    size_t at = safe->count++;
    for (; at > 0 && rules[at - 1].universe > rule.universe; at--)
        rules[at] = rules[at - 1];
    rules[at] = rule;
    rules[at].when |= SL_SAFE_ALWAYS;
    safe->rules = rules;
    return true;
}

void sl_safe_levels_free(sl_safe_levels *safe)
{
    free(safe->rules);
    *safe = (sl_safe_levels){0};
}

bool sl_safe_levels_equal(const sl_safe_levels *a, const sl_safe_levels *b)
{
    size_t count = a ? a->count : 0;
    return count == (b ? b->count : 0) &&
           (count == 0 || memcmp(a->rules, b->rules, count * sizeof *a->rules) == 0);
}

sl_safe_levels sl_safe_levels_of(const sl_safe_levels *safe, uint16_t universe)
{
    if (!safe || safe->count == 0)
        return (sl_safe_levels){0};
    size_t low = 0;
    for (size_t high = safe->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (safe->rules[middle].universe < universe)
            low = middle + 1;
        else
            high = middle;
    }
    sl_safe_levels own = {safe->rules + low, 0};
    while (low + own.count < safe->count && own.rules[own.count].universe == universe)
        own.count++;
    return own;
}
