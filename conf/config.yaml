defaults:
  - problem: toy
  - method: tpldca
  - inner: auto
  - executor: local
  - _self_

stop:
  rtol: null        # on criticality without units; with no tol, 1e-6 or the family's own
  tol: null         # on criticality; 0 runs to max_outer
  xtol: null        # end when a step is shorter than xtol·max(1, ‖x‖)
  when: null        # end when this function, module.name, of the state is true
  escape: null      # leave a critical point that has a way down; null is the method's choice
  max_outer: 5000
  max_inner: 10000  # in each outer step
  max_inner_total: null  # in the whole run
  timeout: null     # seconds for each run
precision: float64  # or rational, or a number of digits
trace: outer        # none, outer or inner
starts: 1           # each problem's own start, and then more that suit it
repeats: 1          # timings of each run; seconds is their median
metrics: null       # module.function of (x, problem); each becomes a column
tune_on: null       # other problems, on which each label's best setting is chosen
tune_with: null     # another stop, starts or repeats for the runs on tune_on
only: null          # families; problems of any other are left out
out: null           # results/<sweep>
jobs: null          # all cores
memory: null        # GB for each worker; null shares 80% of what is free
report: true
force: false        # run even what is in the cache
dry_run: false      # count the runs and list unsupported pairings
