"""`make bench`: each workload beside its rivals in one run. It rewrites the tables of docs/speed.md."""
