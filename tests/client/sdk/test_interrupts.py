import subprocess
import sys

from tests.support.servers import PATIENCE, environment

# Ctrl-C comes when gRPC has begun a stream, but has not yet started the thread that serves it.
SCRIPT = """
import signal, sys, grpc._channel as channel
from lotwise_client import Client

signal.signal(signal.SIGINT, signal.default_int_handler)
serve = channel._run_channel_spin_thread
channel._run_channel_spin_thread = lambda state: (signal.raise_signal(signal.SIGINT), serve(state))
try:
    with Client(sys.argv[1]) as client:
        client.wait_job("any")
except KeyboardInterrupt:
    print("closed")
"""


def test_a_client_closes_after_ctrl_c_at_the_very_start_of_a_stream(server):
    command = [sys.executable, "-c", SCRIPT, server.address]
    result = subprocess.run(command, capture_output=True, text=True, env=environment(), timeout=PATIENCE, check=True)
    assert result.stdout.split() == ["closed"]
