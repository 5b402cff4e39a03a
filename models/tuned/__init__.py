"""The tuned engine: a window as sparse arrays, solved with HiGHS."""
