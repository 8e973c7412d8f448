/* MSRP and MVRP (IEEE 802.1Q) messages, by which stations ask switches for bandwidth and VLANs. */
#ifndef SL_FORMATS_WIRE_MRP_H
#define SL_FORMATS_WIRE_MRP_H

#include "base/bytes.h"

#define SL_MSRP_GROUP UINT64_C(0x0180C200000E)
#define SL_MVRP_GROUP UINT64_C(0x0180C2000021)

enum { SL_MSRP_ETHERTYPE = 0x22EA, SL_MVRP_ETHERTYPE = 0x88F5 };

typedef enum {
    SL_MRP_TALKER = 1,
    SL_MRP_TALKER_FAILED,
    SL_MRP_LISTENER,
    SL_MRP_DOMAIN,
    SL_MRP_VLAN, /* MVRP's only one */
} sl_mrp_type;

typedef enum {
    SL_MRP_NEW,
    SL_MRP_JOIN_IN,
    SL_MRP_IN,
    SL_MRP_JOIN_EMPTY,
    SL_MRP_EMPTY,
    SL_MRP_LEAVE,
    SL_MRP_LEAVE_ALL, /* of the attribute's type; the rest of it means nothing */
} sl_mrp_event;

enum { SL_LISTENER_ASKING_FAILED = 1, SL_LISTENER_READY, SL_LISTENER_READY_FAILED };

typedef struct {
    sl_mrp_type type;
    uint64_t key; /* the stream ID, the class ID or the VLAN */
    uint64_t destination;
    uint16_t vlan, largest_frame;
    uint8_t priority;
    uint8_t state;    /* a listener's SL_LISTENER_, or why a talker failed */
    uint32_t latency; /* nanoseconds */
} sl_mrp_attribute;

/* A PDU is a beginning, any number of messages of one protocol, and an end. */
void sl_mrp_begin(sl_buffer *out);
void sl_mrp_write(sl_buffer *out, const sl_mrp_attribute *attribute, sl_mrp_event event);
void sl_mrp_end(sl_buffer *out);

typedef void sl_mrp_heard(void *context, const sl_mrp_attribute *attribute, sl_mrp_event event);

/* Tells of each event in a PDU of MVRP, or else of MSRP, as far as it is sound. False if it is
 * malformed. */
bool sl_mrp_read(sl_cursor in, bool vlans, sl_mrp_heard *heard, void *context);

#endif
