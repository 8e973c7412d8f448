/* The advertising side of an OTP producer: it learns which modules consumers want, and answers
 * their requests for names and systems. */
#ifndef SL_OUTPUTS_OTP_ADVERTS_H
#define SL_OUTPUTS_OTP_ADVERTS_H

#include "base/ring.h"
#include "formats/wire/otp.h"
#include "outputs/otp/state.h"
#include "outputs/output.h"
#include "system/udp.h"

enum { SL_OTP_MOST_WANTED = 64, SL_OTP_MOST_REQUESTS = 32 };

typedef struct {
    int64_t due; /* 0 for a free place */
    int fd;
    sl_address to;
    sl_otp_page page;
} sl_otp_request;

typedef struct {
    sl_otp_source source;
    sl_otp_dialect dialect;
    bool waits; /* before it answers, as the standard has producers do */
} sl_otp_adverts_config;

typedef struct {
    sl_otp_adverts_config config;

    sl_udp groups[2];
    sl_point_state names; /* its own, as the real-time thread's is not to be read from here */
    sl_table known;       /* every name so far, since a show is heard of before it is loaded here */
    sl_ring renamed;
    _Atomic uint64_t wanted[SL_OTP_MOST_WANTED]; /* a module's ID plus 1, or 0 */
    int64_t wanted_at[SL_OTP_MOST_WANTED];
    sl_otp_request requests[SL_OTP_MOST_REQUESTS];
    uint16_t sequences[SL_OTP_SYSTEMS + 1];
    int64_t calls;
} sl_otp_adverts;

/* Call sl_otp_adverts_close() whatever the result. */
bool sl_otp_adverts_open(sl_otp_adverts *adverts, const sl_otp_adverts_config *config,
                         const sl_output *output, const sl_route *route, sl_error *err);
void sl_otp_adverts_close(sl_otp_adverts *adverts);

/* Real-time safe: passes on the names that have changed, and says whether a module has been asked
 * for. */
void sl_otp_adverts_follow(sl_otp_adverts *adverts, sl_point_state *state);
bool sl_otp_adverts_wanted(const sl_otp_adverts *adverts, const sl_otp_module *module);

/* For loaded(): advertises the points of these tracks, beside the others if it `adds`. */
void sl_otp_adverts_load(sl_otp_adverts *adverts, const sl_selection *selection, bool adds);

/* For poll(). */
void sl_otp_adverts_poll(sl_otp_adverts *adverts, sl_output *output);

#endif
