"""Times a step of IR-SIM. It is a script for the peer's own Python, where roamgym is not installed.

It reads a scene as JSON from stdin, and prints a list of results as JSON on the last line of stdout.
"""

import importlib.metadata
import inspect
import json
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any


def _make(world: dict[str, Any], **arguments: Any) -> Any:
    import irsim

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "world.yaml").write_text(json.dumps(world))
        return irsim.make(str(path), display=False, disable_all_plot=True, log_level="CRITICAL", **arguments)


def _time(env: Any, action: Any, scan: Callable[[], Any], scene: dict[str, Any], count: int) -> dict[str, Any]:
    import numpy as np

    spent, steps = 0.0, scene["steps"]
    for step in range(-scene["warm_up"], steps):
        started = time.perf_counter()
        env.step(action)
        ranges = scan()
        spent += (time.perf_counter() - started) * (step >= 0)
    name = importlib.metadata.packages_distributions()["irsim"][0]
    return {
        "name": f"{name} {importlib.metadata.version(name)}",
        "seconds": spent / steps / count,
        "poses": env.get_robot_state().reshape(count, -1)[:, :3].tolist(),
        "ranges": np.reshape(ranges, (count, -1)).tolist(),
    }


def _time_batch(scene: dict[str, Any]) -> dict[str, Any]:
    """irsim-x's batch reads no obstacles from the file, and its lidar misses those of the type `rect`."""
    import numpy as np

    count = len(scene["actions"])
    env = _make(scene["world"] | {"robot": scene["world"]["robot"][0]}, batch_size=count)
    for corners in scene["polygons"]:
        env.add_obstacle({"type": "polygon", "vertices": corners})
    actions = np.insert(np.array(scene["actions"], np.float32), 1, 0, axis=1)  # forward, sideways and turning
    return _time(env, actions, env.get_lidar_scan, scene, count)


def main() -> None:
    import irsim
    import numpy as np

    scene = json.load(sys.stdin)
    env, action = _make(scene["world"]), np.array(scene["actions"][0]).reshape(2, 1)
    results = [_time(env, action, lambda: env.get_lidar_scan()["ranges"], scene, 1)]
    if "batch_size" in inspect.signature(irsim.make).parameters:
        results.append(_time_batch(scene))
    print(json.dumps(results))


if __name__ == "__main__":
    main()
