#include "formats/wire/address.h"

#include <arpa/inet.h>
#include <string.h>

#include "base/text.h"

bool sl_address_parse(const char *text, uint16_t default_port, sl_address *address, sl_error *err)
{
    char copy[80];
    sl_format(copy, sizeof copy, "%s", text);
    char *host = copy;
    char *colon = strrchr(copy, ':');
    char *bracket = strchr(copy, ']');
    char *port = NULL;
    if (copy[0] == '[' && bracket && (!bracket[1] || bracket + 1 == colon)) {
        port = bracket[1] ? colon + 1 : NULL;
        *bracket = '\0';
        host++;
    } else if (colon && colon == strchr(copy, ':')) {
        port = colon + 1;
        *colon = '\0';
    }
    int64_t number = default_port;
    if (port && !sl_parse_int(port, 1, UINT16_MAX, &number, err))
        return sl_fail_at(err, "the port of %s", text);
    *address = (sl_address){.family = SL_IPV4, .port = (uint16_t)number};
    if (inet_pton(AF_INET, strcmp(host, "localhost") == 0 ? "127.0.0.1" : host, address->bytes) ==
        1)
        return true;
    address->family = SL_IPV6;
    if (inet_pton(AF_INET6, host, address->bytes) == 1)
        return true;
    return sl_fail(err,
                   "'%s' is not an IP address such as 192.0.2.7, 192.0.2.7:%u or [2001:db8::7]",
                   text, default_port ? default_port : 9000U);
}

sl_address_label sl_address_host(const sl_address *address)
{
    sl_address_label label = {""};
    inet_ntop(address->family == SL_IPV6 ? AF_INET6 : AF_INET, address->bytes, label.text,
              sizeof label.text);
    return label;
}

sl_address_label sl_address_text(const sl_address *address)
{
    sl_address_label label = {""};
    if (address->family == SL_ETHERNET) {
        for (size_t i = 0; i < 6; i++)
            sl_append(label.text, sizeof label.text, "%s%02x", i ? ":" : "", address->bytes[i]);
        return label;
    }
    sl_format(label.text, sizeof label.text, address->family == SL_IPV6 ? "[%s]:%u" : "%s:%u",
              sl_address_host(address).text, address->port);
    return label;
}

bool sl_address_equal(const sl_address *a, const sl_address *b)
{
    return a->family == b->family && a->port == b->port &&
           memcmp(a->bytes, b->bytes, sizeof a->bytes) == 0;
}

bool sl_address_is_loopback(const sl_address *address)
{
    static const uint8_t six[16] = {[15] = 1};
    return address->family == SL_IPV4 ? address->bytes[0] == 127
                                      : memcmp(address->bytes, six, sizeof six) == 0;
}

bool sl_address_is_multicast(const sl_address *address)
{
    if (address->family == SL_IPV4)
        return address->bytes[0] >> 4 == 0xE;
    return address->family == SL_IPV6 ? address->bytes[0] == 0xFF : address->bytes[0] & 1;
}
