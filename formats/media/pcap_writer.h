/* Writes packets as a classic nanosecond pcap file of Ethernet frames. */
#ifndef SL_FORMATS_MEDIA_PCAP_WRITER_H
#define SL_FORMATS_MEDIA_PCAP_WRITER_H

#include "base/file.h"
#include "formats/wire/address.h"
#include "timeline/time.h"

typedef struct {
    sl_outfile file;
    sl_buffer pending;
} sl_pcap_writer;

/* Call sl_pcap_close() whatever the result. */
bool sl_pcap_open(sl_pcap_writer *pcap, const char *path, sl_error *err);

/* Wraps a datagram in UDP, IP and Ethernet headers from a made-up sender. For an Ethernet address
 * `payload` is the whole frame. */
bool sl_pcap_write(sl_pcap_writer *pcap, sl_nanos time, uint16_t source_port, const sl_address *to,
                   sl_cursor payload, sl_error *err);

bool sl_pcap_commit(sl_pcap_writer *pcap, sl_error *err);
void sl_pcap_close(sl_pcap_writer *pcap);

/* The made-up sender's Ethernet address. */
const uint8_t *sl_pcap_sender(void);

#endif
