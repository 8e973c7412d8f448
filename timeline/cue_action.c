#include "timeline/cue_action.h"

#include <string.h>
#include <strings.h>

#include "base/text.h"

enum { MOST_PASSES_A_SECOND = 10 };

bool sl_cue_action_parse(sl_cue *cue, const char *text, sl_error *err)
{
    static const char loop[] = "loop ";
    if (strcasecmp(text, "wait") == 0) {
        cue->action = SL_CUE_WAITS;
        return true;
    }
    bool loops = strncasecmp(text, loop, strlen(loop)) == 0 && strcasecmp(text, "loop on") != 0 &&
                 strcasecmp(text, "loop off") != 0;
    text += loops ? strlen(loop) : 0;
    cue->action = loops ? SL_CUE_LOOPS : SL_CUE_COMMANDS;
    sl_copy_name(cue->target, sizeof cue->target, text + strspn(text, " "));
    return strlen(text) < sizeof cue->target ||
           sl_fail(err, "it is longer than %zu bytes", sizeof cue->target - 1);
}

sl_cue_action_label sl_cue_action_text(const sl_cue *cue)
{
    static const char *const words[] = {"", "wait", "loop ", ""};
    sl_cue_action_label label;
    sl_format(label.text, sizeof label.text, "%s%s", words[cue->action], cue->target);
    return label;
}

const sl_cue *sl_cue_target(const sl_manifest *show, const sl_cue *cue)
{
    for (size_t i = 0; i < show->cue_count; i++)
        if (strcmp(show->cues[i].name, cue->target) == 0)
            return &show->cues[i];
    return NULL;
}

bool sl_cue_action_check(const sl_manifest *show, const sl_cue *cue, sl_error *err)
{
    if (cue->action != SL_CUE_LOOPS)
        return true;
    for (const sl_cue *other = cue; other > show->cues && other[-1].at.n == cue->at.n; other--)
        if (other[-1].action == SL_CUE_WAITS)
            return sl_fail(err, "it would be passed on going on from '%s'; list it before that",
                           other[-1].name);
    const sl_cue *target = sl_cue_target(show, cue);
    if (target)
        return cue->at.n - target->at.n >= show->base.rate / MOST_PASSES_A_SECOND ||
               sl_fail(err,
                       "a loop goes back by at least 0.1 s, and '%s' is not so far before '%s'",
                       target->name, cue->name);
    sl_hint hint = sl_hint_for(cue->target);
    for (size_t i = 0; i < show->cue_count; i++)
        sl_hint_offer(&hint, show->cues[i].name);
    return sl_fail(err, "no cue is named '%s'; %s", cue->target, sl_hint_advice(&hint));
}
