#include "system/card_id.h"

#include <alsa/asoundlib.h>

#include "base/text.h"

static void read_name(int (*get)(int, char **), int number, char *to, size_t size)
{
    char *name = NULL;
    if (number >= 0 && get(number, &name) == 0)
        sl_copy_name(to, size, name);
    free(name);
}

/* PortAudio ends the names of hardware with "(hw:CARD,DEVICE)". */
static bool read_address(const char *name, int64_t *card, int64_t *device)
{
    const char *at = strstr(name, "(hw:");
    at = at ? sl_scan_decimal(at + strlen("(hw:"), 0, card) : NULL;
    return at && *at == ',' && sl_scan_decimal(at + 1, 0, device);
}

static void read_limits(snd_pcm_t *pcm, sl_card_facts *facts)
{
    static const snd_pcm_format_t deep[] = {SND_PCM_FORMAT_S32, SND_PCM_FORMAT_S24_3LE,
                                            SND_PCM_FORMAT_FLOAT};
    snd_pcm_hw_params_t *limits = NULL;
    unsigned least = 0;
    if (snd_pcm_hw_params_malloc(&limits) == 0 && snd_pcm_hw_params_any(pcm, limits) >= 0) {
        facts->least_channels =
            snd_pcm_hw_params_get_channels_min(limits, &least) == 0 ? (int)least : 0;
        facts->is_16_bit = true;
        for (size_t i = 0; i < SL_COUNT(deep); i++)
            facts->is_16_bit &= snd_pcm_hw_params_test_format(pcm, limits, deep[i]) != 0;
    }
    snd_pcm_hw_params_free(limits);
}

/* PaAlsa_GetStreamOutputCard() would give the number, but Debian's build says -1 for every alias.
 */
sl_card_facts sl_card_probe(const char *name, bool plays)
{
    int64_t card = -1;
    int64_t device = 0;
    char address[32];
    bool is_hardware = read_address(name, &card, &device);
    sl_format(address, sizeof address, "hw:%d,%d", (int)card, (int)device);
    sl_card_facts facts = {.number = is_hardware ? (int)card : -1};
    snd_pcm_t *pcm = NULL;
    snd_pcm_info_t *info = NULL;
    if (snd_pcm_open(&pcm, is_hardware ? address : name,
                     plays ? SND_PCM_STREAM_PLAYBACK : SND_PCM_STREAM_CAPTURE,
                     SND_PCM_NONBLOCK) < 0)
        return facts;
    if (!is_hardware && snd_pcm_info_malloc(&info) == 0 && snd_pcm_info(pcm, info) == 0)
        facts.number = snd_pcm_info_get_card(info);
    read_limits(pcm, &facts);
    snd_pcm_info_free(info);
    snd_pcm_close(pcm);
    return facts;
}

sl_card_id sl_card_identify(const char *name, int number)
{
    sl_card_id id = {.device = -1};
    sl_copy_name(id.name, sizeof id.name, name);
    read_name(snd_card_get_name, number, id.model, sizeof id.model);
    read_name(snd_card_get_longname, number, id.place, sizeof id.place);
    int64_t card = 0;
    int64_t device = 0;
    if (id.place[0] && read_address(id.name, &card, &device))
        id.device = (int)device;
    return id;
}

bool sl_card_is_same(const sl_card_id *a, const sl_card_id *b)
{
    return strcmp(a->place, b->place) == 0 && a->device == b->device &&
           (a->device >= 0 || strcmp(a->name, b->name) == 0);
}

bool sl_card_is_alike(const sl_card_id *a, const sl_card_id *b)
{
    return a->model[0] && b->model[0] ? strcmp(a->model, b->model) == 0
                                      : strcmp(a->name, b->name) == 0;
}

bool sl_card_is_named_by_number(const char *device)
{
    return !device || strncmp(device + (*device == '('), "hw:", 3) == 0;
}

bool sl_card_may_follow(const sl_card_id *own, const char *device, const sl_card_id *found)
{
    return !own->name[0] || sl_card_is_same(own, found) || !sl_card_is_named_by_number(device) ||
           sl_card_is_alike(own, found);
}

int sl_card_locate(const sl_card_id *id)
{
    for (int number = -1; id->place[0] && snd_card_next(&number) == 0 && number >= 0;)
        if (strcmp(sl_card_identify("", number).place, id->place) == 0)
            return number;
    return -1;
}
