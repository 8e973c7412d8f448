/* Plays a show and counts its seconds: play SHOW OUTPUT...
 * Build it with: cc play.c -o play $(pkg-config --cflags --libs showlock) */
#include <stdio.h>
#include <threads.h>

#include <showlock.h>

static void print_message(void *context, bool is_warning, const char *text)
{
    (void)context;
    (void)fprintf(stderr, "%s%s\n", is_warning ? "warning: " : "", text);
}

static void count_seconds(showlock *player)
{
    for (long long told = -1; showlock_get_state(player) != SHOWLOCK_FINISHED;) {
        long long second = showlock_get_position(player) / showlock_get_rate(player);
        if (second != told)
            printf("%lld s\n", second);
        told = second;
        (void)thrd_sleep(&(struct timespec){.tv_nsec = 50000000}, NULL);
    }
}

int main(int count, char **words)
{
    showlock *player = count > 2 ? showlock_new() : NULL;
    if (!player) {
        (void)fprintf(stderr, "usage: play SHOW OUTPUT...\n");
        return 2;
    }
    bool ok = showlock_listen(player, print_message, NULL) && showlock_add_show(player, words[1]) &&
              showlock_set(player, "lead_in", "0.5");
    for (int i = 2; ok && i < count; i++)
        ok = showlock_add_output(player, words[i]);
    ok = ok && showlock_start(player);
    if (ok)
        count_seconds(player);
    else
        (void)fprintf(stderr, "error: %s\n", showlock_error(player));
    showlock_free(player);
    return ok ? 0 : 1;
}
