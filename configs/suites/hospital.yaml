about: Deliveries in generated hospitals
task: hospital
agents: [courier, waypoint-fsm, prm-vfh]
maps: [hospital]
episodes: 200
