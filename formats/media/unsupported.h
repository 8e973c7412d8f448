/* Names the formats that people bring and showlock does not read. */
#ifndef SL_FORMATS_MEDIA_UNSUPPORTED_H
#define SL_FORMATS_MEDIA_UNSUPPORTED_H

#include "base/bytes.h"
#include "base/error.h"

/* Says what a file that begins like this is, and how to convert it. False. */
bool sl_refuse_unsupported(sl_cursor head, sl_error *err);

#endif
