about: Leaving generated escape rooms
task: escape
agents: [gap-seeker, wall-follower]
maps: [escape-room]
episodes: 500
