/* The manifest as JSON: the form in which a show file stores it, and `info --json` prints it. */
#ifndef SL_FORMATS_SHOW_MANIFEST_JSON_H
#define SL_FORMATS_SHOW_MANIFEST_JSON_H

#include <jansson.h>

#include "base/bytes.h"
#include "timeline/manifest.h"

enum { SL_SHOW_VERSION = 1 };

/* A new reference, or NULL when out of memory. */
json_t *sl_manifest_to_json(const sl_manifest *manifest);

/* Fills a zeroed manifest from an attachment's record, checking its CRC and every value. One that
 * is not `finished` may lack its duration. Free it whatever the result. */
bool sl_manifest_from_attachment(sl_cursor record, bool finished, sl_manifest *manifest,
                                 sl_error *err);

/* The same from its JSON. */
bool sl_manifest_from_text(sl_cursor text, bool finished, sl_manifest *manifest, sl_error *err);

/* A universal label as four dotted groups of eight hex digits. */
sl_label sl_label_text(const uint8_t label[16]);

#endif
