"""Learn chains, link strengths and service tables from records, and forecast from them.

`learning` answers `learn`, by one of two routes:

- `from_states`, where states were recorded. `records` reduces them to sufficient statistics, `em`
  fits the chains under the `priors`, `spike_and_slab` weighs each strength, and `fitting` decides
  which are 0. `estimation` fills gaps (`kernels`) and adds intervals (`information`).
- `from_service`, where only service levels were, by the hidden Markov model of `hidden`.

`forecasting` answers `forecast`, with `clocks` for its periods and `beginning` for its start.
`recorded` gives the other analyses their `history=`, which `timeline` places among their periods.
"""
