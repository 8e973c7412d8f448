#include "formats/wire/avtp.h"

#include <math.h>

enum { IEC_61883 = 0x00, AAF = 0x02, CRF = 0x04, CONTROL = 0x80 };
enum { HAS_STREAM = 0x80, VERSION = 0x70, RESTARTED = 0x08 };
enum { STREAM_HEADER = 24, CIP_HEADER = 8, CRF_SIZE = 28 };
enum { FMT_AUDIO = 0x90, FMT_MPEG_TS = 0xA0, NO_DATA = 0xFF };
enum { SOURCE_PACKET = 4 + SL_TS_PACKET, TS_BLOCK_LAYOUT = 0x06C4 /* 8 blocks of 6 quadlets */ };
enum { AAF_FLOAT = 1, AAF_INT32, AAF_INT24, AAF_INT16 };
enum { CRF_AUDIO = 1, FULL_SCALE = 1 << 23 };

/* By their codes. */
static const int am824_rates[8] = {32000, 44100, 48000, 88200, 96000, 176400, 192000};
static const int aaf_rates[16] = {0,     8000,  16000,  32000,  44100, 48000,
                                  88200, 96000, 176400, 192000, 24000};

static size_t code_of(int rate, const int *rates, size_t count)
{
    size_t code = count - 1;
    while (code > 0 && rates[code] != rate)
        code--;
    return code;
}

size_t sl_am824_syt_interval(int rate)
{
    if (rate > 96000)
        return 32;
    return rate > 48000 ? 16 : 8;
}

size_t sl_avtp_stamped_frame(const sl_avtp_packet *packet)
{
    size_t interval = packet->format == SL_AVTP_AM824 ? sl_am824_syt_interval(packet->rate) : 1;
    return (interval - packet->first_block % interval) % interval;
}

size_t sl_avtp_size(const sl_avtp_packet *packet)
{
    if (packet->format == SL_AVTP_CRF)
        return CRF_SIZE;
    size_t frame = packet->format == SL_AVTP_MPEG_TS ? SOURCE_PACKET : 4 * packet->channels;
    return STREAM_HEADER + (packet->format == SL_AVTP_AAF ? 0U : CIP_HEADER) +
           frame * packet->frames;
}

static void write_crf(sl_buffer *out, const sl_avtp_packet *packet)
{
    sl_put_u8(out, CRF);
    sl_put_u8(out, HAS_STREAM | (packet->restarted ? RESTARTED : 0U) | packet->uncertain);
    sl_put_u8(out, packet->sequence);
    sl_put_u8(out, CRF_AUDIO);
    sl_put_be(out, packet->stream, 8);
    sl_put_be(out, (uint64_t)packet->rate, 4);
    sl_put_be(out, 8, 2);
    sl_put_be(out, packet->frames, 2);
    sl_put_be(out, packet->stamp, 8);
}

static void write_cip(sl_buffer *out, const sl_avtp_packet *packet)
{
    bool sound = packet->format == SL_AVTP_AM824;
    sl_put_be(out, 0x5FA03F, 3); /* a CIP header follows, from a native AVTP source */
    sl_put_be(out, sound ? packet->channels << 8 : TS_BLOCK_LAYOUT, 2);
    sl_put_u8(out, packet->first_block);
    sl_put_u8(out, sound ? FMT_AUDIO : FMT_MPEG_TS);
    sl_put_u8(out, sound ? code_of(packet->rate, am824_rates, SL_COUNT(am824_rates)) : 0);
    sl_put_be(out, sound ? 0xFFFF : 0, 2); /* SYT is not used */
}

void sl_avtp_write(sl_buffer *out, const sl_avtp_packet *packet)
{
    if (packet->format == SL_AVTP_CRF) {
        write_crf(out, packet);
        return;
    }
    bool aaf = packet->format == SL_AVTP_AAF;
    size_t rate = code_of(packet->rate, aaf_rates, SL_COUNT(aaf_rates));
    sl_put_u8(out, aaf ? AAF : IEC_61883);
    sl_put_u8(out, HAS_STREAM | (packet->restarted ? RESTARTED : 0U) | packet->stamped);
    sl_put_u8(out, packet->sequence);
    sl_put_u8(out, packet->uncertain);
    sl_put_be(out, packet->stream, 8);
    sl_put_be(out, packet->stamped ? packet->stamp : 0, 4);
    sl_put_be(out, aaf ? AAF_INT32 << 24 | rate << 20 | packet->channels << 8 | 32 : 0, 4);
    sl_put_be(out, sl_avtp_size(packet) - STREAM_HEADER, 2);
    if (aaf)
        sl_put_be(out, 0, 2);
    else
        write_cip(out, packet);
}

static bool read_crf(sl_cursor in, uint8_t type, sl_avtp_packet *packet)
{
    uint64_t frequency = sl_get_be(&in, 4);
    size_t size = sl_get_be(&in, 2);
    packet->frames = sl_get_be(&in, 2) * (size / 8);
    sl_cursor stamps = sl_take(&in, size);
    packet->stamp = sl_get_be(&stamps, 8);
    packet->stamped = true;
    if (type == CRF_AUDIO && frequency >= 8000 && frequency <= 192000) { /* and so not pulled */
        packet->format = SL_AVTP_CRF;
        packet->rate = (int)frequency;
    }
    return !stamps.failed && size % 8 == 0 && packet->frames > 0;
}

static bool count_frames(sl_avtp_packet *packet, size_t frame_size)
{
    packet->frames = frame_size ? packet->payload.left / frame_size : 0;
    return frame_size && packet->payload.left % frame_size == 0;
}

static bool read_aaf(uint64_t layout, sl_avtp_packet *packet)
{
    static const size_t sizes[] = {
        [AAF_FLOAT] = 4, [AAF_INT32] = 4, [AAF_INT24] = 3, [AAF_INT16] = 2};
    size_t coding = layout >> 24;
    if (coding < AAF_FLOAT || coding > AAF_INT16)
        return true;
    packet->format = SL_AVTP_AAF;
    packet->floating = coding == AAF_FLOAT;
    packet->sample_size = sizes[coding];
    packet->rate = aaf_rates[layout >> 20 & 0xF];
    packet->channels = layout >> 8 & 0x3FF;
    return packet->rate && count_frames(packet, packet->channels * packet->sample_size);
}

static bool read_cip(sl_avtp_packet *packet)
{
    sl_cursor *in = &packet->payload;
    uint64_t layout = sl_get_be(in, 3) & 0xFFFF;
    packet->first_block = sl_get_u8(in);
    uint8_t format = sl_get_u8(in);
    uint64_t details = sl_get_be(in, 3) >> 16;
    if (in->failed)
        return false;
    if (format == FMT_MPEG_TS) {
        packet->format = SL_AVTP_MPEG_TS;
        return layout == TS_BLOCK_LAYOUT && count_frames(packet, SOURCE_PACKET);
    }
    if (format != FMT_AUDIO || (details != NO_DATA && details & 0xF0))
        return true;
    packet->format = SL_AVTP_AM824;
    if (details == NO_DATA)
        return true;
    packet->sample_size = 4;
    packet->rate = am824_rates[details & 7];
    packet->channels = layout >> 8 ? layout >> 8 : 256;
    return packet->rate && count_frames(packet, 4 * packet->channels);
}

bool sl_avtp_read(sl_cursor in, sl_avtp_packet *packet)
{
    uint8_t subtype = sl_get_u8(&in);
    uint8_t flags = sl_get_u8(&in);
    *packet = (sl_avtp_packet){subtype & CONTROL ? SL_AVTP_CONTROL : SL_AVTP_OTHER,
                               .restarted = flags & RESTARTED};
    packet->sequence = sl_get_u8(&in);
    uint8_t last = sl_get_u8(&in);
    packet->stream = sl_get_be(&in, 8);
    if (in.failed || flags & VERSION || (subtype != IEC_61883 && subtype != AAF && subtype != CRF))
        return !in.failed;
    packet->uncertain = (subtype == CRF ? flags : last) & 1;
    if (subtype == CRF)
        return read_crf(in, last, packet);
    packet->stamped = flags & 1;
    packet->stamp = sl_get_be(&in, 4);
    uint64_t layout = sl_get_be(&in, 4);
    size_t size = sl_get_be(&in, 2);
    bool has_cip = sl_get_be(&in, 2) >> 14 == 1;
    packet->payload = sl_take(&in, size);
    if (in.failed)
        return false;
    return subtype == AAF ? read_aaf(layout, packet) : !has_cip || read_cip(packet);
}

int32_t sl_avtp_read_sample(sl_avtp_packet *packet)
{
    uint32_t bits = (uint32_t)(sl_get_be(&packet->payload, packet->sample_size)
                               << 8 * (4 - packet->sample_size));
    if (packet->floating) {
        float level = 0;
        memcpy(&level, &bits, sizeof level);
        return isnan(level)
                   ? 0
                   : (int32_t)lrint(fmax(-FULL_SCALE,
                                         fmin((double)level * (double)FULL_SCALE, FULL_SCALE - 1)));
    }
    /* Labels up to 0x4F are IEC 60958 or linear sound. */
    if (packet->format == SL_AVTP_AM824)
        bits = bits >> 24 < 0x50 ? bits << 8 : 0;
    return ((int32_t)(bits >> 8) ^ FULL_SCALE) - FULL_SCALE;
}
