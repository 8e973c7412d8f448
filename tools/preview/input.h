/* What keys and the mouse do in the window. */
#ifndef SL_TOOLS_PREVIEW_INPUT_H
#define SL_TOOLS_PREVIEW_INPUT_H

#include <SDL.h>

#include "tools/preview/commands.h"
#include "tools/preview/view.h"

typedef struct {
    view *view;
    command_queue *commands;
    SDL_Window *window;
    double points_a_unit; /* of the mouse's coordinates */
    bool orbiting, quit;
    sl_samples sought;
} input;

void input_take(input *input, const SDL_Event *event);

/* Once a frame: seeks to where the timeline has been dragged. */
void input_flush(input *input);

#endif
