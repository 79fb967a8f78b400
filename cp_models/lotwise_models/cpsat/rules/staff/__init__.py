"""Staff: work goes on while enough people are on duty, and they must be able to serve all of it at each moment.

`work.py` times the staffed setups and runs. `limits.py` keeps them within what the people can do, which `supply.py`
works out for each of the spans into which `profile.py` cuts time.

The model names no person. Who serves may change at any moment, so it only has to keep the work of each moment within
what the people on duty can do. The checker finds the names.
"""
