#include "engine/group/member.h"

#include <stdlib.h>
#include <uuid/uuid.h>

#include "base/text.h"
#include "system/thread.h"

#define POLL (10 * SL_MILLISECOND)
#define PRIMARY_WITHIN (300 * SL_MILLISECOND) /* members that start together each offer a state */
#define CLOCKS_AGREE (10 * SL_SECOND)

typedef struct {
    sl_broker_options broker;
    sl_samples notice, wait; /* in milliseconds */
    bool replace;
} member_options;

const sl_option sl_member_option_table[] = {
    {"notice", "TIME", "commands land this much later, so that they reach every member in time",
     "250ms", SL_OPTION_TIME, offsetof(member_options, notice), .high = 8},
    {"wait", "TIME", "for the broker at the start", "20", SL_OPTION_TIME,
     offsetof(member_options, wait), .high = 86400},
    {"replace", "on|off", "start the group afresh, whatever it is playing", "off", SL_OPTION_BOOL,
     .offset = offsetof(member_options, replace)},
    {.type = SL_OPTION_GROUP,
     .offset = offsetof(member_options, broker),
     .group = sl_broker_option_table},
    {0},
};

struct sl_member {
    const sl_core *core;
    const sl_log *log;
    sl_spec spec;
    member_options options;
    sl_broker *broker;
    char name[40];
    atomic_bool caught_up, estranged;

    pthread_mutex_t lock; /* for the rest */
    sl_group_state own;   /* what we follow, on our own count */
    sl_group_state heard;
    bool has_heard, is_news;
    bool was_retained; /* what was heard came from the broker's store */
    bool broker_lags;  /* it does not hold what we follow */
};

static bool is_same_show(const sl_group_state *a, const sl_group_state *b)
{
    return memcmp(a->show, b->show, sizeof a->show) == 0 && a->from.n == b->from.n &&
           a->to.n == b->to.n && a->rate == b->rate;
}

static void heard(void *context, const char *text, size_t size, bool retained)
{
    sl_member *member = context;
    sl_group_state state;
    sl_error why;
    if (!sl_group_state_read(text, size, &state, &why)) {
        sl_warn(member->log, "group: a message is ignored: %s", why.text);
        return;
    }
    pthread_mutex_lock(&member->lock);
    bool is_overtaken =
        member->is_news && state.playout == member->heard.playout &&
        state.issued.ns - state.epoch.ns < member->heard.issued.ns - member->heard.epoch.ns;
    if (!is_overtaken && (retained || strcmp(state.sender, member->name) != 0)) {
        member->heard = state;
        member->has_heard = member->is_news = true;
        member->was_retained = retained;
    }
    pthread_mutex_unlock(&member->lock);
}

static void caught_up(void *context, bool had_message)
{
    sl_member *member = context;
    pthread_mutex_lock(&member->lock);
    member->broker_lags = !had_message;
    pthread_mutex_unlock(&member->lock);
    member->caught_up = true;
}

static void describe_show(const sl_core *core, sl_group_state *state)
{
    const sl_playlist *playlist = &core->context.playlist;
    uuid_copy(state->show, playlist->items[0].show->uuid);
    for (size_t i = 1; i < playlist->count; i++) {
        uuid_t before;
        uuid_copy(before, state->show);
        uuid_generate_sha1(state->show, before, (const char *)playlist->items[i].show->uuid,
                           sizeof before);
    }
    state->from = sl_core_transport(core, 0)->from;
    state->to = sl_core_transport(core, 0)->to;
    state->rate = playlist->rate;
}

sl_member *sl_member_open(const char *spec, const sl_core *core, sl_error *err)
{
    sl_member *member = sl_alloc(1, sizeof *member, err);
    if (!member)
        return NULL;
    char url[SL_BROKER_URL_SIZE];
    uuid_t id;
    member->core = core;
    member->log = core->context.settings->log;
    uuid_generate_random(id);
    uuid_unparse_lower(id, member->name);
    describe_show(core, &member->own);
    pthread_mutex_init(&member->lock, NULL);
    sl_broker_use use = {"transport", true, {member, heard, caught_up}, member->log};
    if (sl_broker_read_spec(spec, url, &member->spec,
                            (sl_option_set){sl_member_option_table, &member->options}, err) &&
        ((member->broker = sl_broker_open(url, &member->options.broker, &use, err)) ||
         sl_fail_at(err, "`group`")))
        return member;
    sl_member_close(member);
    return NULL;
}

void sl_member_close(sl_member *member)
{
    if (!member)
        return;
    sl_broker_close(member->broker);
    sl_spec_free(&member->spec);
    pthread_mutex_destroy(&member->lock);
    free(member);
}

/* With the lock held. */
static void publish(sl_member *member, sl_move move, sl_nanos epoch, sl_nanos issued)
{
    sl_group_state *own = &member->own;
    sl_samples end = {move.run.n + own->to.n - move.position.n};
    bool ends = move.state == SL_PLAYING && move.repeats != SL_REPEAT_FOREVER &&
                move.released >= member->core->context.playlist.hold_count &&
                (!move.repeats || !move.released) &&
                move.repeats < SL_LONGEST_SHOW * own->rate / (own->to.n - own->from.n) + 1;
    end.n += ends ? move.repeats * (own->to.n - own->from.n) : 0;
    own->move = move;
    own->epoch = epoch;
    own->issued.ns = epoch.ns + issued.ns;
    own->ends.ns =
        ends || move.state == SL_ENDED ? epoch.ns + sl_nanos_of(end, own->rate).ns : SL_NEVER;
    memcpy(own->sender, member->name, sizeof own->sender);
    member->broker_lags = false;
    sl_broker_publish(member->broker, sl_group_state_text(own));
}

static bool pause_for_a_moment(const sl_member *member, const char *why, sl_error *err)
{
    sl_sleep_for(SL_NANOS(POLL));
    return sl_progress(member->log, why, -1, err);
}

/* Without the broker only a start that was given can be in step with the others. */
static bool wait_for_broker(sl_member *member, sl_error *err)
{
    sl_error why;
    for (int64_t limit = sl_monotonic_now().ns + member->options.wait.n * SL_MILLISECOND;
         !member->caught_up && sl_monotonic_now().ns < limit;)
        if (!pause_for_a_moment(member, "looking for the group", err))
            return false;
    if (member->caught_up || sl_broker_is_up(member->broker, &why))
        return true;
    if (!member->core->context.settings->timing.start_at)
        return sl_fail(err, "`group`: %s", why.text);
    sl_warn(member->log, "group: playing by `start_at` alone, until it can be reached: %s",
            why.text);
    return true;
}

/* One from the future was made on a timescale that is gone. */
static bool is_live(const sl_member *member, const sl_group_state *state, sl_nanos now)
{
    return state->ends.ns > now.ns + sl_nanos_of(member->core->lead, state->rate).ns &&
           state->issued.ns < now.ns + CLOCKS_AGREE;
}

/* A start that is still to come overrules a group that was left standing, and of two offers the
 * later one wins. */
static bool take_live_state(sl_member *member, sl_nanos now, bool offered, sl_group_state *state)
{
    const sl_core *core = member->core;
    pthread_mutex_lock(&member->lock);
    *state = member->heard;
    bool is_overruled = core->context.settings->timing.start_at && core->start_at.ns > now.ns &&
                        state->epoch.ns != core->start_at.ns && state->move.state != SL_PLAYING;
    bool live = member->has_heard && is_live(member, state, now) && !is_overruled &&
                (!offered || state->issued.ns > member->own.issued.ns);
    member->is_news = false;
    pthread_mutex_unlock(&member->lock);
    return live;
}

static void offer_state(sl_member *member, sl_nanos now)
{
    const sl_core *core = member->core;
    sl_nanos epoch = {core->context.settings->timing.start_at
                          ? core->start_at.ns
                          : now.ns + PRIMARY_WITHIN + sl_member_notice(member).ns -
                                sl_core_opening(core).ns};
    sl_move move = sl_transport_segment(sl_core_transport(core, 0), core->first).move;
    pthread_mutex_lock(&member->lock);
    member->own.playout = sl_core_playout(core, epoch);
    if (member->caught_up) {
        publish(member, move, epoch, SL_NANOS(now.ns - epoch.ns));
    } else { /* the group's own state is to win when the broker comes */
        member->own.move = move;
        member->own.epoch = epoch;
        member->own.issued.ns = 0;
        member->own.ends.ns = SL_NEVER;
    }
    pthread_mutex_unlock(&member->lock);
    sl_sleep_for(SL_NANOS(PRIMARY_WITHIN));
}

/* A move that is still to come says nothing of what holds until then. */
static bool is_about_to_move(const sl_member *member, const sl_group_state *state, sl_nanos now)
{
    int64_t wait = state->epoch.ns + sl_nanos_of(state->move.run, state->rate).ns - now.ns;
    return state->move.run.n != member->core->first.n && wait > 0 && wait < CLOCKS_AGREE;
}

bool sl_member_join(sl_member *member, sl_master_clock *master_clock, sl_group_state *state,
                    sl_error *err)
{
    if (!wait_for_broker(member, err))
        return false;
    bool offered = member->options.replace;
    if (offered)
        offer_state(member, sl_master_clock_time(master_clock));
    for (bool told = false;;) {
        sl_nanos now = sl_master_clock_time(master_clock);
        bool live = take_live_state(member, now, offered, state);
        bool ours = live && is_same_show(state, &member->own);
        if (!live && !offered) {
            offer_state(member, now);
            offered = true;
            continue;
        }
        if (!live || (ours && !is_about_to_move(member, state, now))) {
            pthread_mutex_lock(&member->lock);
            *state = member->own = live ? *state : member->own;
            pthread_mutex_unlock(&member->lock);
            if (member->core->context.settings->timing.start_at &&
                state->epoch.ns != member->core->start_at.ns)
                sl_warn(member->log, "group: it is under way already, so `start_at` is passed "
                                     "over; replace=on starts it afresh");
            return true;
        }
        if (!ours && !told)
            sl_warn(member->log, "group: it is playing another show or range, so this member sends "
                                 "nothing until that ends; replace=on takes the group over");
        told |= !ours;
        offered &= ours;
        if (!pause_for_a_moment(member, "waiting for the group", err))
            return false;
    }
}

sl_nanos sl_member_notice(const sl_member *member)
{
    return SL_NANOS(member->options.notice.n * SL_MILLISECOND);
}

void sl_member_announce(sl_member *member, sl_move move, sl_nanos epoch, sl_nanos now)
{
    pthread_mutex_lock(&member->lock);
    publish(member, move, epoch,
            SL_NANOS(sl_max(now.ns, member->own.issued.ns - member->own.epoch.ns + 1)));
    pthread_mutex_unlock(&member->lock);
}

/* Those who share a count go by it, which holds through a change of timescale. Others go by the
 * time. */
static sl_nanos issued_on_our_count(const sl_member *member, const sl_master_clock *master_clock)
{
    const sl_group_state *state = &member->heard;
    return SL_NANOS(
        state->issued.ns -
        (state->playout == member->own.playout ? state->epoch : master_clock->epoch).ns);
}

/* The latest command wins, in whatever order messages come, and whatever a broker has restored. */
static bool is_stale(const sl_member *member, const sl_master_clock *master_clock)
{
    const sl_group_state *own = &member->own;
    return issued_on_our_count(member, master_clock).ns < own->issued.ns - own->epoch.ns ||
           (member->heard.playout != own->playout && member->was_retained &&
            !is_live(member, &member->heard,
                     SL_NANOS(master_clock->epoch.ns + sl_master_clock_now(master_clock).ns)));
}

static sl_move adopt(sl_member *member, sl_master_clock *master_clock)
{
    const sl_group_state *state = &member->heard;
    sl_group_state *own = &member->own;
    own->move = state->move;
    sl_nanos issued = issued_on_our_count(member, master_clock);
    memcpy(own->sender, state->sender, sizeof own->sender);
    if (state->playout == own->playout)
        sl_master_clock_agree(master_clock, state->epoch);
    else
        own->move.run.n +=
            sl_samples_of(SL_NANOS(state->epoch.ns - master_clock->epoch.ns), own->rate).n;
    own->epoch = master_clock->epoch;
    own->issued.ns = own->epoch.ns + issued.ns;
    return own->move;
}

sl_group_update sl_member_update(sl_member *member, sl_master_clock *master_clock, sl_move *move)
{
    sl_group_update update = SL_GROUP_UNCHANGED;
    pthread_mutex_lock(&member->lock);
    if (member->is_news && is_stale(member, master_clock)) {
        member->broker_lags |=
            member->was_retained || strcmp(member->own.sender, member->name) == 0;
        member->is_news = false;
    }
    if (member->is_news) {
        bool same = is_same_show(&member->heard, &member->own);
        if (same || !member->estranged)
            update = same ? SL_GROUP_MOVE : SL_GROUP_OTHER_SHOW;
        if (same)
            *move = adopt(member, master_clock);
        member->estranged = !same;
        member->is_news = false;
    } else if ((member->broker_lags || master_clock->epoch.ns != member->own.epoch.ns) &&
               !member->estranged) {
        publish(member, member->own.move, master_clock->epoch,
                SL_NANOS(member->own.issued.ns - member->own.epoch.ns));
    }
    pthread_mutex_unlock(&member->lock);
    return update;
}

bool sl_member_is_connected(sl_member *member)
{
    sl_error ignored;
    return sl_broker_is_up(member->broker, &ignored);
}
