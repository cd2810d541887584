# Table 1 and equation 9 of Hosseini, Ivanov and Dolgui (2020).
format: 2
title: "Hosseini et al. 2020, section 4.1: two suppliers and a maker in one period"
periods: 1
firms:
  - {name: supplier 1, initial: 0.04}
  - {name: supplier 2, initial: 0.04}
  - name: maker
    table:
      parents: [{firm: supplier 1, lag: 0}, {firm: supplier 2, lag: 0}]
      rows: [[0.98, 0.02], [0.11, 0.89], [0.14, 0.86], [0.01, 0.99]]
