rate: 0.1
depth: 3
