/* The two classes of AVB stream, and the bandwidth that a stream takes. */
#ifndef SL_SYSTEM_AVB_CLASSES_H
#define SL_SYSTEM_AVB_CLASSES_H

#include "timeline/time.h"

enum { SL_CLASS_A, SL_CLASS_B, SL_CLASSES, SL_AVB_VLAN = 2 };

typedef struct {
    uint8_t id, priority;
    sl_nanos interval;
    sl_nanos transit;     /* a packet leaves at least this long before it is presented */
    sl_nanos uncertainty; /* and no more than this before that */
} sl_avb_class;

static inline sl_avb_class sl_avb_class_of(int which)
{
    if (which == SL_CLASS_A)
        return (sl_avb_class){
            6, 3, {125 * SL_MICROSECOND}, {2 * SL_MILLISECOND}, {125 * SL_MICROSECOND}};
    return (sl_avb_class){5, 2, {250 * SL_MICROSECOND}, {50 * SL_MILLISECOND}, {SL_MILLISECOND}};
}

/* The bytes that a packet takes on the wire, with its header, checksum, preamble and gap. */
static inline int64_t sl_avb_wire_size(size_t packet)
{
    return sl_max((int64_t)packet + 22, 68) + 20;
}

#endif
