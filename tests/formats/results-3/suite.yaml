version: 1
about: Exploring generated buildings
task: explore
arguments:
  max_time: 2
agents:
- name: frontier
  label: frontier
  settings: {}
- name: avoid
  label: avoid
  settings: {}
cases:
- map: maze
  name: maze
episodes: 1
seed: 0
