about: Deliveries in generated hospitals
task: hospital
agents: [courier, waypoint-fsm, prm-vfh, ppo]
maps: [hospital]
episodes: 200
