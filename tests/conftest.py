import os
import signal
import tempfile


def pytest_configure(config):
    """Keeps every test, and every process that a test starts, away from the developer's own Prefect and proxy."""
    for name in [name for name in os.environ if name.startswith("PREFECT_") or name.upper().endswith("_PROXY")]:
        del os.environ[name]
    os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"
    home = tempfile.TemporaryDirectory(prefix="prefect-", ignore_cleanup_errors=True)
    config.add_cleanup(home.cleanup)
    os.environ["PREFECT_HOME"] = home.name


def pytest_sessionstart():
    """A shell starts a background job deaf to Ctrl-C, and its children too. Tests that press it would wait in vain."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
