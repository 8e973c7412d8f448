/* The benchmark's own program. It shares no code with showlock. Each part takes the words after its
 * name, and returns the exit status. */
#ifndef SL_TOOLS_BENCH_PROBE_H
#define SL_TOOLS_BENCH_PROBE_H

#include <stdint.h>

/* Slot 1 of every universe is the frame's number, modulo this. */
enum { PROBE_COUNTER = 200, PROBE_TICK_PORT = 7 };

int probe_fseq(char **words);   /* PATH UNIVERSES FRAMES */
int probe_ola(char **words);    /* the same content, for ola_recorder */
int probe_repack(char **words); /* PATH: unpacks an FSEQ file and packs it again */
int probe_blast(char **words);  /* ADDRESS COUNT: a bare sendmmsg loop */
int probe_tick(char **words);   /* ADDRESS MICROSECONDS COUNT: a bare timer loop */
int probe_listen(char **words); /* INTERFACE PATH: until its standard input closes */

long probe_number(const char *word);

/* Ends the program, with errno's text. */
_Noreturn void probe_fail(const char *what);

static inline void probe_need(int ok, const char *what)
{
    if (!ok)
        probe_fail(what);
}

#endif
