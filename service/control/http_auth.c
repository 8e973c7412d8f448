#include "service/control/http_auth.h"

#include <microhttpd.h>
#include <nettle/memops.h>
#include <strings.h>
#include <unistd.h>

#include "base/text.h"

/* Whoever owns a name can point it at this machine, and their page is then of our origin. Nobody
 * can do that with an address. */
static bool knows_host(const sl_http_access *access, const char *host)
{
    char name[256];
    char own[256] = "";
    sl_format(name, sizeof name, "%.*s", (int)strcspn(host, ":"), host);
    if (strcasecmp(name, "localhost") == 0 ||
        sl_address_parse(host, 0, &(sl_address){0}, &(sl_error){0}))
        return true;
    for (size_t i = 0; i < access->host_count; i++)
        if (strcasecmp(name, access->hosts[i]) == 0)
            return true;
    gethostname(own, sizeof own - 1);
    size_t length = strlen(own);
    return access->token[0] && strncasecmp(name, own, length) == 0 &&
           (!name[length] || strcasecmp(name + length, ".local") == 0);
}

static bool is_own_origin(sl_http_headers headers)
{
    const char *site = headers.fetch_site;
    if (site && strcmp(site, "same-origin") != 0 && strcmp(site, "none") != 0)
        return false;
    if (!headers.origin)
        return true;
    const char *host = strstr(headers.origin, "://");
    return host && headers.host && strncmp(headers.origin, "http", 4) == 0 &&
           strcasecmp(host + 3, headers.host) == 0;
}

static bool has_token(const sl_http_access *access, const char *authorization)
{
    static const char scheme[] = "Bearer ";
    char given[SL_TOKEN_SIZE] = "";
    char wanted[SL_TOKEN_SIZE] = "";
    if (!authorization || strncasecmp(authorization, scheme, strlen(scheme)) != 0 ||
        strlen(authorization) - strlen(scheme) >= sizeof given)
        return false;
    sl_format(given, sizeof given, "%s", authorization + strlen(scheme));
    sl_format(wanted, sizeof wanted, "%s", access->token);
    return memeql_sec(given, wanted, sizeof given);
}

unsigned sl_http_authorize(const sl_http_access *access, sl_http_headers headers, bool is_public,
                           sl_error *why)
{
    if (headers.host && !knows_host(access, headers.host)) {
        sl_fail(why, "this host name is unknown; use the address, or list the name under "
                     "control: hosts: in the venue file");
        return MHD_HTTP_FORBIDDEN;
    }
    if (!is_public && !is_own_origin(headers)) {
        sl_fail(why, "a page from another origin may not use the API");
        return MHD_HTTP_FORBIDDEN;
    }
    if (!is_public && access->token[0] && !has_token(access, headers.authorization)) {
        sl_fail(why, "the token is %s; send it as 'Authorization: Bearer TOKEN'",
                headers.authorization ? "wrong" : "missing");
        return MHD_HTTP_UNAUTHORIZED;
    }
    return 0;
}
