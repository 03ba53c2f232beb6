"""The napari plugin. It holds no tracking logic.

The work on a stack is one immutable `state.document.Document`, with a history. Events from the viewer and
`actions` from the `widgets` make a new document; the layers and the widgets are drawn from it. `state` needs
neither napari nor Qt, and `layers` needs no Qt.
"""
