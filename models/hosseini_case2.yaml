# Case study 2 of Hosseini, Ivanov and Dolgui (2020), on a stand-in.
#
# The paper's tables for this case appear only in figures. The suppliers here borrow case 1's
# chain. The maker's start, table, service and utilities are ours, fitted by least squares to the
# results that the paper prints, so agreement with those results reproduces nothing.
format: 2
title: "Hosseini et al. 2020, case 2: a wallet maker with two suppliers (fitted stand-in)"
periods: 4
states: [operational, semi_disrupted, fully_disrupted]
defaults:
  initial: [0.88, 0.03, 0.09]
  transition: [[0.835, 0.101, 0.064], [0.583, 0.417, 0], [0.204, 0.554, 0.242]]
firms:
  - {name: leather}
  - {name: chip}
  - name: maker
    role: manufacturer
    initial: [0.8648, 0.0676, 0.0676]
    service: [[0.0384, 0.0896, 0.872], [0.4479, 0.448, 0.1041], [0.8, 0.2, 0]]
    utility: [-1020, 0, 984]
    table:
      parents: [{firm: maker, lag: 1}, {firm: leather, lag: 1}, {firm: chip, lag: 1}]
      rows:
        - [1, 0, 0]
        - [0.9604, 0.0205, 0.0191]
        - [0.8358, 0.0852, 0.079]
        - [0.954, 0.0239, 0.0221]
        - [0.8816, 0.0614, 0.057]
        - [0.6541, 0.1794, 0.1665]
        - [0.8092, 0.099, 0.0918]
        - [0.634, 0.1899, 0.1761]
        - [0.0828, 0.4758, 0.4414]
        - [0.9695, 0.0158, 0.0147]
        - [0.9311, 0.0357, 0.0332]
        - [0.8103, 0.0984, 0.0913]
        - [0.9249, 0.039, 0.0361]
        - [0.8547, 0.0754, 0.0699]
        - [0.6342, 0.1897, 0.1761]
        - [0.7845, 0.1118, 0.1037]
        - [0.6146, 0.1999, 0.1855]
        - [0.0803, 0.4771, 0.4426]
        - [0.5247, 0.2466, 0.2287]
        - [0.5039, 0.2573, 0.2388]
        - [0.4386, 0.2912, 0.2702]
        - [0.5006, 0.2591, 0.2403]
        - [0.4626, 0.2788, 0.2586]
        - [0.3432, 0.3407, 0.3161]
        - [0.4246, 0.2985, 0.2769]
        - [0.3327, 0.3461, 0.3212]
        - [0.0435, 0.4962, 0.4603]
scenarios:
  - name: Supplier 1 down
    evidence: [{firm: leather, period: 0, state: fully_disrupted}]
  - name: Supplier 2 down
    evidence: [{firm: chip, period: 0, state: fully_disrupted}]
  - name: Both down
    evidence:
      - {firm: leather, period: 0, state: fully_disrupted}
      - {firm: chip, period: 0, state: fully_disrupted}
