"""The HTTP interface: thin routes, errors and keys. Start at `app.py`."""
