# The environments RoamExploreFeatures-v0 and so on. Their episodes stay the same for good, so this file is frozen.
explore:
  arguments: {max_time: 120, rewards: {progress: 0.03, collision: -0.15, time: 0, success: 1}}
  features: {lidar: 16, near: 16, leads: true, hold: 0.5, slowest: 0}
cover:
  arguments: {max_time: 240, rewards: {progress: 0.3, collision: -0.15, time: 0, success: 1}}
  features: {lidar: 16, near: 16, leads: true, hold: 1.0, slowest: 0}
goal:
  arguments: {rewards: {progress: 1, collision: -4, success: 3}}
  features: {lidar: 24, near: 12, goal: true, trail: [6], hold: 0.5, slowest: 0}
hospital:
  arguments: {pose: exact, max_time: 80, pool: 200, rewards: {progress: 1, visit: 2, collision: -3, time: 0, success: 0}}
  features: {lidar: 0, near: 16, trail: [4, 20], dock: true, crumbs: 8, clearance: 15, leads: true, docking: true, hold: 0.4, slowest: 0, sideways: 0.3}
