"""Durable jobs. DBOS queues them and hands them to workers; tables of our own hold their requests and plans.

Each stay of a job in the queue is a *turn*, and a DBOS workflow of its own. Whatever a worker writes is conditional
on its turn, so a worker that was taken for dead cannot touch the job again, and each job has one result.
"""
