/* Fills in transforms and levels between key rows. */
#ifndef SL_FORMATS_MEDIA_KEY_ROWS_H
#define SL_FORMATS_MEDIA_KEY_ROWS_H

#include "base/log.h"
#include "base/sorter.h"
#include "formats/show/payload.h"
#include "formats/wire/otp_modules.h"

typedef struct {
    sl_sort_key key; /* its sample, and its place among rows for that sample */
    sl_point_id id;
    sl_pose pose;
    char name[SL_POINT_NAME_SIZE + 1];
} sl_transform_row;

typedef struct {
    sl_sort_key key; /* likewise */
    int64_t universe, slot, value;
} sl_dmx_row;

/* Replaces a sorter of rows by one in which each point moves evenly from row to row, at so many
 * rows a second and with its velocities. Angles go the shortest way round. */
bool sl_interpolate_rows(sl_sorter **rows, sl_ratio per_second, int rate, const sl_log *log,
                         sl_error *err);

/* The same for levels: each channel fades evenly from one of its rows to the next. */
bool sl_interpolate_levels(sl_sorter **rows, sl_ratio per_second, int rate, const sl_log *log,
                           sl_error *err);

#endif
