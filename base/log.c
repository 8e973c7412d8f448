#include "base/log.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/text.h"

__attribute__((format(printf, 3, 0))) static void say(const sl_log *log, sl_log_level level,
                                                      const char *format, va_list args)
{
    char text[1280];
    vsnprintf(text, sizeof text, format, args);
    sl_make_printable(text);
    if (log->message)
        log->message(log->context, level, text);
}

void sl_note(const sl_log *log, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    say(log, SL_LOG_NOTE, format, args);
    va_end(args);
}

void sl_warn(const sl_log *log, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    say(log, SL_LOG_WARNING, format, args);
    va_end(args);
}

bool sl_progress(const sl_log *log, const char *task, double done, sl_error *err)
{
    if (!log->progress || log->progress(log->context, task, done < 1 ? done : 1))
        return true;
    sl_error_set(err, SL_ERROR_CANCELLED, "interrupted; nothing was written");
    return false;
}
