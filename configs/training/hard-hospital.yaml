# The shipped `ppo-hard`, with `--minutes 30`. Some of its halls are emptier and its robots better, or it learns only to stand.
# It practises on the true plan: in play the particle filter gives the pose on the bent one.
version: 1
base: hospital-quick
steps: 2e7
envs: 192
arguments: {clutter: 6}
practice: {realism: harsh, people: 10, crowd: busy, rewards: {collision: -10, time: -8}}
mix: [{}, {people: [3, 10]}, {people: [0, 3], realism: typical}]
features: {near: 24, flow: 16, commands: 2}
network: [256, 128]
actions: [4, 5, 5]
memory: 64
teacher: {advice: 1, until: 0.15}
ppo: {gamma: 0.985, n_steps: 32, batch_size: 1536, learning_rate: 2e-3, ent_coef: 0.003}
evaluation: {times: 3, episodes: 20, arguments: {realism: {base: harsh, plan_error: [0.1, 0.25]}, people: 10, crowd: busy}, beside: []}
