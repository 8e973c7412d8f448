#include <errno.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>

#include "outputs/card_list.h"
#include "tools/cli/arguments.h"

static bool list_cards(sl_error *err)
{
    if (!sl_cards_begin(err))
        return false;
    printf("Sound cards, for device=NAME:\n");
    int count = 0;
    for (sl_card_info card; sl_card_at(count, &card); count++)
        printf("  %-32s %s, %d channels, %.0f Hz%s\n", card.name, card.system, card.channels,
               card.rate, card.is_default ? ", default" : "");
    if (count == 0)
        printf("  none\n");
    sl_cards_end();
    return true;
}

static void print_interface(const char *name, const struct ifaddrs *all)
{
    const char *state = "down";
    for (const struct ifaddrs *at = all; at; at = at->ifa_next)
        if (strcmp(at->ifa_name, name) == 0 && at->ifa_flags & IFF_UP)
            state = at->ifa_flags & IFF_RUNNING ? "up" : "no link";
    printf("  %-16s %s", name, state);
    for (const struct ifaddrs *at = all; at; at = at->ifa_next) {
        char text[NI_MAXHOST];
        int family = at->ifa_addr ? at->ifa_addr->sa_family : AF_UNSPEC;
        socklen_t size =
            family == AF_INET ? sizeof(struct sockaddr_in) : sizeof(struct sockaddr_in6);
        if (strcmp(at->ifa_name, name) == 0 && (family == AF_INET || family == AF_INET6) &&
            getnameinfo(at->ifa_addr, size, text, sizeof text, NULL, 0, NI_NUMERICHOST) == 0)
            printf(", %s", text);
    }
    printf("\n");
}

static bool list_interfaces(sl_error *err)
{
    struct ifaddrs *all = NULL;
    if (getifaddrs(&all) != 0)
        return sl_fail(err, "cannot list the network interfaces: %s", strerror(errno));
    printf("\nNetwork interfaces, for iface=NAME:\n");
    for (const struct ifaddrs *at = all; at; at = at->ifa_next) {
        const struct ifaddrs *first = all;
        while (first != at && strcmp(first->ifa_name, at->ifa_name) != 0)
            first = first->ifa_next;
        if (first == at)
            print_interface(at->ifa_name, all);
    }
    freeifaddrs(all);
    return true;
}

static bool run(const arguments *args, sl_error *err)
{
    return list_cards(err) && list_interfaces(err);
}

const command devices_command = {
    .name = "devices",
    .usage = "",
    .summary = "lists sound cards and network interfaces",
    .run = run,
};
