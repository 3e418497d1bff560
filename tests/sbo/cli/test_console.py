import os
import subprocess
import sys


def test_a_code_page_keeps_the_minus_sign():
    """As when Windows writes to a file or a pipe."""
    script = "import sbo.cli as c; c.app = lambda **_: print('θ −12 dB √'); c.main()"
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert done.stdout.strip() == b"theta -12 dB ?"
