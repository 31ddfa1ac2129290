"""Settings shared by all tests."""

import os

from hypothesis import settings

# No test may reach the network by accident. Download tests lift this for their own server.
os.environ["CREDAL_OFFLINE"] = "1"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.register_profile("thorough", settings.get_profile("seeded"), max_examples=10_000)
settings.load_profile("seeded")
