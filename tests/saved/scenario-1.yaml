format: 1
name: Fire
do: [{firm: chip_b, period: [1, 2], state: fully_disrupted}]
evidence: [{firm: plant, period: 0, state: operational}]
