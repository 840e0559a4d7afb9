python: 3.11.7
roamgym: 0.2.0
gymnasium: 1.4.0
numpy: 2.4.6
numba: 0.68.1
stable-baselines3: 2.9.2
torch: 2.13.0+cpu
onnx: 1.24.0
