"""The job service: the store, a job's life, the solver processes and the two queues. Start at `service.py`."""
