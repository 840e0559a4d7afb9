image: map.png
resolution: 0.025
origin: [-0.025, -0.025, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
roamgym_version: 1
