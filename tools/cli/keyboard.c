#include "tools/cli/keyboard.h"

#include <poll.h>
#include <termios.h>
#include <unistd.h>

#include "base/ring.h"
#include "engine/play/controls.h"
#include "system/thread.h"

enum { MOST_WAITING = 64, WAKE_MS = 50, SEQUENCE_MS = 20 };

static struct {
    sl_arming *arming;
    struct termios saved;
    bool taken, running;
    pthread_t thread;
    atomic_bool closing;
    sl_ring pressed; /* of keystroke */
    sem_t came;
} keyboard;

/* KEY_NONE if none comes in time. */
static int read_byte(int millis)
{
    struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
    unsigned char byte = 0;
    if (poll(&input, 1, millis) <= 0)
        return KEY_NONE;
    if (read(STDIN_FILENO, &byte, 1) == 1)
        return byte;
    keyboard.closing = true; /* the terminal has gone */
    return KEY_NONE;
}

static int read_key(void)
{
    int key = read_byte(WAKE_MS);
    if (key != '\033')
        return key;
    /* The whole of an escape sequence is taken, so that none of it is mistaken for a key. */
    key = read_byte(SEQUENCE_MS);
    if (key != '[' && key != 'O')
        return '\033';
    do
        key = read_byte(SEQUENCE_MS);
    while (key != KEY_NONE && key < '@');
    if (key == '[') /* the Linux console's function keys end with a letter after this */
        read_byte(SEQUENCE_MS);
    if (key == 'C' || key == 'D')
        return key == 'C' ? KEY_RIGHT : KEY_LEFT;
    return KEY_NONE;
}

static void *read_keys(void *unused)
{
    sl_arming *arming = keyboard.arming;
    while (!keyboard.closing) {
        int key = read_key();
        sl_control control = sl_control_for_key(key);
        bool is_done = arming && sl_control_hear(arming, control);
        keystroke stroke = {key, arming ? sl_arming_read(arming).epoch : 0};
        if (key != KEY_NONE && !is_done && sl_ring_push(&keyboard.pressed, &stroke))
            sem_post(&keyboard.came);
    }
    return NULL;
}

bool keyboard_open(sl_arming *arming)
{
    sl_error ignored;
    keyboard.arming = arming;
    keyboard.closing = false;
    sem_init(&keyboard.came, 0, 0);
    keyboard.taken =
        tcgetpgrp(STDIN_FILENO) == getpgrp() && tcgetattr(STDIN_FILENO, &keyboard.saved) == 0;
    if (!keyboard.taken)
        return false;
    struct termios single = keyboard.saved;
    single.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
    single.c_iflag &= ~(tcflag_t)IXON;
    single.c_cc[VQUIT] = _POSIX_VDISABLE;
    single.c_cc[VMIN] = 1;
    single.c_cc[VTIME] = 0;
    tcsetattr(STDIN_FILENO, TCSAFLUSH, &single); /* keys typed ahead must not arm a laser */
    keyboard.running =
        sl_ring_init(&keyboard.pressed, MOST_WAITING, sizeof(keystroke), &ignored) &&
        sl_thread_start(&keyboard.thread, "keyboard", 0, read_keys, NULL, NULL, &ignored);
    return keyboard.running;
}

void keyboard_close(void)
{
    keyboard.closing = true;
    if (keyboard.running)
        pthread_join(keyboard.thread, NULL);
    if (keyboard.taken)
        tcsetattr(STDIN_FILENO, TCSAFLUSH, &keyboard.saved);
    keyboard.running = keyboard.taken = false;
    sl_ring_free(&keyboard.pressed);
    sem_destroy(&keyboard.came);
}

keystroke keyboard_next(int millis)
{
    keystroke stroke = {.key = KEY_NONE};
    sl_sleep_unless(&keyboard.came, SL_NANOS(sl_monotonic_now().ns + millis * SL_MILLISECOND));
    if (keyboard.running)
        sl_ring_pop(&keyboard.pressed, &stroke);
    return stroke;
}
