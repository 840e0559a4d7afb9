random-walk:
  about: Straight until a bump, then a random new heading
  class: reactive.random_walk:RandomWalk
dont-crash:
  about: Straight until something is near ahead, then turn to the freer side
  class: reactive.dont_crash:DontCrashAgent
avoid:
  about: Laser and sonar avoidance, where every range pushes back by its inverse square
  class: reactive.avoid:Avoider
random-target:
  about: A random reachable cell that is not yet covered; A*, subgoals and the motor schema
  class: exploration.target_explorer:TargetExplorer
  settings: {strategy: random}
nearest-node:
  about: The nearest open node of the map's skeleton; A*, subgoals and the motor schema
  class: exploration.target_explorer:TargetExplorer
  settings: {strategy: nearest-node}
cost-based:
  about: The node with the least cost in topology, distance, coverage and rotation; the motor schema
  class: exploration.target_explorer:TargetExplorer
  settings: {strategy: cost-based}
frontier:
  about: The nearest frontier by path length, by pure pursuit at full speed
  class: exploration.target_explorer:TargetExplorer
  settings: {strategy: frontier, driver: pure-pursuit, commit: false, lead: 0.3, review: 0.3, inflation: {comfort: 0.4}}
tour:
  about: Ours. Viewpoints chosen by what they would reveal, ordered as a tour, and driven by sampling MPC
  class: exploration.tour:TourExplorer
sweep:
  about: Ours. Lanes to and fro on the map as it grows, with the edges in passing; for small cover radii
  class: exploration.sweep:SweepExplorer
bug0:
  about: Head for the goal; follow an obstacle until the way is open
  class: navigation.bugs:Bug0Agent
bug1:
  about: Go all round each obstacle, and leave it where it is nearest the goal
  class: navigation.bugs:Bug1Agent
bug2:
  about: Follow an obstacle until back on the line from start to goal
  class: navigation.bugs:Bug2Agent
tangent-bug:
  about: Head for the best edge in the scan; follow the boundary out of a local minimum
  class: navigation.bugs:TangentBugAgent
apf:
  about: Artificial potential field, damped, which steps aside when it stalls
  class: navigation.local_navigator:LocalNavigator
  settings: {controller: apf}
vfh:
  about: Vector field histogram, with returns widened by the robot's size
  class: navigation.local_navigator:LocalNavigator
  settings: {controller: vfh}
dwa:
  about: Dynamic window approach
  class: navigation.local_navigator:LocalNavigator
  settings: {controller: dwa}
follow-the-gap:
  about: Steers into the widest opening of the scan, weighed against the goal's bearing; it drives cars
  class: navigation.follow_the_gap:FollowTheGap
orca:
  about: Optimal reciprocal collision avoidance, from people's true places and velocities; needs observe_people
  class: navigation.orca:Orca
orca-full:
  about: ORCA that does all of the avoiding itself, with a margin that is tuned for people who do not see it
  class: navigation.orca:Orca
  settings: {responsibility: 1, padding: 0.3, horizon: 10}
social-force:
  about: The social force model, among the people that it tracks with the lidar
  class: navigation.social_force:SocialForce
navigator:
  about: Ours. Maps as it goes, plans again when blocked, and drives by sampling MPC; takes any planner and controller
  class: navigation.navigator:Navigator
waypoint-fsm:
  about: A particle filter on corners, a waypoint graph whose blocked links grow dear, and a state machine
  class: hospital.waypoint_fsm:WaypointFsm
prm-vfh:
  about: A particle filter on a likelihood field, a probabilistic roadmap, and the vector field histogram
  class: hospital.courier:Courier
  settings: {planner: prm, controller: vfh, matches_scans: false, replan: 3, vfh: {safety: 0.025, window: 0.5}}
courier:
  about: Ours. Localises as it moves, maps what blocks it, drives by sampling MPC, and docks by lidar
  class: hospital.courier:Courier
team-navigator:
  about: Ours. For a team, navigator with shared scans, and paths planned by priority in space and time
  class: team.team_navigator:TeamNavigator
team-courier:
  about: Ours. For a team, couriers that bid for the cabinets, and give way as team-navigator does
  class: team.team_courier:TeamCourier
team-tour:
  about: Ours. For a team, tours on a merged map, each of what is nearest to it
  class: team.team_tour:TeamTour
wall-follower:
  about: Chases a point that is a set distance out from the wall and ahead
  class: escape.wall_follower:WallFollower
gap-seeker:
  about: Looks for an opening between the lines of the scan, and follows the walls until it sees one
  class: escape.gap_seeker:GapSeeker
ppo:
  about: Trained with PPO and shipped. End to end for goal; elsewhere a hybrid that follows a planner's waypoints
  class: learned.network:Shipped
ppo-targets:
  about: Trained and shipped. Networks guess the unseen floor and weigh tour's candidate targets; tour's stack drives
  class: targets.agent:TargetsAgent
ppo-direct:
  about: Trained with PPO and shipped. End to end, with no planner, guide or brake
  class: learned.network:ShippedDirect
ppo-any:
  about: Trained with PPO and shipped. End to end, for every robot of the family `any`
  class: learned.network:ShippedAny
ppo-team:
  about: Trained with PPO and shipped. One network for each jaxnav robot of a team, from its own lidar, with no messages
  class: learned.network:ShippedTeam
ppo-hard:
  about: Trained with PPO and shipped. End to end, for the three hard suites and their robots
  class: learned.network:ShippedHard
