# The utility example in section 5.3 of Hosseini, Ivanov and Dolgui (2020), on a stand-in.
#
# The states, the utilities and P(low | operational) are the paper's. The rest of its service
# table appears only in a figure; ours is chosen to give the service levels its results imply.
format: 2
title: "Hosseini et al. 2020, section 5.3: a supplier's expected utility (stand-in)"
periods: 1
states: [operational, semi_disrupted, fully_disrupted]
firms:
  - name: supplier
    initial: [0.75, 0.13, 0.12]
    service: [[0.03, 0.07, 0.9], [0.18, 0.6, 0.22], [0.625, 0.32, 0.055]]
    utility: [-5000, -3000, 5000]
