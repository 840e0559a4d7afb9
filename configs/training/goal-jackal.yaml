# A robot ten times as fast as the task's own must decide more often.
version: 1
task: goal
steps: 6e5
arguments: {robot: jackal}
practice: {pool: 1000}
features: {hold: 0.2, history: 2, trail: [2, 6]}
ppo: {n_epochs: 5}
evaluation: {times: 1, episodes: 50, beside: []}
