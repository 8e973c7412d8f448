#include "outputs/plugin/loader.h"

#include <dlfcn.h>
#include <limits.h>
#include <stdlib.h>

#include "base/text.h"
#include "outputs/plugin/adapter.h"

static bool is_name(const char *name)
{
    return name && *name && strlen(name) < sizeof((sl_spec){0}.kind) &&
           !name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789-_")];
}

static bool check_entry(const sl_plugin *list, const showlock_plugin *entry, sl_error *err)
{
    if (!entry)
        return sl_fail(err, "this is not a showlock plug-in: it has no showlock_plugin_entry");
    if (entry->version != SHOWLOCK_PLUGIN_VERSION)
        return sl_fail(err,
                       "it was built for version %d of the plug-in interface, and this showlock "
                       "has version %d; build it again against this showlock_plugin.h",
                       entry->version, SHOWLOCK_PLUGIN_VERSION);
    if (!is_name(entry->name) || !entry->open)
        return sl_fail(err, "a plug-in needs an open function, and a short name in lower case");
    sl_spec spec = {0};
    sl_error ignored;
    sl_format(spec.kind, sizeof spec.kind, "%s", entry->name);
    sl_plugins_bind(list, &spec);
    if (sl_driver_for(&spec, &ignored) || sl_spec_is_window(&spec))
        return sl_fail(err, "there is an output named '%s' already", entry->name);
    for (size_t i = 0; entry->options && entry->options[i].name; i++)
        if (i == SHOWLOCK_PLUGIN_MOST_OPTIONS)
            return sl_fail(err, "it has over %d options", SHOWLOCK_PLUGIN_MOST_OPTIONS);
    return true;
}

bool sl_plugins_load(sl_plugin **list, const char *path, sl_error *err)
{
    /* Without a slash, dlopen() would search the system's folders. */
    char file[PATH_MAX];
    sl_format(file, sizeof file, "%s%s", strchr(path, '/') ? "" : "./", path);
    void *library = dlopen(file, RTLD_NOW | RTLD_LOCAL);
    if (!library)
        return sl_fail(err, "cannot load the plug-in %s", dlerror());
    const showlock_plugin *entry = dlsym(library, "showlock_plugin_entry");
    bool known = false;
    for (const sl_plugin *at = *list; at; at = at->next)
        known |= at->entry == entry;
    sl_plugin *plugin =
        !known && check_entry(*list, entry, err) ? sl_alloc(1, sizeof *plugin, err) : NULL;
    if (!plugin) {
        dlclose(library);
        return known || sl_fail_at(err, "%s", path);
    }
    *plugin = (sl_plugin){.entry = entry, .library = library, .next = *list};
    sl_plugin_adapt(plugin);
    *list = plugin;
    return true;
}

void sl_plugin_share(const sl_driver *driver)
{
    if (driver)
        ((sl_plugin *)driver)->sharers++;
}

void sl_plugin_release(const sl_driver *driver)
{
    sl_plugin *plugin = (sl_plugin *)driver;
    if (!plugin || plugin->sharers-- > 0)
        return;
    dlclose(plugin->library);
    free(plugin);
}

void sl_plugins_free(sl_plugin *list)
{
    while (list) {
        sl_plugin *next = list->next;
        sl_plugin_release(&list->driver);
        list = next;
    }
}

void sl_plugins_bind(const sl_plugin *list, sl_spec *spec)
{
    for (; list; list = list->next)
        if (strcmp(list->driver.name, spec->kind) == 0)
            spec->plugin = &list->driver;
}
