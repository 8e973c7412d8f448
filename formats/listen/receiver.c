#include "formats/listen/receiver.h"

#include <stdlib.h>

#include "base/text.h"

bool sl_listener_wants(const sl_listener *listener, uint16_t number)
{
    const sl_numbers *numbers = listener->setup.numbers;
    return !numbers || numbers->count == 0 || sl_numbers_has(numbers, number);
}

bool sl_listener_admits(sl_listener *listener, uint16_t number)
{
    bool wanted = sl_listener_wants(listener, number);
    listener->stats.unwanted += !wanted;
    return wanted;
}

void sl_listener_count_repeat(sl_listener *listener, bool is_copy)
{
    sl_listener_stats *stats = &listener->stats;
    if (is_copy)
        stats->copies++;
    else if (stats->repeated++ == 0)
        sl_format(stats->advice, sizeof stats->advice,
                  "a sender does not count its packets; to take them all, set sequence to ignore "
                  "(--in KIND:sequence=ignore, or import --sequence ignore)");
}

void sl_listener_emit(const sl_listener *listener, sl_input_event input_event)
{
    input_event.stream = input_event.stream ? input_event.stream : listener->setup.stream;
    input_event.time.ns += listener->setup.latency.ns;
    listener->setup.on_event(listener->setup.context, &input_event);
}

void sl_listener_reply(const sl_listener *listener, const sl_address *to, const sl_buffer *bytes)
{
    if (listener->setup.reply && !bytes->failed)
        listener->setup.reply(listener->setup.context, to, sl_buffer_cursor(bytes));
}

void sl_listener_join(const sl_listener *listener, sl_group group)
{
    if (listener->setup.join)
        listener->setup.join(listener->setup.context, &group);
}

void *sl_listener_alloc(sl_listener *listener, size_t size)
{
    void *memory = calloc(1, size);
    listener->out_of_memory |= !memory;
    return memory;
}
