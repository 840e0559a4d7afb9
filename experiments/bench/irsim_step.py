"""Times a step of IR-SIM. It is a script for the peer's own Python, where roamgym is not installed.

It reads a scene as JSON from stdin, and prints its result as JSON on the last line of stdout.
"""

import importlib.metadata
import json
import sys
import tempfile
import time
from pathlib import Path


def main() -> None:
    import irsim
    import numpy as np

    scene = json.load(sys.stdin)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "world.yaml").write_text(json.dumps(scene["world"]))
        env = irsim.make(str(path), display=False, disable_all_plot=True, log_level="CRITICAL")
    action, spent = np.array(scene["action"]).reshape(2, 1), 0.0
    for step in range(-10, scene["steps"]):
        started = time.perf_counter()
        env.step(action)
        ranges = env.get_lidar_scan()["ranges"]
        spent += (time.perf_counter() - started) * (step >= 0)
    name = importlib.metadata.packages_distributions()["irsim"][0]
    result = {"name": f"{name} {importlib.metadata.version(name)}", "seconds": spent / scene["steps"]}
    print(
        json.dumps(result | {"pose": env.get_robot_state().ravel()[:3].tolist(), "ranges": np.ravel(ranges).tolist()})
    )


if __name__ == "__main__":
    main()
