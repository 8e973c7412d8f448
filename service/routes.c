#include "service/routes.h"

#include <stdlib.h>
#include <strings.h>

#include "base/text.h"
#include "outputs/output.h"

static bool has_label(const sl_spec *spec, const char *label)
{
    const char *own = sl_spec_common(spec, "label");
    return own && strcasecmp(own, label) == 0;
}

static bool check_label(const sl_name_ref *label, const sl_settings *settings, sl_error *err)
{
    sl_hint hint = sl_hint_for(label->text);
    bool has_any = false;
    for (size_t i = 0; i < settings->output_count; i++) {
        const char *own = sl_spec_common(&settings->outputs[i], "label");
        if (has_label(&settings->outputs[i], label->text))
            return true;
        if (own)
            sl_hint_offer(&hint, own);
        has_any |= own != NULL;
    }
    return sl_fail(err, "line %d: no output has the label '%s'; %s", label->line, label->text,
                   has_any ? sl_hint_advice(&hint) : "give it one with label=");
}

/* With NULL for an output that every zone plays on. */
static bool plays_on(const sl_zone_rules *zone, const sl_spec *spec)
{
    for (size_t i = 0; spec && zone->outputs && i < zone->output_count; i++)
        if (has_label(spec, zone->outputs[i].text))
            return true;
    return !spec || !zone->outputs;
}

static bool route(const sl_rules *rules, const sl_spec *spec, sl_zone_route *found, sl_error *err)
{
    const char *name = spec ? sl_spec_common(spec, "zone") : NULL;
    *found = (sl_zone_route){.timing = rules->zones->number, .is_zoned = rules->zone_count > 1};
    for (size_t i = rules->zone_count; i-- > 0;) {
        if (!plays_on(&rules->zones[i], spec))
            continue;
        found->heard |= sl_zone_bit(rules->zones[i].number);
        found->timing = rules->zones[i].number;
    }
    if (!name)
        return true;
    const sl_zone_rules *named = sl_rules_zone(rules, name, err);
    if (named && !plays_on(named, spec))
        sl_misuse(err, "'%s' does not have this output among its 'outputs'", name);
    else if (named)
        found->timing = named->number;
    return (named && plays_on(named, spec)) || sl_fail_at(err, "zone") ||
           sl_spec_failed(spec, 0, err);
}

sl_zone_route *sl_routes_make(const sl_rules *rules, const sl_settings *settings, const char *path,
                              sl_error *err)
{
    size_t real = settings->output_count - settings->dry_outputs;
    sl_zone_route *routes = sl_alloc(settings->output_count + 1, sizeof *routes, err);
    bool ok = routes != NULL;
    for (const sl_zone_rules *zone = rules->zones; zone < rules->zones + rules->zone_count; zone++)
        for (size_t i = 0; ok && zone->outputs && i < zone->output_count; i++)
            ok = check_label(&zone->outputs[i], settings, err) || sl_fail_at(err, "%s", path);
    for (size_t i = 0; ok && i <= settings->output_count; i++)
        ok = route(rules, i < real ? &settings->outputs[i] : NULL, &routes[i], err);
    if (ok)
        return routes;
    free(routes);
    return NULL;
}
