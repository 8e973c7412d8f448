#include "engine/verify/digests.h"

#include "base/text.h"
#include "formats/wire/idn_tags.h"

bool sl_digests_open(sl_digests *digests, sl_error *err)
{
    digests->channels = SL_TABLE_OF(sl_digest_channel);
    return (digests->sorters[SL_WANTED] = sl_sorter_open(sizeof(sl_timed_digest), err)) &&
           (digests->sorters[SL_SEEN] = sl_sorter_open(sizeof(sl_timed_digest), err));
}

void sl_digests_close(sl_digests *digests)
{
    sl_sorter_free(digests->sorters[SL_WANTED]);
    sl_sorter_free(digests->sorters[SL_SEEN]);
    sl_table_free(&digests->channels);
}

/* Whether zeros at the end are sent is the output's choice. */
static sl_cursor without_padding(sl_cursor levels)
{
    while (levels.left && levels.at[levels.left - 1] == 0)
        levels.left--;
    return levels;
}

static const char *service_of(const char *stream)
{
    const char *dash = strrchr(stream, '-');
    return dash ? dash + 1 : "1";
}

/* A stream's name holds its projector's address, which the show need not know. So a wanted stream
 * is paired with the seen one of its name, or else with the first that has its service. */
static size_t find_laser(sl_digests *digests, sl_side side, const char *stream)
{
    size_t found = digests->laser_count;
    for (size_t i = 0; i < digests->laser_count; i++) {
        const char *seen = digests->lasers[i][SL_SEEN];
        if (strcmp(digests->lasers[i][side], stream) == 0)
            return i;
        if (side == SL_WANTED && !digests->lasers[i][side][0] &&
            (strcmp(seen, stream) == 0 ||
             (found == digests->laser_count && strcmp(service_of(seen), service_of(stream)) == 0)))
            found = i;
    }
    if (found < SL_MOST_COMPARED_LASERS) {
        sl_copy_name(digests->lasers[found][side], SL_NAME_SIZE, stream);
        digests->laser_count += found == digests->laser_count;
    }
    return found;
}

/* A display is known by its address. One that the capture has under another is matched if it is the
 * only one there. */
static uint8_t find_display(sl_digests *digests, sl_side side, const char *stream)
{
    size_t found = 0;
    while (found < digests->display_count && strcmp(digests->displays[found][side], stream) != 0 &&
           strcmp(digests->displays[found][SL_SEEN], stream) != 0)
        found++;
    if (found == 1 && side == SL_WANTED && digests->display_count == 1 &&
        !digests->displays[0][side][0])
        found = 0;
    found = sl_min_size(found, SL_MOST_COMPARED_DISPLAYS - 1);
    sl_copy_name(digests->displays[found][side], SL_NAME_SIZE, stream);
    digests->display_count += found == digests->display_count;
    return (uint8_t)found;
}

/* The dark travel around a frame's picture depends on the frames before it. */
static sl_cursor without_travel(const sl_laser_entry *entry)
{
    sl_idn_layout layout;
    sl_cursor picture = {0};
    sl_idn_read_tags(entry->config, &layout);
    for (sl_cursor rest = entry->data; rest.left;) {
        const uint8_t *sample = rest.at;
        if (sl_beam_lit(sl_idn_read_beam(&layout, &rest))) {
            const uint8_t *first = picture.at ? picture.at : sample;
            picture = sl_cursor_over(first, (size_t)(entry->data.at + entry->data.left - first) -
                                                rest.left);
        }
    }
    return picture;
}

/* Dark waves fill the gaps of a stream, and their number depends on when it was opened. */
static bool describe_laser(sl_digests *digests, sl_side side, const sl_input_event *input_event,
                           sl_digest_channel *channel, sl_cursor *content)
{
    sl_laser_entry entry;
    sl_laser_read(input_event->payload, &entry);
    bool lit = sl_laser_is_lit(&entry);
    channel->address = find_laser(digests, side, input_event->stream);
    channel->part = entry.type == SL_LASER_EFFECTS;
    channel->holds = entry.type != SL_LASER_WAVE;
    digests->has_frames |= side == SL_SEEN && entry.type == SL_LASER_FRAME;
    *content = channel->part ? without_padding(entry.data)
                             : sl_cursor_over(entry.data.at, lit ? entry.data.left : 0);
    if (lit && entry.type == SL_LASER_FRAME)
        *content = without_travel(&entry);
    return channel->address < SL_MOST_COMPARED_LASERS && (lit || channel->holds);
}

static bool describe(sl_digests *digests, sl_side side, const sl_input_event *input_event,
                     sl_digest_channel *channel, sl_cursor *content)
{
    sl_cursor in = input_event->payload;
    sl_dmx_entry dmx;
    sl_transform_entry transform;
    if (input_event->kind == SL_KIND_LASER)
        return describe_laser(digests, side, input_event, channel, content);
    if (input_event->kind == SL_KIND_DMX && sl_dmx_read(&in, &dmx)) {
        channel->address = dmx.universe;
        channel->part = channel->protocol == SL_DDP
                            ? find_display(digests, side, input_event->stream)
                            : dmx.start_code;
        *content = without_padding(sl_cursor_over(dmx.levels, dmx.slots));
        return true;
    }
    if (input_event->kind != SL_KIND_TRANSFORM || !sl_transform_read(&in, &transform))
        return false;
    channel->address = sl_point_address(transform.id);
    *content = transform.modules;
    return true;
}

sl_digest_channel *sl_digests_add(sl_digests *digests, sl_side side, sl_protocol protocol,
                                  const sl_input_event *input_event)
{
    sl_digest_channel fresh = {.protocol = protocol, input_event->kind, .holds = true};
    sl_cursor content;
    if (digests->failed || !describe(digests, side, input_event, &fresh, &content))
        return NULL;
    fresh.key = ((uint64_t)protocol * SL_KIND_UNKNOWN + fresh.kind) << 56 |
                (fresh.kind == SL_KIND_TRANSFORM ? fresh.address : fresh.address << 8 | fresh.part);
    sl_digest_channel *channel = sl_table_find(&digests->channels, fresh.key);
    bool ends_no_frame = fresh.kind == SL_KIND_LASER && !fresh.part && !content.left &&
                         !(channel && channel->holds && channel->used[side]);
    if (ends_no_frame)
        return NULL;
    if (!channel && (channel = sl_table_get(&digests->channels, fresh.key, &digests->error)))
        *channel = fresh;
    digests->failed = !channel;
    uint64_t digest = sl_digest(content);
    if (!channel || (fresh.holds && channel->used[side] && channel->last[side] == digest))
        return NULL;
    channel->used[side] = true;
    channel->last[side] = digest;
    digests->failed = !sl_sorter_add(
        digests->sorters[side],
        &(sl_timed_digest){{(int64_t)fresh.key, input_event->time.ns}, digest}, &digests->error);
    return channel;
}

static bool read_list(sl_sorter *sorter, uint64_t key, sl_digest_list *list, sl_error *err)
{
    sl_buffer_clear(&list->bytes);
    for (const sl_timed_digest *timed;
         (timed = sl_sorter_peek(sorter)) && timed->key.major == (int64_t)key;) {
        sl_put(&list->bytes, timed, sizeof *timed);
        if (!sl_sorter_drop(sorter, err))
            return false;
    }
    list->items = (const void *)list->bytes.data;
    list->count = list->bytes.size / sizeof(sl_timed_digest);
    return !list->bytes.failed || sl_out_of_memory(err);
}

bool sl_digests_walk(sl_digests *digests, sl_digest_visitor *visit, void *context, sl_error *err)
{
    sl_digest_list lists[SL_SIDES] = {0};
    bool ok = sl_sorter_rewind(digests->sorters[SL_WANTED], err) &&
              sl_sorter_rewind(digests->sorters[SL_SEEN], err);
    for (size_t i = 0; ok && i < digests->channels.count; i++) {
        const sl_digest_channel *channel = sl_table_at(&digests->channels, i);
        ok = read_list(digests->sorters[SL_WANTED], channel->key, &lists[SL_WANTED], err) &&
             read_list(digests->sorters[SL_SEEN], channel->key, &lists[SL_SEEN], err) &&
             (!channel->used[SL_WANTED] || visit(context, channel, lists, err));
    }
    sl_buffer_free(&lists[SL_WANTED].bytes);
    sl_buffer_free(&lists[SL_SEEN].bytes);
    return ok;
}

sl_label sl_digests_name(const sl_digests *digests, const sl_digest_channel *channel)
{
    sl_label name;
    sl_point_id id = sl_point_at(channel->address);
    if (channel->kind == SL_KIND_TRANSFORM)
        sl_format(name.text, sizeof name.text, "point %u/%u/%lu", id.system, id.group,
                  (unsigned long)id.point);
    else if (channel->kind == SL_KIND_DMX)
        sl_format(name.text, sizeof name.text,
                  channel->part && channel->protocol != SL_DDP ? "universe %u, start code 0x%02X"
                                                               : "universe %u",
                  (unsigned)channel->address, channel->part);
    else
        sl_format(name.text, sizeof name.text, "service %s%s",
                  service_of(digests->lasers[channel->address][SL_WANTED]),
                  channel->part ? ", effects" : "");
    return name;
}
