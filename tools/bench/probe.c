#include "tools/bench/probe.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

long probe_number(const char *word)
{
    return strtol(word, NULL, 10);
}

void probe_fail(const char *what)
{
    perror(what);
    exit(1);
}

int main(int count, char **words)
{
    static const struct {
        const char *name;
        int words;
        int (*run)(char **words);
    } parts[] = {{"fseq", 3, probe_fseq},   {"ola", 3, probe_ola},   {"repack", 1, probe_repack},
                 {"blast", 2, probe_blast}, {"tick", 3, probe_tick}, {"listen", 2, probe_listen}};
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
        if (count == 2 + parts[i].words && strcmp(words[1], parts[i].name) == 0)
            return parts[i].run(words + 2);
    (void)fputs("This is for tools/bench.sh to run.\n", stderr);
    return 2;
}
