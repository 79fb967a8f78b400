"""Staff: work goes on while enough people are on duty, and they must be able to serve all of it at each moment.

`work.py` times the staffed setups and runs. `limits.py` keeps them within what the people can do, which `supply.py`
works out for each of the spans into which `profile.py` cuts time.
"""
