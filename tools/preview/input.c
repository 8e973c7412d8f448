#include "tools/preview/input.h"

static void give(input *input, sl_control control)
{
    command_queue_give(input->commands, control);
    input->quit |= control == SL_CONTROL_QUIT;
}

static bool *switch_for(look *look, SDL_Keycode key)
{
    switch (key) {
    case SDLK_m:
        return &look->moves;
    case SDLK_k:
        return &look->hide_masks;
    case SDLK_d:
        return &look->levels;
    case SDLK_h:
    case SDLK_F1:
    case SDLK_SLASH:
    case SDLK_QUESTION:
        return &look->help;
    default:
        return NULL;
    }
}

static void take_key(input *input, const SDL_KeyboardEvent *event)
{
    view *view = input->view;
    SDL_Keycode key = event->keysym.sym;
    bool shift = event->keysym.mod & KMOD_SHIFT;
    bool *toggled = switch_for(&view->look, key);
    sl_control control = sl_control_for_key(key == SDLK_HOME ? 's' : key);
    if (key == SDLK_LEFT)
        control = shift ? SL_CONTROL_BACK : SL_CONTROL_FRAME_BACK;
    else if (key == SDLK_RIGHT)
        control = shift ? SL_CONTROL_ON : SL_CONTROL_FRAME_ON;
    bool repeats = control == SL_CONTROL_BACK || control == SL_CONTROL_ON ||
                   control == SL_CONTROL_FRAME_BACK || control == SL_CONTROL_FRAME_ON;
    /* A shortcut that was meant for another program must not arm a laser, or lift an all-stop. */
    if ((event->repeat && !repeats) ||
        ((control == SL_CONTROL_ARM || control == SL_CONTROL_RESET) &&
         event->keysym.mod & (KMOD_CTRL | KMOD_ALT | KMOD_GUI)))
        return;
    if (key == SDLK_ESCAPE)
        view->look.help = false;
    if (toggled)
        *toggled = !*toggled;
    else if (key == SDLK_PAGEUP || key == SDLK_PAGEDOWN)
        grid_page(view, key == SDLK_PAGEUP ? -1 : 1);
    else if (key == SDLK_f || key == SDLK_F11)
        SDL_SetWindowFullscreen(input->window,
                                SDL_GetWindowFlags(input->window) & SDL_WINDOW_FULLSCREEN
                                    ? 0
                                    : SDL_WINDOW_FULLSCREEN_DESKTOP);
    else
        give(input, control);
}

static void move_mouse(input *input, int x, int y)
{
    view *view = input->view;
    double across = x * input->points_a_unit - view->mouse_x;
    double down = y * input->points_a_unit - view->mouse_y;
    view->mouse_x += across;
    view->mouse_y += down;
    if (view->scrubbing)
        view->scrubbed_to = timeline_position(view, view->mouse_x);
    if (input->orbiting) {
        view->yaw += across / 120;
        view->pitch = fmax(-0.3, fmin(view->pitch + down / 120, M_PI / 2));
    }
}

static void press(input *input)
{
    view *view = input->view;
    double x = view->mouse_x;
    double y = view->mouse_y;
    bool was_helping = view->look.help;
    view->look.help = false;
    for (const hotspot *spot = view->hotspots; spot < view->hotspots + view->hotspot_count;
         spot++) {
        if (!rect_holds(spot->area, x, y) || (was_helping && spot->control != SL_CONTROL_BLACKOUT))
            continue;
        if (spot->toggles)
            *spot->toggles = !*spot->toggles;
        give(input, spot->control);
    }
    if (was_helping)
        return;
    view->scrubbing = rect_holds(view->timeline, x, y);
    view->scrubbed_to = timeline_position(view, x);
    input->sought.n = SL_NEVER;
    input->orbiting = rect_holds(view->space, x, y);
    if (rect_holds(view->grid, x, y))
        grid_zoom(view, view->universes_shown == 1 ? -16 : 16);
}

static void turn_wheel(view *view, int steps)
{
    if (rect_holds(view->grid, view->mouse_x, view->mouse_y))
        grid_zoom(view, steps);
    else if (rect_holds(view->space, view->mouse_x, view->mouse_y))
        view->zoom = fmax(0.25, fmin(view->zoom * pow(1.15, steps), 20));
    else if (rect_holds(view->tracks, view->mouse_x, view->mouse_y))
        view->first_track = (size_t)sl_max((int64_t)view->first_track - steps, 0);
}

static void seek_to_pointer(input *input)
{
    view *view = input->view;
    if (!view->scrubbing || view->scrubbed_to.n == input->sought.n)
        return;
    input->sought = view->scrubbed_to;
    command_queue_seek(input->commands, view->scrubbed_to);
}

void input_flush(input *input)
{
    if (!command_queue_is_busy(input->commands))
        seek_to_pointer(input);
}

void input_take(input *input, const SDL_Event *event)
{
    bool left = event->button.button == SDL_BUTTON_LEFT;
    if (event->type == SDL_KEYDOWN) {
        take_key(input, &event->key);
    } else if (event->type == SDL_MOUSEMOTION) {
        move_mouse(input, event->motion.x, event->motion.y);
    } else if (event->type == SDL_MOUSEBUTTONDOWN && left) {
        move_mouse(input, event->button.x, event->button.y);
        press(input);
    } else if (event->type == SDL_MOUSEBUTTONUP && left) {
        seek_to_pointer(input);
        input->view->scrubbing = input->orbiting = false;
    } else if (event->type == SDL_MOUSEWHEEL) {
        turn_wheel(input->view, event->wheel.y);
    } else if (event->type == SDL_WINDOWEVENT && event->window.event == SDL_WINDOWEVENT_LEAVE &&
               !input->orbiting) {
        input->view->mouse_x = -1;
    }
}
