"""Each has `plan(case, time_limit, options)`, which gives an Answer. Reading and set-up are not timed."""
