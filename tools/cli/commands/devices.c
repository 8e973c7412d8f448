#include <errno.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>

#include "outputs/dac/etherdream_finder.h"
#include "outputs/dac/helios_finder.h"
#include "outputs/idn/discovery.h"
#include "system/card_list.h"
#include "system/thread.h"
#include "tools/cli/arguments.h"

#define LISTENING (20 * SL_MILLISECOND)
#define BROADCAST_WAIT (1200 * SL_MILLISECOND)

enum { SCAN_ROUNDS = 2, LISTENS_A_ROUND = 12 };

static void print_cards(sl_card_use use, const char *title)
{
    printf("%s, for device=NAME:\n", title);
    int count = 0;
    for (sl_card_info card; sl_card_at(use, count, &card); count++)
        printf("  %-32s %s, %d channels, %.0f Hz%s\n", card.name, card.system, card.channels,
               card.rate, card.is_default ? ", default" : "");
    if (count == 0)
        printf("  none\n");
}

static bool list_cards(sl_error *err)
{
    if (!sl_cards_begin(err))
        return false;
    print_cards(SL_CARD_PLAYS, "Sound cards that play");
    print_cards(SL_CARD_RECORDS, "\nSound cards that record");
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

static void print_unit(const sl_idn_found *found)
{
    const sl_idn_unit *unit = &found->unit;
    const char *state = sl_idn_fault(unit->status);
    if (!state)
        state = unit->status & SL_IDN_OCCUPIED ? "in use" : "ready";
    printf("  %-20s %s, %s, %s\n", unit->name, sl_idn_id_text(unit).text,
           sl_address_text(&found->address).text, state);
    for (const sl_idn_service *service = unit->services;
         service < unit->services + unit->service_count; service++)
        printf("    service %-3u %s%s\n", service->id, service->name,
               service->type == SL_IDN_SERVICE_LASER ? "" : " (not a laser)");
}

static void list_projectors(sl_idn_discovery *scan, const char *place)
{
    for (int i = 0; i < SCAN_ROUNDS * LISTENS_A_ROUND; i++) {
        if (i % LISTENS_A_ROUND == 0)
            sl_idn_discovery_ask(scan);
        sl_sleep_for(SL_NANOS(LISTENING));
        sl_idn_discovery_listen(scan);
    }
    printf("\nIDN projectors on %s, for unit=NAME or to=ADDR:\n", place ? place : "this machine");
    for (size_t i = 0; i < scan->count; i++)
        print_unit(&scan->units[i]);
    if (scan->count == 0)
        printf("  none\n");
}

static void list_etherdreams(const char *iface)
{
    sl_etherdream_finder finder = {0};
    sl_error why;
    bool listens = sl_etherdream_finder_open(&finder, NULL, iface, &why);
    if (listens)
        sl_sleep_for(SL_NANOS(BROADCAST_WAIT));
    sl_etherdream_finder_listen(&finder);
    printf("\nEther Dreams%s%s, for unit=NAME or to=ADDR:\n", iface ? " on " : "",
           iface ? iface : "");
    for (const sl_etherdream_unit *unit = finder.units; unit < finder.units + finder.count;
         unit++) {
        const sl_etherdream_status *status = &unit->about.status;
        printf("  %-20s %s, holds %u points, %s\n", unit->name,
               sl_address_host(&unit->address).text, unit->about.capacity,
               status->is_stopped                          ? "emergency stop"
               : status->playback == SL_ETHERDREAM_PLAYING ? "in use"
                                                           : "ready");
    }
    if (finder.count == 0)
        printf("  %s\n", listens ? "none" : why.text);
    sl_etherdream_finder_close(&finder);
}

static bool list_helioses(sl_error *err)
{
    sl_usb_bus *bus = sl_helios_bus_open(err);
    if (!bus)
        return false;
    printf("\nHelios DACs, for unit=NAME:\n");
    for (size_t i = 0; i < sl_usb_bus_count(bus); i++) {
        char name[SL_HELIOS_NAME];
        sl_error why;
        sl_usb_device *device = sl_helios_open(bus, i, name, &why);
        printf("  %s%s\n",
               device ? name : "one whose name cannot be read: ", device ? "" : why.text);
        sl_usb_close(device);
    }
    if (sl_usb_bus_count(bus) == 0)
        printf("  none\n");
    sl_usb_bus_close(bus);
    return true;
}

static bool run(const arguments *args, sl_error *err)
{
    const char *place = args->values[FLAG_SCAN];
    const char *address = place ? place : "127.0.0.1";
    bool is_interface = if_nametoindex(address) || !strpbrk(address, ".:");
    sl_idn_discovery scan = {0};
    bool ok = sl_idn_discovery_open(&scan, is_interface ? NULL : address,
                                    is_interface ? place : NULL, 0, err) &&
              list_cards(err) && list_interfaces(err) && list_helioses(err);
    if (ok)
        list_projectors(&scan, place);
    if (ok && place)
        list_etherdreams(is_interface ? place : NULL);
    else if (ok)
        printf("To look on a network, for Ether Dreams too: showlock devices --scan IFACE\n");
    sl_idn_discovery_close(&scan);
    return ok;
}

const command devices_command = {
    .name = "devices",
    .usage = "[--scan IFACE|ADDR]",
    .summary = "lists sound cards, network interfaces, projectors and laser DACs",
    .flags = TAKES(FLAG_SCAN),
    .run = run,
};
