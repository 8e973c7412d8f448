/* Decides from its headers whether an HTTP request belongs here. */
#ifndef SL_SERVICE_CONTROL_HTTP_AUTH_H
#define SL_SERVICE_CONTROL_HTTP_AUTH_H

#include "engine/venue/access.h"

/* Each is NULL if it was not sent. */
typedef struct {
    const char *host, *origin, *fetch_site, *authorization;
} sl_http_headers;

/* 0 if it does, and otherwise the HTTP status. The panel's own files are `is_public`. */
unsigned sl_http_authorize(const sl_http_access *access, sl_http_headers headers, bool is_public,
                           sl_error *why);

#endif
