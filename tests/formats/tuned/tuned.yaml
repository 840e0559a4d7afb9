version: 1
agent: vfh
settings:
  vfh:
    sectors: 98
