#include "tools/preview/commands.h"

#include <stdlib.h>

#include "base/ring.h"
#include "engine/play/player.h"
#include "system/thread.h"

enum { MOST_WAITING = 64 };

typedef struct {
    sl_control control; /* SL_CONTROL_NONE for a seek */
    sl_samples position;
    uint32_t epoch;
} queued;

struct command_queue {
    sl_player *player;
    sl_ring waiting;
    sem_t came; /* posted for each command, and once more to end */
    atomic_int unfinished;
    pthread_t thread;
};

static void *run(void *context)
{
    command_queue *self = context;
    for (queued next; sem_wait(&self->came) == 0 && sl_ring_pop(&self->waiting, &next);
         self->unfinished--) {
        if (next.control == SL_CONTROL_NONE)
            sl_player_command(self->player,
                              (sl_command){SL_COMMAND_SEEK, .position = next.position});
        else
            sl_control_apply(self->player, next.control, next.epoch);
    }
    return NULL;
}

static void destroy(command_queue *self)
{
    sl_ring_free(&self->waiting);
    sem_destroy(&self->came);
    free(self);
}

command_queue *command_queue_open(sl_player *player, sl_error *err)
{
    command_queue *self = sl_alloc(1, sizeof *self, err);
    if (!self)
        return NULL;
    self->player = player;
    sem_init(&self->came, 0, 0);
    if (sl_ring_init(&self->waiting, MOST_WAITING, sizeof(queued), err) &&
        sl_thread_start(&self->thread, "commands", 0, run, self, NULL, err))
        return self;
    destroy(self);
    return NULL;
}

void command_queue_close(command_queue *queue)
{
    if (!queue)
        return;
    sem_post(&queue->came);
    pthread_join(queue->thread, NULL);
    destroy(queue);
}

static void add(command_queue *self, queued command)
{
    self->unfinished++;
    if (sl_ring_push(&self->waiting, &command))
        sem_post(&self->came);
    else
        self->unfinished--;
}

void command_queue_give(command_queue *queue, sl_control control)
{
    sl_arming *arming = sl_player_core(queue->player)->context.gate.arming;
    if (!sl_control_hear(arming, control) && control != SL_CONTROL_NONE)
        add(queue, (queued){control, .epoch = sl_arming_read(arming).epoch});
}

void command_queue_seek(command_queue *queue, sl_samples position)
{
    add(queue, (queued){SL_CONTROL_NONE, .position = position});
}

bool command_queue_is_busy(const command_queue *queue)
{
    return queue->unfinished > 0;
}
