"""Run every benchmark, or those named: `python -m benchmarks synthesis cache`."""

import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).parent
names = [path.stem for path in sorted(FOLDER.glob("*.py")) if "def measure(" in path.read_text()]
names.remove("__main__")
failed = []
for name in sys.argv[1:] or names:
    print(f"\n## {name}\n", flush=True)
    # A process each, so that one's memory and threads do not count against the next.
    if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode:
        failed.append(name)
sys.exit(f"These did not finish: {', '.join(failed)}" if failed else 0)
