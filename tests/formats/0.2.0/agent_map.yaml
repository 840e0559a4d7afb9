image: agent_map.png
resolution: 0.05
origin: [0.0, 3.4, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
roamgym_version: 1
