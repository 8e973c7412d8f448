/* libpcap reads pcap. It refuses a pcapng file whose interfaces differ, so that is read here. */
#include "formats/listen/capture_file.h"

#include <errno.h>
#include <pcap/pcap.h>
#include <stdlib.h>

#include "base/unpacking_stream.h"

enum { SECTION = 0x0A0D0D0A, INTERFACE = 1, OLD_PACKET = 2, SIMPLE_PACKET = 3, PACKET = 6 };
enum { BYTE_ORDER_MARK = 0x1A2B3C4D, RESOLUTION = 9, TIME_OFFSET = 14, LINKTYPE_RAW = 101 };
enum { BLOCK_HEAD = 12, LARGEST_BLOCK = 16 << 20, MOST_INTERFACES = 1024 };

typedef struct {
    int link_type;
    int64_t ticks_a_second, offset;
} interface;

struct sl_capture_file {
    FILE *stream;
    pcap_t *pcap; /* owns the stream; NULL for pcapng */
    bool is_big_endian;
    sl_buffer block;
    interface interfaces[MOST_INTERFACES];
    size_t interface_count;
};

static bool is_plain_capture(sl_cursor head)
{
    static const uint32_t marks[] = {0xA1B2C3D4, 0xA1B23C4D, SECTION};
    sl_cursor copy = head;
    uint64_t big = sl_get_be(&head, 4);
    uint64_t little = sl_get_le(&copy, 4);
    for (size_t i = 0; i < SL_COUNT(marks); i++)
        if (big == marks[i] || little == marks[i])
            return true;
    return false;
}

bool sl_capture_recognises(sl_cursor head)
{
    return is_plain_capture(head) || sl_is_packed(head);
}

static bool open_stream(sl_capture_file *self, const char *path, sl_error *err)
{
    uint8_t mark[4];
    char why[PCAP_ERRBUF_SIZE] = "";
    FILE *probe = sl_unpacking_stream_open(path, err);
    if (!probe)
        return false;
    sl_cursor head = sl_cursor_over(mark, fread(mark, 1, sizeof mark, probe));
    (void)fclose(probe);
    if (!is_plain_capture(head))
        return sl_fail(err, "byte 0: this file is packed, and holds no packet capture; unpack it "
                            "with gunzip or unzstd");
    if (!(self->stream = sl_unpacking_stream_open(path, err)))
        return false;
    if (sl_get_be(&head, 4) == SECTION)
        return true;
    self->pcap =
        pcap_fopen_offline_with_tstamp_precision(self->stream, PCAP_TSTAMP_PRECISION_NANO, why);
    return self->pcap ||
           sl_fail(err, "byte 0: the capture's header is cut off or damaged: %s", why);
}

sl_capture_file *sl_capture_file_open(const char *path, sl_error *err)
{
    sl_capture_file *self = sl_alloc(1, sizeof *self, err);
    if (self && open_stream(self, path, err))
        return self;
    sl_capture_file_close(self);
    return NULL;
}

void sl_capture_file_close(sl_capture_file *file)
{
    if (!file)
        return;
    if (file->pcap)
        pcap_close(file->pcap);
    else if (file->stream)
        (void)fclose(file->stream);
    sl_buffer_free(&file->block);
    free(file);
}

static sl_capture_result damaged(const char *why, sl_error *err)
{
    sl_fail(err, "the capture is damaged: %s", why);
    return SL_CAPTURE_DAMAGED;
}

static sl_capture_result next_of_pcap(pcap_t *pcap, sl_captured_frame *frame, sl_error *err)
{
    struct pcap_pkthdr *header = NULL;
    const u_char *bytes = NULL;
    int status = pcap_next_ex(pcap, &header, &bytes);
    if (status == PCAP_ERROR)
        return strstr(pcap_geterr(pcap), "truncated") ? SL_CAPTURE_CUT_OFF
                                                      : damaged(pcap_geterr(pcap), err);
    if (status != 1)
        return SL_CAPTURE_END;
    *frame = (sl_captured_frame){
        {sl_clamp(header->ts.tv_sec, 0, UINT32_MAX) * SL_SECOND + header->ts.tv_usec},
        pcap_datalink(pcap),
        sl_cursor_over(bytes, header->caplen)};
    return SL_CAPTURE_FRAME;
}

static uint64_t get(const sl_capture_file *self, sl_cursor *in, size_t size)
{
    return self->is_big_endian ? sl_get_be(in, size) : sl_get_le(in, size);
}

/* Gives SL_CAPTURE_FRAME for any whole block. */
static sl_capture_result read_block(sl_capture_file *self, uint64_t *type, sl_cursor *body,
                                    sl_error *err)
{
    uint8_t head[BLOCK_HEAD];
    sl_cursor in = sl_cursor_over(head, fread(head, 1, sizeof head, self->stream));
    if (in.left < sizeof head)
        return ferror(self->stream) ? damaged(strerror(errno), err)
               : in.left            ? SL_CAPTURE_CUT_OFF
                                    : SL_CAPTURE_END;
    if ((*type = get(self, &in, 4)) == SECTION) {
        sl_cursor mark = sl_cursor_over(head + 8, 4);
        self->is_big_endian = sl_get_be(&mark, 4) == BYTE_ORDER_MARK;
        self->interface_count = 0;
    }
    size_t size = get(self, &in, 4);
    if (size < BLOCK_HEAD || size > LARGEST_BLOCK || size % 4)
        return damaged("a block has an impossible length", err);
    sl_buffer_clear(&self->block);
    sl_put(&self->block, in.at, in.left);
    uint8_t *rest = sl_extend(&self->block, size - BLOCK_HEAD);
    if (self->block.failed)
        return damaged("out of memory", err);
    if (size > BLOCK_HEAD && !fread(rest, size - BLOCK_HEAD, 1, self->stream))
        return ferror(self->stream) ? damaged(strerror(errno), err) : SL_CAPTURE_CUT_OFF;
    in = sl_buffer_cursor(&self->block);
    *body = sl_take(&in, size - BLOCK_HEAD);
    return get(self, &in, 4) == size ? SL_CAPTURE_FRAME
                                     : damaged("a block's two lengths differ", err);
}

static bool read_interface(sl_capture_file *self, sl_cursor in)
{
    int link_type = (int)get(self, &in, 2);
    interface own = {link_type == LINKTYPE_RAW ? DLT_RAW : link_type, .ticks_a_second = 1000000};
    sl_take(&in, 6);
    while (in.left >= 4) {
        uint64_t code = get(self, &in, 2);
        size_t size = get(self, &in, 2);
        sl_cursor value = sl_take(&in, (size + 3) / 4 * 4);
        if (code == TIME_OFFSET)
            own.offset = sl_clamp((int64_t)get(self, &value, 8), -INT32_MAX, UINT32_MAX);
        if (code != RESOLUTION)
            continue;
        unsigned power = sl_get_u8(&value);
        if ((power & 0x7F) > (power & 0x80 ? 60U : 18U))
            return false;
        own.ticks_a_second = 1;
        for (unsigned i = 0; i < (power & 0x7F); i++)
            own.ticks_a_second *= power & 0x80 ? 2 : 10;
    }
    if (in.failed || self->interface_count == MOST_INTERFACES)
        return false;
    self->interfaces[self->interface_count++] = own;
    return true;
}

static bool read_packet(const sl_capture_file *self, uint64_t type, sl_cursor in,
                        sl_captured_frame *frame)
{
    size_t number = get(self, &in, type == PACKET ? 4 : 2);
    sl_take(&in, type == PACKET ? 0 : 2);
    uint64_t ticks = get(self, &in, 4) << 32;
    ticks |= get(self, &in, 4);
    size_t size = get(self, &in, 4);
    sl_take(&in, 4);
    frame->bytes = sl_take(&in, size);
    if (in.failed || number >= self->interface_count)
        return false;
    const interface *from = &self->interfaces[number];
    uint64_t rate = (uint64_t)from->ticks_a_second;
    int64_t seconds = (int64_t)sl_min_size(ticks / rate, UINT32_MAX) + from->offset;
    frame->time.ns = sl_clamp(seconds, 0, UINT32_MAX) * SL_SECOND +
                     sl_scale_floor((int64_t)(ticks % rate), SL_SECOND, from->ticks_a_second);
    frame->link_type = from->link_type;
    return true;
}

sl_capture_result sl_capture_file_next(sl_capture_file *file, sl_captured_frame *frame,
                                       sl_error *err)
{
    if (file->pcap)
        return next_of_pcap(file->pcap, frame, err);
    uint64_t type = 0;
    sl_cursor body;
    sl_capture_result result;
    while ((result = read_block(file, &type, &body, err)) == SL_CAPTURE_FRAME) {
        if (type == INTERFACE && !read_interface(file, body))
            return damaged("an interface's description is malformed", err);
        if (type == SIMPLE_PACKET)
            return damaged("its packets have no times", err);
        if (type == PACKET || type == OLD_PACKET)
            return read_packet(file, type, body, frame) ? result
                                                        : damaged("a packet is malformed", err);
    }
    return result;
}
