#include "engine/play/held_log.h"

#include <string.h>

static void pass_on(const sl_held_log *held, sl_log_level level, const char *text)
{
    if (held->onward->message)
        held->onward->message(held->onward->context, level, text);
}

static void take_line(void *context, sl_log_level level, const char *text)
{
    sl_held_log *held = context;
    pthread_mutex_lock(&held->lock);
    bool holding = held->holding;
    if (holding) {
        sl_put_u8(&held->lines, (uint8_t)level);
        sl_put(&held->lines, text, strlen(text) + 1);
    }
    pthread_mutex_unlock(&held->lock);
    if (!holding)
        pass_on(held, level, text);
}

void sl_held_log_init(sl_held_log *held, const sl_log *onward)
{
    *held = (sl_held_log){.log = {.context = held, .message = take_line}, .onward = onward};
    pthread_mutex_init(&held->lock, NULL);
}

void sl_held_log_free(sl_held_log *held)
{
    sl_buffer_free(&held->lines);
    pthread_mutex_destroy(&held->lock);
}

void sl_held_log_hold(sl_held_log *held)
{
    pthread_mutex_lock(&held->lock);
    held->holding = true;
    pthread_mutex_unlock(&held->lock);
}

void sl_held_log_end(sl_held_log *held, bool passes_on)
{
    pthread_mutex_lock(&held->lock);
    sl_buffer lines = held->lines;
    held->lines = (sl_buffer){0};
    held->holding = false;
    pthread_mutex_unlock(&held->lock);
    for (size_t at = 0; passes_on && !lines.failed && at < lines.size;) {
        const char *text = (const char *)lines.data + at + 1;
        pass_on(held, (sl_log_level)lines.data[at], text);
        at += strlen(text) + 2;
    }
    sl_buffer_free(&lines);
}
