#include "engine/venue/access.h"

#include "base/lines.h"
#include "base/numbers.h"
#include "base/text.h"
#include "engine/inputs/input.h"

enum { SHORTEST_TOKEN = 16, OSC_PORT = 8481, TEXT_PORT = 8482, HALF_LEVEL = 128 };

static bool add_sender(char *text, void *context, sl_error *err)
{
    sl_endpoint *endpoint = context;
    if (endpoint->sender_count == SL_MOST_SENDERS)
        return sl_fail(err, "there are over %d; a network is written 192.0.2.0/24",
                       SL_MOST_SENDERS);
    sl_subnet *subnet = &endpoint->senders[endpoint->sender_count++];
    char *slash = strchr(text, '/');
    if (slash)
        *slash++ = '\0';
    if (!sl_address_parse(text, 0, &subnet->address, err))
        return false;
    if (subnet->address.port)
        return sl_fail(err, "a sender is an address, without a port");
    int64_t bits = subnet->address.family == SL_IPV4 ? 32 : 128;
    bool ok = !slash || sl_parse_int(slash, 0, bits, &bits, err);
    subnet->bits = (int)bits;
    return ok;
}

bool sl_endpoint_admits(const sl_endpoint *endpoint, const sl_address *sender)
{
    static const uint8_t mapped[12] = {[10] = 0xFF, 0xFF};
    sl_address plain = *sender;
    if (sender->family == SL_IPV6 && memcmp(sender->bytes, mapped, sizeof mapped) == 0) {
        plain = (sl_address){.family = SL_IPV4};
        memcpy(plain.bytes, sender->bytes + sizeof mapped, 4);
    }
    for (const sl_subnet *at = endpoint->senders; at < endpoint->senders + endpoint->sender_count;
         at++) {
        bool same = at->address.family == plain.family;
        for (int bit = 0; same && bit < at->bits; bit++)
            same = !((at->address.bytes[bit / 8] ^ plain.bytes[bit / 8]) & 0x80 >> bit % 8);
        if (same)
            return true;
    }
    return endpoint->sender_count == 0 && sl_address_is_loopback(&plain);
}

static bool endpoints_equal(const sl_endpoint *a, const sl_endpoint *b)
{
    bool same = a->open == b->open && a->may_arm == b->may_arm &&
                sl_address_equal(&a->listen, &b->listen) && a->sender_count == b->sender_count;
    for (size_t i = 0; same && i < a->sender_count; i++)
        same = a->senders[i].bits == b->senders[i].bits &&
               sl_address_equal(&a->senders[i].address, &b->senders[i].address);
    return same;
}

bool sl_remote_access_equal(const sl_remote_access *a, const sl_remote_access *b)
{
    bool same = endpoints_equal(&a->osc, &b->osc) && endpoints_equal(&a->text, &b->text) &&
                strcmp(a->dmx_input, b->dmx_input) == 0 && a->trigger_count == b->trigger_count;
    for (size_t i = 0; same && i < a->trigger_count; i++) {
        const sl_dmx_trigger *ours = &a->triggers[i];
        const sl_dmx_trigger *theirs = &b->triggers[i];
        same = ours->universe == theirs->universe && ours->slot == theirs->slot &&
               ours->low == theirs->low && ours->high == theirs->high &&
               sl_request_equal(&ours->request, &theirs->request);
    }
    return same;
}

static bool read_endpoint(sl_endpoint *endpoint, sl_yaml *yaml, const yaml_node_t *node,
                          uint16_t port, sl_error *err)
{
    enum { LISTEN, ALLOW, MAY_ARM, KEYS };
    static const char *const keys[KEYS] = {"listen", "allow", "may_arm"};
    yaml_node_t *values[KEYS];
    char listen[64] = "127.0.0.1";
    endpoint->open = node != NULL;
    if (!node)
        return true;
    if (!sl_yaml_fields(yaml, node, keys, KEYS, values, err) ||
        !sl_yaml_copy(values[LISTEN], keys[LISTEN], listen, sizeof listen, err) ||
        !sl_yaml_words(yaml, values[ALLOW], keys[ALLOW], add_sender, endpoint, err) ||
        !sl_yaml_bool(values[MAY_ARM], keys[MAY_ARM], &endpoint->may_arm, err))
        return false;
    if (!sl_address_parse(listen, port, &endpoint->listen, err))
        return sl_yaml_key_failed(values[LISTEN], keys[LISTEN], err);
    return endpoint->sender_count ||
           (!values[ALLOW] && sl_address_is_loopback(&endpoint->listen)) ||
           sl_fail(err, "line %d: say who may send, as in 'allow: [192.0.2.30, 192.0.2.64/26]'",
                   sl_yaml_line(node));
}

static bool parse_slot(char *text, sl_dmx_trigger *trigger, sl_error *err)
{
    char *slash = strchr(text, '/');
    if (!slash)
        return sl_fail(err, "'%s' is not UNIVERSE/SLOT, such as 1/512", text);
    *slash = '\0';
    return sl_parse_int(sl_trim(text), 0, UINT16_MAX, &trigger->universe, err) &&
           sl_parse_int(sl_trim(slash + 1), 1, SL_DMX_SLOTS, &trigger->slot, err);
}

static bool read_trigger(sl_dmx_trigger *trigger, sl_yaml *yaml, const yaml_node_t *node,
                         const sl_input *input, sl_error *err)
{
    enum { SLOT, LEVEL, DO, KEYS };
    static const char *const keys[KEYS] = {"slot", "level", "do"};
    yaml_node_t *values[KEYS];
    char texts[KEYS][SL_LONGEST_LINE];
    if (!sl_yaml_fields(yaml, node, keys, KEYS, values, err))
        return false;
    for (size_t i = 0; i < KEYS; i++)
        if (!sl_yaml_copy(values[i], keys[i], texts[i], sizeof texts[i], err))
            return false;
    if (!values[SLOT] || !values[DO])
        return sl_fail(err, "line %d: a trigger needs 'slot' and 'do'", sl_yaml_line(node));
    *trigger = (sl_dmx_trigger){.low = HALF_LEVEL, .high = UINT8_MAX, .line = sl_yaml_line(node)};
    if (!parse_slot(texts[SLOT], trigger, err) ||
        !(sl_input_takes_universe(input, trigger->universe) ||
          sl_fail(err, "the input does not take universe %d", (int)trigger->universe)))
        return sl_yaml_key_failed(values[SLOT], keys[SLOT], err);
    if (values[LEVEL] && !(sl_parse_range(texts[LEVEL], &trigger->low, &trigger->high, err) &&
                           (trigger->high <= UINT8_MAX || sl_fail(err, "levels go up to 255"))))
        return sl_yaml_key_failed(values[LEVEL], keys[LEVEL], err);
    sl_request *request = &trigger->request;
    return (sl_request_from_line(request, texts[DO], err) &&
            ((request->verb != SL_VERB_ARM && request->verb != SL_VERB_RELOAD) ||
             sl_fail(err, "anybody on the network can send DMX, so it cannot arm or reload"))) ||
           sl_yaml_key_failed(values[DO], keys[DO], err);
}

static bool read_dmx(sl_remote_access *remote, sl_yaml *yaml, const yaml_node_t *node,
                     sl_error *err)
{
    enum { IN, TRIGGERS, KEYS };
    static const char *const keys[KEYS] = {"in", "triggers"};
    yaml_node_t *values[KEYS];
    size_t count = 0;
    if (!sl_yaml_fields(yaml, node, keys, KEYS, values, err) ||
        !sl_yaml_copy(values[IN], keys[IN], remote->dmx_input, sizeof remote->dmx_input, err) ||
        !sl_yaml_list(values[TRIGGERS], keys[TRIGGERS], &count, err))
        return false;
    if (!values[IN] || count > SL_MOST_TRIGGERS)
        return sl_fail(err,
                       "line %d: dmx needs 'in', such as sacn:iface=eth1, and up to %d triggers",
                       sl_yaml_line(node), SL_MOST_TRIGGERS);
    sl_spec spec = {0};
    sl_input input = {0};
    bool ok = (sl_spec_parse(&spec, remote->dmx_input, err) &&
               sl_input_read(&input, 0, &spec, SL_USUAL_TIMEBASE, err) &&
               (input.kind->protocol == SL_SACN || input.kind->protocol == SL_ARTNET ||
                sl_fail(err, "it must be sacn or artnet"))) ||
              sl_yaml_key_failed(values[IN], keys[IN], err);
    for (; ok && remote->trigger_count < count; remote->trigger_count++)
        ok = read_trigger(&remote->triggers[remote->trigger_count], yaml,
                          sl_yaml_item(yaml, values[TRIGGERS], remote->trigger_count), &input, err);
    sl_spec_free(&spec);
    return ok;
}

static bool add_host(char *text, void *context, sl_error *err)
{
    sl_http_access *http = context;
    if (http->host_count == SL_MOST_HOSTS)
        return sl_fail(err, "there are over %d", SL_MOST_HOSTS);
    sl_copy_name(http->hosts[http->host_count++], sizeof http->hosts[0], text);
    return !strpbrk(text, ":/ *") ||
           sl_fail(err, "'%s' is not a plain host name, such as lagoon.example.org", text);
}

bool sl_access_read(sl_access *access, sl_yaml *yaml, const yaml_node_t *node, const char *path,
                    sl_error *err)
{
    enum { LISTEN, TOKEN_FILE, HOSTS, OSC, TEXT, DMX, KEYS };
    static const char *const keys[KEYS] = {"listen", "token_file", "hosts", "osc", "text", "dmx"};
    yaml_node_t *values[KEYS];
    return !node ||
           (sl_yaml_fields(yaml, node, keys, KEYS, values, err) &&
            sl_yaml_copy(values[LISTEN], keys[LISTEN], access->listen, sizeof access->listen,
                         err) &&
            (!values[LISTEN] || sl_address_parse(access->listen, 0, &(sl_address){0}, err) ||
             sl_yaml_key_failed(values[LISTEN], keys[LISTEN], err)) &&
            sl_yaml_path(values[TOKEN_FILE], keys[TOKEN_FILE], path, access->token_file,
                         sizeof access->token_file, err) &&
            sl_yaml_words(yaml, values[HOSTS], keys[HOSTS], add_host, &access->http, err) &&
            read_endpoint(&access->remote.osc, yaml, values[OSC], OSC_PORT, err) &&
            read_endpoint(&access->remote.text, yaml, values[TEXT], TEXT_PORT, err) &&
            (!values[DMX] || read_dmx(&access->remote, yaml, values[DMX], err)));
}

bool sl_token_read(char token[SL_TOKEN_SIZE], const char *path, sl_error *err)
{
    sl_infile file;
    if (!sl_infile_open(&file, path, err))
        return sl_fail_at(err, "%s", path);
    sl_lines lines;
    char *line = NULL;
    sl_lines_init(&lines, &file);
    bool ok = sl_lines_next(&lines, &line, err);
    const char *text = ok && line ? sl_trim(line) : "";
    size_t length = 0;
    while (text[length] > ' ' && text[length] <= '~')
        length++;
    ok = ok && ((!text[length] && length >= SHORTEST_TOKEN && length < SL_TOKEN_SIZE) ||
                sl_fail(err,
                        "a token is %d to %d letters, digits or signs; make one with: openssl rand "
                        "-hex 16",
                        SHORTEST_TOKEN, SL_TOKEN_SIZE - 1));
    sl_format(token, SL_TOKEN_SIZE, "%s", text);
    sl_lines_free(&lines);
    sl_infile_close(&file);
    return ok || sl_fail_at(err, "%s", path);
}

bool sl_access_check_listen(const char *listen, const sl_http_access *access, sl_error *err)
{
    sl_address address;
    if (!sl_address_parse(listen, SL_USUAL_PORT, &address, err)) {
        err->kind = SL_ERROR_USAGE;
        return sl_fail_at(err, "`listen`");
    }
    return access->token[0] || sl_address_is_loopback(&address) ||
           sl_misuse(err,
                     "listening on %s needs a token; make one with 'openssl rand -hex 16 > "
                     "token.txt', and add `token_file` token.txt",
                     sl_address_text(&address).text);
}
