about: The suite hospital, among 6 people who walk from room to room at a real pace
task: hospital
arguments: {people: 6, crowd: busy}
agents: [courier, waypoint-fsm, prm-vfh, ppo]
maps: [hospital]
episodes: 200
