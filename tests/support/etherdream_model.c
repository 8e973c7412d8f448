#include <string.h>

#include "tests/support/dac_models.h"

enum { IDLE, PREPARED, PLAYING, STOPPED = 3, UNDERFLOW = 2, BY_STOP = 4, JUNK = 0x7731 };

static uint32_t get(const uint8_t *at, int size)
{
    uint32_t value = 0;
    while (size--)
        value = value << 8 | at[size];
    return value;
}

static void put(uint8_t *at, uint32_t value, int size)
{
    for (int i = 0; i < size; i++)
        at[i] = (uint8_t)(value >> 8 * i);
}

void etherdream_init(etherdream_model *dac, int version, model_setup setup)
{
    *dac = (etherdream_model){setup, version, version == 1 ? 1799 : 3899, 100000,
                              .mac = {0xD8, 0x80, 0x39}};
}

static void go_idle(etherdream_model *dac, int flag)
{
    dac->playback = IDLE;
    dac->flags |= flag;
    dac->rate = dac->count = 0;
}

void etherdream_run(etherdream_model *dac, int64_t now)
{
    while (dac->playback == PLAYING) {
        int64_t time = dac->begun + (int64_t)((double)dac->played * dac->period);
        if (time >= now)
            return;
        if (dac->fullness == 0) {
            dac->underflows++;
            go_idle(dac, UNDERFLOW);
            return;
        }
        model_point point = dac->ring[dac->front];
        point.time = time;
        point.is_first = dac->played++ == 0;
        dac->front = (dac->front + 1) % ETHERDREAM_RING;
        dac->fullness--;
        dac->count++;
        if (dac->setup.play)
            dac->setup.play(dac->setup.context, &point);
    }
}

static void put_status(const etherdream_model *dac, uint8_t *at)
{
    memset(at, 0, 20);
    at[1] = at[4] = (uint8_t)dac->light_engine;
    at[2] = (uint8_t)dac->playback;
    at[3] = (uint8_t)dac->source;
    put(at + 6, (uint32_t)(dac->flags | (dac->version == 2 ? JUNK : dac->playback == PLAYING)), 2);
    put(at + 10, (uint32_t)dac->fullness, 2);
    put(at + 12, dac->rate, 4);
    put(at + 16, dac->count, 4);
}

void etherdream_broadcast(const etherdream_model *dac, uint8_t bytes[ETHERDREAM_BROADCAST])
{
    memcpy(bytes, dac->mac, 6);
    put(bytes + 6, dac->version == 2 ? 10 : 2, 2);
    put(bytes + 8, 2, 2);
    put(bytes + 10, (uint32_t)dac->capacity, 2);
    put(bytes + 12, dac->fastest, 4);
    put_status(dac, bytes + 16);
}

static bool answer(etherdream_model *dac, char result, uint8_t command, uint8_t *reply)
{
    reply[0] = (uint8_t)result;
    reply[1] = command;
    put_status(dac, reply + 2);
    dac->have = 0;
    return true;
}

void etherdream_connect(etherdream_model *dac, uint8_t greeting[ETHERDREAM_REPLY])
{
    dac->points_left = 0;
    dac->has_hung_up = false;
    answer(dac, 'a', '?', greeting);
}

void etherdream_disconnect(etherdream_model *dac)
{
    if (dac->version == 2)
        go_idle(dac, 0);
}

void etherdream_press_stop(etherdream_model *dac)
{
    dac->light_engine = STOPPED;
    go_idle(dac, BY_STOP);
}

static bool take_point(etherdream_model *dac, uint8_t *reply)
{
    const uint8_t *at = dac->command;
    dac->have = 0;
    dac->overflows += dac->playback != IDLE && dac->fullness == dac->capacity;
    dac->refuses_data |= dac->playback == IDLE || dac->fullness == dac->capacity;
    if (!dac->refuses_data)
        dac->ring[(dac->front + dac->fullness++) % ETHERDREAM_RING] =
            (model_point){.x = (int16_t)get(at + 2, 2),
                          (int16_t)get(at + 4, 2),
                          (int)get(at + 6, 2),
                          (int)get(at + 8, 2),
                          (int)get(at + 10, 2)};
    return --dac->points_left == 0 && answer(dac, dac->refuses_data ? 'I' : 'a', 'd', reply);
}

static bool begin(etherdream_model *dac, int64_t now, uint8_t *reply)
{
    uint32_t rate = get(dac->command + 3, 4);
    uint8_t command = dac->command[0];
    dac->is_hung |= rate == 0;
    if (rate > dac->fastest) { /* its arguments are read as commands, and a zero is a stop */
        answer(dac, 'I', command, reply);
        etherdream_press_stop(dac);
        return true;
    }
    if (dac->playback == PREPARED && rate && command == 'b') {
        uint32_t ticks = 24000000 / rate;
        dac->period = ticks / 0.024 / (1 + dac->setup.ppm / 1e6);
        dac->playback = PLAYING;
        dac->rate = rate;
        dac->count = 0;
        dac->begun = now;
        dac->played = 0;
        dac->begins++;
    }
    return !dac->is_hung && answer(dac, 'a', command, reply);
}

static char obey(etherdream_model *dac, uint8_t command)
{
    if (command == 'p' && (dac->playback != IDLE || dac->light_engine))
        return 'I';
    if (command == 's' && dac->playback == IDLE)
        return 'I';
    if (command == 'p') {
        dac->playback = PREPARED;
        dac->flags = dac->fullness = 0;
    } else if (command == 's') {
        go_idle(dac, 0);
    } else if (command == 'c') {
        dac->clears++;
        dac->light_engine = dac->is_held ? STOPPED : 0;
        return dac->is_held ? '!' : 'a';
    } else if (command == 0 || command == 0xFF) {
        etherdream_press_stop(dac);
    } else if (command != '?') {
        dac->has_hung_up = true;
    }
    return 'a';
}

bool etherdream_take(etherdream_model *dac, uint8_t byte, int64_t now,
                     uint8_t reply[ETHERDREAM_REPLY])
{
    if (dac->is_hung || dac->has_hung_up)
        return false;
    dac->command[dac->have++] = byte;
    uint8_t command = dac->command[0];
    if (dac->points_left)
        return dac->have == sizeof dac->command && take_point(dac, reply);
    if (command == 'b' || command == 'u')
        return dac->have == 7 && begin(dac, now, reply);
    if (command != 'd')
        return answer(dac, obey(dac, command), command, reply) && !dac->has_hung_up;
    if (dac->have < 3)
        return false;
    dac->points_left = (int)get(dac->command + 1, 2);
    dac->refuses_data = false;
    dac->have = 0;
    return dac->points_left == 0 && answer(dac, 'a', 'd', reply);
}
