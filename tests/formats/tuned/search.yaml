version: 1
ranges:
  vfh.sectors: 20:200
measure: distance
