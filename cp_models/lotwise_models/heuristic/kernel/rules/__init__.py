"""One file for each shop rule, named as in `check/`. The timing passes and the moves call them."""
