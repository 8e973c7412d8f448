"""Drops a file on an X window, as a file manager would: drop.py WINDOW PATH."""
import pathlib
import signal
import sys

from Xlib import X, display
from Xlib.protocol import event

signal.alarm(30)
server = display.Display()
atom = server.intern_atom
target = server.create_resource_object("window", int(sys.argv[1]))
source = server.screen().root.create_window(0, 0, 1, 1, 0, X.CopyFromParent)
source.set_selection_owner(atom("XdndSelection"), X.CurrentTime)
for name, data in (("XdndEnter", [5 << 24, atom("text/uri-list"), 0, 0]),
                   ("XdndPosition", [0, 0, 0, atom("XdndActionCopy")]),
                   ("XdndDrop", [0, 0, 0, 0])):
    target.send_event(event.ClientMessage(window=target, client_type=atom(name),
                                          data=(32, [source.id, *data])))
while True:
    got = server.next_event()
    if got.type == X.SelectionRequest:
        uri = pathlib.Path(sys.argv[2]).as_uri() + "\r\n"
        got.requestor.change_property(got.property, got.target, 8, uri.encode())
        got.requestor.send_event(event.SelectionNotify(
            time=got.time, requestor=got.requestor, selection=got.selection, target=got.target,
            property=got.property))
    if got.type == X.ClientMessage and got.client_type == atom("XdndFinished"):
        break
