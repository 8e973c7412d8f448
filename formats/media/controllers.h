/* The map from a pixel show's channels to its controllers, from xLights' xlights_networks.xml or
 * Falcon Player's co-universes.json. */
#ifndef SL_FORMATS_MEDIA_CONTROLLERS_H
#define SL_FORMATS_MEDIA_CONTROLLERS_H

#include "base/bytes.h"
#include "base/error.h"

typedef enum { SL_ROW_SACN, SL_ROW_ARTNET, SL_ROW_DDP } sl_row_protocol;

/* A run of channels that goes to one place. */
typedef struct {
    sl_row_protocol protocol;
    char name[64];               /* of its controller; may be empty */
    char address[256];           /* or a host name; empty for multicast or broadcast */
    int line;                    /* in an XML file; or 0 */
    int64_t first, count;        /* its channels, from 1 */
    int64_t universe, slots;     /* the first, and the channels in each */
    int64_t priority, sync;      /* sACN; -1 and 0 for none */
    int64_t offset, packet_size; /* DDP; the latter may be 0 */
} sl_controller_row;

/* Starts zeroed. */
typedef struct {
    sl_controller_row *rows;
    size_t count;
    int64_t channels;   /* that a sequence for this map has; 0 if the file does not say */
    sl_buffer left_out; /* a line for each thing that is not sent, with the cause; it ends with 0 */
} sl_controller_map;

/* Errors name the file. Call sl_controller_map_free() whatever the result. */
bool sl_controller_map_read(sl_controller_map *map, const char *path, sl_error *err);
void sl_controller_map_free(sl_controller_map *map);

#endif
