#include "outputs/audio/card.h"

#include <stdlib.h>

#include "base/text.h"
#include "system/card_helper.h"
#include "system/thread.h"

#define SEARCH_TIMEOUT (10 * SL_SECOND)
#define SILENCE (2 * SL_SECOND) /* without a callback, after which the card counts as lost */
#define RETRY SL_SECOND
#define OPENING_STEP (5 * SL_MILLISECOND)
#define MEASURING (300 * SL_MILLISECOND)

enum { MARGIN_MS = 40 }; /* written ahead of what the card takes, to ride out a stall */

typedef enum { CLOSED, SEARCHING, STARTING, RUNNING } card_state;

struct sl_card {
    sl_output *output;
    sl_card_request request; /* the helper could overwrite the shared copy */
    sl_card_helper helper;
    sl_device_claim *claim;
    int64_t written; /* the real-time thread's own */

    /* For opening and poll(). */
    card_state state;
    sl_nanos deadline; /* of that state; while closed, the time of the next try */
    sl_card_answer answer;
    sl_card_id id;
    int64_t frame_seen;
    sl_samples lookahead;
    sl_nanos in_reach_at; /* when the card last read no further ahead than is written */
    sl_error loss;
};

const sl_option sl_card_option_table[] = {
    {"device", "NAME",
     "the sound card, or a part of its name; sound may leave it out, for the default card", NULL,
     SL_OPTION_TEXT, .offset = offsetof(sl_card_options, device)},
    {"buffer", "TIME", "how much the card holds; more rides out a busy machine", "60ms",
     SL_OPTION_TIME, offsetof(sl_card_options, buffer), .low = 0.002, .high = 1},
    {0},
};

static void enter(sl_card *card, card_state state, int64_t timeout)
{
    if (card->state == SEARCHING)
        card->output->claims->searching = false;
    if (state == RUNNING || card->state == RUNNING)
        card->claim->playing = state == RUNNING;
    card->state = state;
    card->deadline.ns = sl_monotonic_now().ns + timeout;
}

static void end_helper(sl_card *card)
{
    pid_t stuck = sl_card_helper_kill(&card->helper);
    if (stuck)
        card->claim->stuck = stuck;
    enter(card, CLOSED, RETRY);
}

/* It stays closed while another output searches. */
static bool search(sl_card *card, sl_error *err)
{
    sl_device_claims *claims = card->output->claims;
    sl_card_share *share = card->helper.share;
    pid_t stuck = card->claim->stuck;
    if (stuck && !sl_card_helper_is_gone(stuck))
        return sl_fail(err, "the sound card has stopped, and its driver does not let go of it");
    card->claim->stuck = 0;
    if (atomic_exchange(&claims->searching, true))
        return true;
    enter(card, SEARCHING, SEARCH_TIMEOUT);
    share->request = card->request;
    share->request.own = sl_device_claims_card(claims, card->claim);
    share->timing.offset = SL_CARD_UNPLACED;
    return sl_card_helper_spawn(&card->helper, err);
}

static void read_answer(sl_card *card)
{
    sl_card_answer *answer = &card->answer;
    *answer = card->helper.share->answer;
    answer->fault[sizeof answer->fault - 1] = '\0';
    answer->found.name[sizeof answer->found.name - 1] = '\0';
    answer->found.model[sizeof answer->found.model - 1] = '\0';
    answer->found.place[sizeof answer->found.place - 1] = '\0';
}

static bool start(sl_card *card, sl_error *err)
{
    read_answer(card);
    if (!sl_device_claims_admit(card->output->claims, card->claim, &card->answer.found, err))
        return false;
    card->id = card->answer.found;
    card->frame_seen = card->helper.share->frame;
    sl_card_helper_go(&card->helper);
    enter(card, STARTING, SEARCH_TIMEOUT / 2);
    return true;
}

/* Takes the next step that needs no waiting. If it fails, the helper is to be ended. */
static bool advance(sl_card *card, sl_error *err)
{
    const sl_card_share *share = card->helper.share;
    bool is_due = sl_monotonic_now().ns >= card->deadline.ns;
    if (card->state == CLOSED)
        return !is_due || search(card, err);
    bool alive = sl_card_helper_is_alive(&card->helper, err);
    if (share->stage == SL_CARD_MISSING || share->stage == SL_CARD_REFUSED) {
        read_answer(card);
        return sl_fail(err, "%s", card->answer.fault);
    }
    if (!alive)
        return false;
    if (card->state == SEARCHING && share->stage == SL_CARD_OPEN)
        return start(card, err);
    if (card->state == SEARCHING)
        return !is_due || sl_fail(err, "the sound system does not answer");
    if (share->frame == card->frame_seen)
        return !is_due ||
               sl_fail(err, card->state == RUNNING ? "the sound card has stopped"
                                                   : "the sound card opened, but does not run");
    card->frame_seen = share->frame;
    enter(card, RUNNING, SILENCE);
    return true;
}

/* A card may hold more than it states, as one behind HDMI or a network does. So it is watched for a
 * moment, to see how far ahead it really reads. */
static bool run_and_measure(sl_card *card, int64_t *reach, sl_error *err)
{
    for (int64_t watched = 0; watched < MEASURING; sl_sleep_for(SL_NANOS(OPENING_STEP))) {
        if (!advance(card, err) ||
            (card->state != RUNNING &&
             !sl_progress(card->output->log, "waiting for a sound card", -1, err)))
            return false;
        watched += card->state == RUNNING ? OPENING_STEP : 0;
        *reach = sl_max(*reach, card->helper.share->reach);
    }
    return true;
}

static bool set_up(sl_card *card, const sl_card_options *options, const sl_card_layout *layout,
                   sl_error *err)
{
    sl_output *output = card->output;
    sl_card_request *request = &card->request;
    const char *device = options->device ? options->device : "";
    *request = (sl_card_request){.version = SL_CARD_SHARE_VERSION,
                                 .rate = output->rate,
                                 .buffer = options->buffer,
                                 .channels = layout->channels,
                                 .doubles_mono = layout->doubles_mono,
                                 .capacity = output->rate * 3 / 2 + 6 * options->buffer.n};
    memcpy(request->roles, layout->roles, sizeof request->roles);
    sl_copy_name(request->device, sizeof request->device, device);
    card->claim = sl_device_claims_take(
        output->claims, output->caps.projector ? SL_CLAIM_LASER_CARD : SL_CLAIM_SOUND_CARD, device,
        err);
    if (!card->claim ||
        !sl_card_helper_init(&card->helper, (size_t)request->capacity * layout->channels, err))
        return false;
    card->helper.share->valid_from = card->helper.share->written = card->written = -SL_NEVER;
    return true;
}

sl_card *sl_card_open(sl_output *output, const sl_card_options *options,
                      const sl_card_layout *layout, sl_error *err)
{
    sl_card *card = sl_alloc(1, sizeof *card, err);
    if (!card)
        return NULL;
    int64_t reach = 0;
    card->output = output;
    if (!set_up(card, options, layout, err) || !run_and_measure(card, &reach, err)) {
        sl_card_close(card);
        return NULL;
    }
    /* A card reads a period beyond the latency that it states. */
    int64_t held = sl_max(sl_max(card->answer.latency.n, options->buffer.n) * 3 / 2, reach);
    card->lookahead.n =
        sl_min(held + sl_output_millis(output, MARGIN_MS).n, card->request.capacity / 3);
    card->in_reach_at = sl_monotonic_now();
    output->caps.lookahead.n += card->lookahead.n;
    output->caps.card = &card->helper.share->timing;
    output->caps.card_id = &card->id;
    return card;
}

void sl_card_follow_gate(sl_card *card)
{
    const sl_output *output = card->output;
    card->helper.share->lit = output->host->lit(output);
    card->helper.share->all_stop = output->host->all_stop(output);
    card->helper.share->quiet = output->host->is_quiet(output);
}

void sl_card_write(sl_card *card, sl_samples start, const int32_t *samples, size_t frames)
{
    sl_card_share *share = card->helper.share;
    size_t channels = card->request.channels;
    sl_card_follow_gate(card);
    if (start.n != card->written)
        share->valid_from = start.n;
    for (size_t i = 0; i < frames; i++)
        memcpy(share->samples +
                   (size_t)sl_mod(start.n + (int64_t)i, card->request.capacity) * channels,
               samples + i * channels, channels * sizeof *samples);
    share->written = card->written = start.n + (int64_t)frames;
}

void sl_card_end(sl_card *card)
{
    card->helper.share->ended = true;
}

/* What is wrong with a card that runs; or NULL. */
static const char *check_running(sl_card *card)
{
    int64_t now = sl_monotonic_now().ns;
    sl_samples reach = {card->helper.share->reach};
    if (reach.n <= card->lookahead.n)
        card->in_reach_at.ns = now;
    if (now - card->in_reach_at.ns > RETRY) {
        sl_error_set(&card->loss, SL_ERROR_FAILED,
                     "the sound card takes its samples %s early, before they are ready; a larger "
                     "buffer= allows for that",
                     sl_duration_text(sl_nanos_of(reach, card->request.rate)).text);
        return card->loss.text;
    }
    return card->answer.is_16_bit && card->output->caps.sync
               ? "the sound card takes only 16 bits, which destroys the sync signal; use one that "
                 "takes 24"
               : NULL;
}

void sl_card_poll(sl_card *card)
{
    static const char stopped[] = "the sound card has stopped";
    sl_output *output = card->output;
    card_state before = card->state;
    sl_error why;
    output->underruns += atomic_exchange(&card->helper.share->underruns, 0);
    if (!advance(card, &why)) {
        /* Of a card that is only missing, the loss says enough. */
        bool is_missing = before == SEARCHING && card->helper.share->stage == SL_CARD_MISSING;
        sl_error_set(&card->loss, SL_ERROR_FAILED, "%s", is_missing ? stopped : why.text);
        end_helper(card);
    }
    if (before != RUNNING)
        card->in_reach_at = sl_monotonic_now();
    output->host->health(output, card->state == RUNNING ? check_running(card) : card->loss.text);
}

void sl_card_close(sl_card *card)
{
    if (!card)
        return;
    if (card->helper.share)
        end_helper(card);
    sl_card_helper_free(&card->helper);
    sl_device_claim_leave(card->claim);
    free(card);
}
