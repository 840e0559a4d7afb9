about: Three lawns, mown with a swath of 0.3 m
task: cover
arguments: {cover_radius: 0.15, robot: {base: explorer, radius: 0.15, max_speed: 0.26}}
agents: [sweep]
dataset: lawns
episodes: 3
