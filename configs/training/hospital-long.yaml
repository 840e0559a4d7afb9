# The shipped `ppo-direct`, with `--minutes 28`. Half of its robots are late and noisy, which is what the memory is for.
version: 1
base: hospital-quick
steps: 2e7
practice: {realism: {scan_rate: 100}, rewards: {collision: -12, time: -12}}  # all but ideal, and it has `scan_age` as the mix does
mix: [{people: 2}, {people: 2, realism: typical}]
features: {near: 24}
network: [256, 128]
actions: [4, 5, 5]
memory: 64
replay: 0.3
teacher: {advice: 1, until: 0.12}
ppo: {gamma: 0.985, n_steps: 32, batch_size: 2048, learning_rate: 2e-3, ent_coef: 0.003}
evaluation: {times: 7, episodes: 4, beside: []}
