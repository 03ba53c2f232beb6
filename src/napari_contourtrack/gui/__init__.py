"""The napari plugin. It holds no tracking logic.

`layers` translates between napari's layers and the model, and `work` keeps what the user is in the
middle of; neither needs Qt. `session` joins them for one viewer, and `widgets` show that session.
"""
