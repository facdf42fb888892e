_target_: mras_adapters.MRASSampler
seed: 0
