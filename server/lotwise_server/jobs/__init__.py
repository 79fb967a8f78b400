"""Durable jobs. DBOS queues them and hands them to workers; tables of our own hold their requests and plans.

Those tables are in the same database, so that lists, labels and cancelling work alike on SQLite and PostgreSQL.

Each stay of a job in the queue is a *turn*, and a DBOS workflow of its own. Whatever a worker writes is conditional
on its turn, so a worker that was taken for dead cannot touch the job again, and each job has one result.

A workflow carries only the job's id and the turn's number. To take a job from a worker is therefore one update, which
needs no answer from that worker. A cancel first only marks the job, so that its worker can save a last plan.
"""
