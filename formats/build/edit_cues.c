/* The cues that come with a show that is a clip. */
#include <jansson.h>

#include "base/text.h"
#include "formats/build/edit.h"

typedef struct {
    sl_manifest *manifest;
    json_t *names;   /* that are taken, each with the last number that was put after it */
    json_t *renamed; /* in this pass: the new name for each old one */
    json_t *copied;  /* the new name of each, by its address and new time */
    sl_samples limit;
    const sl_log *log;
} copier;

static void choose_name(const copier *self, const char *name, char chosen[SL_NAME_SIZE])
{
    json_int_t number = json_integer_value(json_object_get(self->names, name));
    sl_copy_name(chosen, SL_NAME_SIZE, name);
    while (json_object_get(self->names, chosen)) {
        sl_copy_name(chosen, SL_NAME_SIZE - 12, name);
        sl_append(chosen, SL_NAME_SIZE, " (%lld)", (long long)++number);
        json_object_set_new(self->names, name, json_integer(number));
    }
    json_object_set_new(self->names, chosen, json_integer(1));
    json_object_set_new(self->renamed, name, json_string(chosen));
}

/* Where a show's tracks are taken one by one, its cues still come once. */
static bool copy_cue(const copier *self, const sl_cue *cue, sl_samples at, sl_error *err)
{
    char key[64];
    sl_format(key, sizeof key, "%p %lld", (const void *)cue, (long long)at.n);
    if (json_object_get(self->copied, key)) {
        json_object_set(self->renamed, cue->name, json_object_get(self->copied, key));
        return true;
    }
    sl_cue copy = *cue;
    copy.at = at;
    choose_name(self, cue->name, copy.name);
    json_object_set_new(self->copied, key, json_string(copy.name));
    if (cue->action == SL_CUE_COMMANDS && strcasestr(cue->target, "seek ") && at.n != cue->at.n)
        sl_warn(self->log, "the cue '%s' has moved, but still gives '%s'", copy.name, cue->target);
    const char *target = json_string_value(json_object_get(self->renamed, cue->target));
    if (cue->action == SL_CUE_LOOPS && target) {
        sl_copy_name(copy.target, sizeof copy.target, target);
    } else if (cue->action == SL_CUE_LOOPS) {
        sl_warn(self->log, "the cue '%s' no longer loops, since '%s' is cut away", copy.name,
                cue->target);
        copy.action = SL_CUE_PASSES;
        copy.target[0] = '\0';
    }
    sl_cue *added = sl_manifest_add_cue(self->manifest, copy.name, at, err);
    if (added)
        *added = copy;
    return added != NULL;
}

/* A cue on the range's last sample belongs to what follows, unless nothing does, or it loops. */
static bool copy_pass(const copier *self, const sl_clip *clip, int64_t pass, sl_error *err)
{
    const sl_manifest *show = &clip->show->manifest;
    const sl_clip_place *placed = &clip->placed;
    int64_t shift = sl_clip_pass_start(clip, pass).n - placed->from.n;
    int64_t end = sl_min(sl_min(placed->to.n + shift, placed->end.n), self->limit.n);
    json_object_clear(self->renamed);
    for (const sl_cue *cue = show->cues; cue && cue < show->cues + show->cue_count; cue++) {
        bool may_be_last = cue->at.n == show->duration.n || cue->action == SL_CUE_LOOPS;
        if (cue->at.n >= placed->from.n && cue->at.n + shift < end + may_be_last &&
            !copy_cue(self, cue, SL_SAMPLES(cue->at.n + shift), err))
            return false;
    }
    return true;
}

bool sl_edit_add_cues(sl_show_source *show_source, sl_samples limit, const sl_log *log,
                      sl_error *err)
{
    copier self = {&show_source->manifest, json_object(), json_object(), json_object(), limit, log};
    bool ok = (self.names && self.renamed && self.copied) || sl_out_of_memory(err);
    for (size_t i = 0; ok && i < self.manifest->cue_count; i++)
        json_object_set_new(self.names, self.manifest->cues[i].name, json_integer(1));
    for (size_t t = 0; t < show_source->track_count; t++) {
        const sl_show_source_track *track = &show_source->tracks[t];
        for (const sl_clip *clip = track->clips; clip < track->clips + track->clip_count; clip++) {
            if (!clip->is_show || clip->omits_cues || track->siblings ||
                !clip->show->manifest.cue_count)
                continue;
            for (int64_t pass = 0;
                 ok && sl_clip_pass_start(clip, pass).n < sl_min(clip->placed.end.n, limit.n);
                 pass++)
                ok = copy_pass(&self, clip, pass, err) ||
                     sl_show_source_clip_failed(show_source, clip, err);
        }
    }
    json_decref(self.names);
    json_decref(self.renamed);
    json_decref(self.copied);
    return ok;
}
