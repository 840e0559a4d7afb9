about: The 2019 hospital and the 2024 restaurant of TU Eindhoven's course
task: hospital
agents:
  - courier
  - {name: courier, label: courier with no crowd model, settings: {crowd: null}}
dataset: tue
episodes: 25
