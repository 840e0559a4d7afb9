random-walk:
  about: Straight until a bump, then a random new heading
  class: reactive:RandomWalk
dont-crash:
  about: Straight until something is near ahead, then turn to the freer side
  class: reactive:Cautious
avoid:
  about: Laser and sonar avoidance, where every range pushes back by its inverse square
  class: reactive:Avoider
random-target:
  about: A random reachable cell that is not yet covered; A*, subgoals and the motor schema
  class: explorer:Explorer
  settings: {strategy: random}
nearest-node:
  about: The nearest open node of the map's skeleton; A*, subgoals and the motor schema
  class: explorer:Explorer
  settings: {strategy: nearest-node}
cost-based:
  about: The node with the least cost in topology, distance, coverage and rotation; the motor schema
  class: explorer:Explorer
  settings: {strategy: cost-based}
frontier:
  about: The nearest frontier by path length, by pure pursuit at full speed
  class: explorer:Explorer
  settings: {strategy: frontier, driver: pure-pursuit, commit: false, lead: 0.3, review: 0.3, inflation: {comfort: 0.4}}
